"""One vehicle's nodes on the wall clock, as on a real vehicle."""

import signal
import sys
import time

import pytest
import yaml
from ros_harness import TIMEOUT, finish, node_command

from dclmb_ros.nodes.__main__ import CRASHED
from dclmb_ros.nodes.launching.processes import worth_restarting

UNIT = {"id": 7, "pose.x": 100, "radars_0.topic": "radar", "radars_0.clutter_per_scan": 0.1}
BEAM = {"radars_0.beams_0.max_range": 30, "radars_0.beams_0.fov_deg": 90}


def statuses(arrays, name):
    return [status for array in arrays for status in array.status if status.name == f"dclmb: {name}"]


def values(arrays, name):
    return {pair.key: pair.value for status in statuses(arrays, name) for pair in status.values}


@pytest.fixture
def unit(start):
    return [start(*node_command(executable, "unit", **UNIT)) for executable in ("filter_node", "fusion_node")]


def test_bad_messages_are_counted_and_tracking_goes_on(unit, probe):
    from dclmb_ros.msg import CompactPosterior, FusedTracks, LmbPosterior
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import PointCloud2

    fused, reports = probe.collect(FusedTracks, "/unit/tracks"), probe.collect(DiagnosticArray, "/diagnostics")
    radar = probe.radar("/unit/radar")
    radio = probe.node.create_publisher(CompactPosterior, "/v2x/compact", qos_profile_sensor_data)
    own = probe.node.create_publisher(LmbPosterior, "/unit/posterior", 10)

    def misbehave():
        radar.publish(PointCloud2(width=3, height=1))
        radio.publish(CompactPosterior(version=99))
        own.publish(LmbPosterior(version=1, existence=[0.5]))

    probe.node.create_timer(0.1, misbehave)
    probe.until(lambda: "dropped: missing_field" in values(reports, "unit/filter"))
    probe.until(lambda: {"dropped: version", "dropped: malformed", "neighbours"} <= set(values(reports, "unit/fusion")))
    fused.clear()
    probe.until(lambda: fused and fused[-1].tracks)
    (track,) = fused[-1].tracks
    assert track.state[:2] == pytest.approx([110, 0], abs=0.5)
    assert (list(track.support), fused[-1].vehicle, fused[-1].header.frame_id) == ([7], 7, "map")
    assert {"scan_age_s: /unit/radar", "step_ms"} <= set(values(reports, "unit/filter"))
    learned = values(reports, "unit/filter")
    assert (float(learned["clutter_per_scan: radar"]), float(learned["yaw_error_deg: radar"])) == (0.1, 0.0)
    probe.until(lambda: float(values(reports, "unit/fusion").get("sent_kbit_s", 0)) > 0)
    for node in unit:
        node.send_signal(signal.SIGINT)
        node.send_signal(signal.SIGINT)
        finish(node)


def test_warnings_say_what_to_change(unit, probe):
    from dclmb_ros.msg import CompactPosterior

    probe.radar("/unit/radar_points")
    probe.collect(CompactPosterior, "/v2x/compact")  # Reliable, where the node offers best effort.
    probe.until(lambda: "Published are /unit/radar_points" in unit[0].log.read_text())
    probe.until(lambda: "QoS mismatch on /v2x/compact" in unit[1].log.read_text())
    assert "nothing has arrived on /unit/radar:" in unit[0].log.read_text()
    assert "Set its reliability to best_effort" in unit[1].log.read_text()


def test_parameters_are_declared_and_described(start, probe, tmp_path):
    from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters

    config = tmp_path / "fleet.yaml"
    config.write_text("consensus: {rounds: 5}\nvehicles: {car: {id: 3, odometry: /odom, radars: [{topic: /front}]}}")
    start(*node_command("fusion_node", "car", config=str(config), **{"radars_0.max_range": 70, "radio.allow": [3, 4]}))
    probe.until(lambda: probe.node.count_publishers("/car/tracks"))
    names = probe.call(ListParameters, "/car/fusion/list_parameters").result.names
    names = [name for name in names if name not in ("use_sim_time", "start_type_description_service")]
    descriptors = probe.call(DescribeParameters, "/car/fusion/describe_parameters", names=names).descriptors
    assert len(descriptors) > 50
    assert all(descriptor.description and descriptor.read_only for descriptor in descriptors)
    assert descriptors[names.index("link.loss")].floating_point_range[0].to_value == 1
    asked = ["consensus.rounds", "radars_0.max_range", "radio.allow"]
    rounds, reach, allowed = probe.call(GetParameters, "/car/fusion/get_parameters", names=asked).values
    assert (rounds.integer_value, reach.double_value, list(allowed.integer_array_value)) == (5, 70.0, [3, 4])


