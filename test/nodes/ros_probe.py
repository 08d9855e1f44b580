"""A node of the test's own. As a script it is a fixed unit's radar, and prints the unit's tracks as JSON lines."""

import json
import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from ros_harness import wait_for
from sensor_msgs.msg import PointCloud2

from dclmb_ros.messages.ros_output import encode_scan
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.vehicle.inputs import Scan


class Probe:
    def __enter__(self):
        self.context = rclpy.Context()
        rclpy.init(context=self.context, args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", context=self.context, start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        return self

    def __exit__(self, *_):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def collect(self, kind, topic, qos=100, raw=False):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos, raw=raw)
        return messages

    def until(self, condition):
        return wait_for(condition, self.executor.spin_once, timeout=60)

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()

    def radar(self, topic):
        """Sees one object, 10 m ahead, ten times a second."""
        publisher = self.node.create_publisher(PointCloud2, topic, qos_profile_sensor_data)
        scan = np.array([[10.0, 0.0]]), np.zeros(1)
        self.node.create_timer(0.1, lambda: publisher.publish(encode_scan(Scan(time.time(), *scan), "radar")))
        return publisher


def print_tracks(message):
    stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
    seen = {track.name: round(track.state[1]) for track in message.tracks}
    print(json.dumps({"stamp": stamp, "late": time.time() - stamp, "y": seen}), flush=True)


if __name__ == "__main__":
    load_messages()
    from dclmb_ros.msg import FusedTracks

    with Probe() as probe:
        probe.radar(f"/{sys.argv[1]}/radar")
        probe.node.create_subscription(FusedTracks, f"/{sys.argv[1]}/tracks", print_tracks, 100)
        probe.executor.spin()
