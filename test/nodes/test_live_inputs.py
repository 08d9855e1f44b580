"""A filter node on the wall clock reads what a replay reads, and says what is wrong with its input."""

import importlib
import time

import habit_kit
import numpy as np
import pytest
import yaml
from habit_kit import MOUNT, STORE, mounted, scans, seen, stream
from habit_messages import detected_objects, detections_3d, fix, imu, radar_objects, radar_tracks, stamped, tree
from ros_harness import node_command

from dclmb_ros.radio.filter_output import decode_output

STATED = {"mount": {"x": MOUNT[0], "y": MOUNT[1], "yaw_deg": 15}}


def message_class(message):
    package, _, name = message.__msgtype__.split("/")
    pytest.importorskip(f"{package}.msg", reason=f"needs the ROS package {package}")
    return getattr(importlib.import_module(f"{package}.msg"), name)


@pytest.fixture
def drive(start, probe, tmp_path, monkeypatch):
    """Plays `messages()` in real time into a node. Returns the node's posteriors and its diagnostics."""
    from dclmb_ros.msg import FilterOutput
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.qos import DurabilityPolicy, QoSProfile

    def drive(messages, radars, **vehicle):
        kinds = {topic: message_class(message) for _, topic, message in messages()}
        latched = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publishers = {topic: probe.node.create_publisher(kind, topic, latched) for topic, kind in kinds.items()}
        radars = [{"max_range": 90, "fov_deg": 126} | radar for radar in radars]
        fleet = {"datum": {"latitude": 48, "longitude": 11}, "vehicles": {"car": {"id": 1, "radars": radars} | vehicle}}
        (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(fleet))
        start(*node_command("filter_node", "car", config=str(tmp_path / "fleet.yaml")))
        outputs, reports = (
            probe.collect(FilterOutput, "/car/filter_output", raw=True),
            probe.collect(DiagnosticArray, "/diagnostics"),
        )
        probe.until(lambda: len(reports) > 1 and all(p.get_subscription_count() for p in publishers.values()))
        monkeypatch.setattr(habit_kit, "EPOCH", time.time_ns() + 500_000_000)
        for at, topic, message in sorted(messages(), key=lambda item: item[0]):
            while (wait := (at - time.time_ns()) / 1e9) > 0:
                probe.executor.spin_once(wait)
            publishers[topic].publish(bytes(STORE.serialize_cdr(message, message.__msgtype__)))
        return [decode_output(output) for output in outputs], reports

    return drive


def assert_tracks_the_things(posteriors):
    last = [posterior for posterior in posteriors if posterior.sectors][-1]
    truth = seen(last.time - habit_kit.EPOCH / 1e9).world
    gaps = abs(truth[:, None] - last.mean[last.existence > 0.5, :2] @ (1, 1j)).min(axis=1)
    assert np.count_nonzero(gaps < 0.5) >= len(truth) - 2


def said(reports):
    return " ".join(status.message for report in reports for status in report.status)


def test_fixes_with_an_imu_and_a_flipped_doppler_as_configured(drive):
    def messages():
        return stream("/car/imu", imu) + stream("/car/fix", fix) + scans(lambda s: s.cloud(v=-s.rate))

    posteriors, reports = drive(messages, [{"topic": "radar", "doppler_sign": -1} | STATED], odometry="fix", imu="imu")
    assert_tracks_the_things(posteriors)
    assert "; set" not in said(reports)


def test_a_contradiction_and_a_second_publisher_are_named(drive, probe):
    from sensor_msgs.msg import PointCloud2

    def messages():
        return stream("/car/pose", lambda t: stamped("PoseStamped", t)) + scans(lambda s: s.cloud(v=s.radial(s.ground)))

    _, reports = drive(messages, [{"topic": "radar"} | STATED], odometry="pose")
    probe.until(lambda: "set doppler_compensated: true" in said(reports))
    probe.node.create_publisher(PointCloud2, "/car/radar", 10)
    probe.until(lambda: "/car/radar has 2 publishers (/probe, /probe)" in said(reports))


@pytest.mark.parametrize("objects", [radar_tracks, radar_objects, detected_objects, detections_3d])
def test_object_lists_with_pose_and_mount_from_namespaced_transforms(drive, objects):
    def messages():
        return mounted("/car/tf_static") + tree("/car/tf") + scans(objects)

    assert_tracks_the_things(drive(messages, [{"topic": "radar"}], odometry="tf")[0])