def dump(probe, node):
    """The parameters as `ros2 param dump` writes them."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    names = probe.call(ListParameters, f"{node}/list_parameters").result.names
    values = map(parameter_value_to_python, probe.call(GetParameters, f"{node}/get_parameters", names=names).values)
    return dict(zip(names, values, strict=True))


def test_dumped_parameters_load_again_and_what_is_learned_stays_so(start, probe, tmp_path):
    start(*node_command("fusion_node", "first", vehicle="unit", **UNIT, **BEAM))
    probe.until(lambda: probe.node.count_publishers("/first/tracks"))
    dumped = {key: value for key, value in dump(probe, "/first/fusion").items() if "/first/" not in key}
    assert dumped["radio.allow"] == [] and "radars_0.sigma_range=0.25" in dumped["unstated"]
    assert not any("clutter_per_scan" in entry for entry in dumped["unstated"])
    dumped["radars_0.sigma_range"] = 0.5
    (file := tmp_path / "dump.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": dumped}}))
    second = start(*node_command("fusion_node", "second"), "--params-file", file)
    probe.until(lambda: second.poll() or probe.node.count_publishers("/second/tracks"))
    assert second.poll() is None
    dumped["unstated"].remove("radars_0.sigma_range=0.25")
    assert dumped.items() <= dump(probe, "/second/fusion").items()


def without(*modules):
    """The start of a command that runs a node where these modules cannot be imported."""
    hide = f"import sys; sys.modules.update(dict.fromkeys({modules}))"
    return sys.executable, "-c", f"{hide}; from dclmb_ros.nodes.__main__ import main; sys.exit(main(sys.argv[1]))"


def test_a_vehicle_needs_neither_rosbags_nor_the_events_executor(start, probe):
    from dclmb_ros.msg import FusedTracks

    for executable in ("filter_node", "fusion_node"):
        start(*without("rosbags", "rclpy.experimental"), *node_command(executable, "unit", **UNIT)[3:])
    fused = probe.collect(FusedTracks, "/unit/tracks")
    probe.radar("/unit/radar")
    probe.until(lambda: fused and fused[-1].tracks)
    assert fused[-1].tracks[0].state[:2] == pytest.approx([110, 0], abs=0.5)


def test_a_node_that_cannot_start_is_not_worth_restarting(start):
    node = start(*without("diagnostic_msgs"), *node_command("filter_node", "unit", **UNIT)[3:])
    assert not worth_restarting(node.wait(TIMEOUT), launched_for=60.0)
    assert "filter_node cannot start" in node.log.read_text()
    assert not any(worth_restarting(status, launched_for=1.0) for status in (1, 127, -signal.SIGILL))
    assert all(worth_restarting(status, launched_for=1.0) for status in (CRASHED, -signal.SIGKILL))
    assert worth_restarting(-signal.SIGSEGV, launched_for=60.0)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"consensus.round": 2}, "did you mean 'rounds'"),
        ({"radars_0.fov_deg": 400}, "above the maximum of 360"),
        ({"radars_0.topic": "my radar"}, "'my radar' is no valid ROS topic name"),
        ({"config": "/absent/fleet.yaml"}, "cannot read /absent/fleet.yaml"),
    ],
)
def test_a_wrong_parameter_is_named(start, parameters, cause):
    assert cause in finish(start(*node_command("filter_node", "unit", **UNIT | parameters)), 2)


@pytest.fixture
def optional_packages(ros):
    names = ("radar_msgs", "autoware_perception_msgs")
    return [pytest.importorskip(f"{name}.msg", reason=f"needs the ROS package {name}") for name in names]


def test_radar_scan_in_and_autoware_objects_out(optional_packages, unit, probe):
    radar_msgs, autoware = optional_packages
    objects = probe.collect(autoware.TrackedObjects, "/unit/objects")
    radar, began = probe.node.create_publisher(radar_msgs.RadarScan, "/unit/radar", 10), time.time()

    def scan():
        receding = radar_msgs.RadarReturn(range=5 + 2 * (time.time() - began) % 40, azimuth=1.0, doppler_velocity=2.0)
        message = radar_msgs.RadarScan(returns=[receding])
        message.header.stamp, message.header.frame_id = probe.node.get_clock().now().to_msg(), "radar"
        radar.publish(message)

    probe.node.create_timer(0.1, scan)
    probe.until(lambda: sum(bool(message.objects) for message in objects) > 15)
    before, (last,) = objects[-5].objects[0], objects[-1].objects
    assert bytes(before.object_id.uuid) == bytes(last.object_id.uuid)
    assert last.kinematics.twist_with_covariance.twist.linear.x == pytest.approx(2, abs=0.3)
