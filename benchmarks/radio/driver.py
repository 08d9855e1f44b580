"""One vehicle's sensors and planner: plays its inputs on the wall clock, and prints what its nodes say as JSON lines.

Arguments: the vehicle's name, the file of its inputs, the epoch time of their time 0, and the prefix of its topics.
"""

import json
import pickle
import sys
import time
from dataclasses import replace
from pathlib import Path

from dclmb_ros.messages.ros_output import encode_odometry, encode_scan
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.radio.dds import never_block
from dclmb_ros.vehicle.inputs import Scan


def say(**facts: object) -> None:
    print(json.dumps({"time": time.time(), **facts}), flush=True)


def main(name: str, inputs: str, start: str, prefix: str = "") -> None:
    load_messages()
    never_block()
    import rclpy
    from dclmb_ros.msg import FusedTracks
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Odometry
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import PointCloud2

    def on_tracks(message: FusedTracks) -> None:
        say(tracks=len(message.tracks), support=sorted({i for track in message.tracks for i in track.support}))

    def on_diagnostics(message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name == f"dclmb: {name}/fusion":
                say(status=status.message, values={pair.key: pair.value for pair in status.values})

    rclpy.init(args=[])
    node, executor = rclpy.create_node(f"{name}_driver", start_parameter_services=False), SingleThreadedExecutor()
    executor.add_node(node)
    radar = node.create_publisher(PointCloud2, f"{prefix}/radar/points", qos_profile_sensor_data)
    odometry = node.create_publisher(Odometry, f"{prefix}/odom", qos_profile_sensor_data)
    node.create_subscription(FusedTracks, f"/{name}/tracks", on_tracks, 100)
    node.create_subscription(DiagnosticArray, f"/{name}/diagnostics", on_diagnostics, 10)
    for item in pickle.loads(Path(inputs).read_bytes()):
        while (wait := float(start) + item.received - time.time()) > 0:
            executor.spin_once(wait)
        if wait > -0.2:
            stamp = float(start) + item.message.time
            if isinstance(item.message, Scan):
                radar.publish(encode_scan(replace(item.message, time=stamp), "radar"))
            else:
                odometry.publish(encode_odometry(item.message._replace(time=stamp), "map", "base_link"))


if __name__ == "__main__":
    main(*sys.argv[1:])
