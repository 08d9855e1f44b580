"""ROS messages to and from plain data, without rclpy."""
