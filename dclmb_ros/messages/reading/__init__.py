"""A vehicle's input topics, of whatever type, read into scans and odometry."""
