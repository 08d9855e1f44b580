"""Two vehicles of `convoy` on the wall clock, one of which gets half the processor time that it needs."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from ros_harness import node_command

from dclmb_ros.messages.ros_output import encode_odometry, encode_scan
from dclmb_ros.messages.steps import to_detailed_step
from dclmb_ros.nodes.inbox import Inbox, Stream
from dclmb_ros.nodes.launching.processes import sensor_topics
from dclmb_ros.report.results import ResultWriter
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Scan

SLOW, NEIGHBOUR = "third", "fourth"
WARM, THROTTLED, END = 1.0, 4.0, 10.0  # s into the scenario; the need is measured between the first two
LONGEST_HOLD = 0.5  # s for which a user of the tracks carries the newest ones forward


@pytest.fixture
def punctual():
    """On a busy machine, a throttle that acts late would stop its process for far too long."""
    before = os.getpriority(os.PRIO_PROCESS, 0)
    try:
        os.setpriority(os.PRIO_PROCESS, 0, -15)
    except PermissionError:
        if os.getloadavg()[0] > os.cpu_count():
            pytest.skip("needs a quiet machine, or the right to raise its priority")
    yield
    os.setpriority(os.PRIO_PROCESS, 0, before)


def serialised(item, shift):
    message, stamp = item.message, item.message.time + shift
    if isinstance(message, Scan):
        return encode_scan(replace(message, time=stamp), "radar")
    return encode_odometry(message._replace(time=stamp), "map", "body")


def share_found(fleet, frames, steps, out):
    """Of the objects due to the slow vehicle at every period, also at those in which it published nothing."""
    writer = ResultWriter(out, fleet, "overload")
    for frame in frames:
        writer.add_truth(frame)
        if held := [step for step in steps if -1e-3 < frame.time - step.fused.time < LONGEST_HOLD]:
            step, mean = held[-1], held[-1].fused.mean.copy()
            mean[:, :2] += mean[:, 2:] * (frame.time - step.fused.time)
            fused, alone = replace(step.fused, time=frame.time, mean=mean), replace(step.alone, time=frame.time)
            writer.add(replace(step, fused=fused, alone=alone))
    return writer.finish()["per_vehicle"][SLOW]["coverage"]


def test_half_the_processor_time_slows_a_vehicle_which_says_so_and_keeps_tracking(punctual, start, probe, tmp_path):
    from dclmb_ros.msg import DetailedStep
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Odometry
    from rclpy.serialization import deserialize_message
    from sensor_msgs.msg import PointCloud2

    world = World(load_scenario("convoy", {"duration": END}))
    fleet = replace(world.fleet, vehicles={name: world.fleet.vehicles[name] for name in (SLOW, NEIGHBOUR)})
    (config := tmp_path / "fleet.yaml").write_text(fleet.to_yaml())
    commands = [(node, name) for name in fleet.vehicles for node in ("filter_node", "fusion_node")]
    nodes = [start(*node_command(*command, config=str(config))) for command in commands]
    frames, batches = zip(*world.run(), strict=True)
    inputs = [item for batch in batches for item in batch if item.vehicle in fleet.vehicles]
    publishers = {
        key: probe.node.create_publisher(Odometry if key[1] is None else PointCloud2, topic, 50)
        for key, topic in sensor_topics(fleet).items()
    }
    steps = probe.collect(DetailedStep, f"/{SLOW}/detailed_step", qos=200, raw=True)
    reports = probe.collect(DiagnosticArray, "/diagnostics", qos=200)
    probe.until(lambda: len({report.status[0].name for report in reports}) == len(nodes))
    probe.until(lambda: all(publisher.get_subscription_count() for publisher in publishers.values()))

    first = frames[0].time
    shift = round(time.time() - first + 0.2, 1)
    times = [first + shift + offset for offset in (WARM, THROTTLED, END)]
    throttles = [start(sys.executable, Path(__file__).with_name("throttle.py"), node.pid, *times) for node in nodes[:2]]
    for item in inputs:
        time.sleep(max(item.received + shift - time.time(), 0.0))
        radar = item.radar if isinstance(item.message, Scan) else None
        publishers[item.vehicle, radar].publish(serialised(item, shift))
    warnings = "".join(node.log.read_text() for node in nodes[:2])
    assert [throttle.wait(10) for throttle in throttles] == [0, 0]
    reports.clear()
    probe.until(lambda: reports and reports[-1].header.stamp.sec > first + shift + END)
    probe.until(lambda: steps and deserialize_message(steps[-1], DetailedStep).step.time > first + shift + END)

    frames = [replace(frame, time=frame.time + shift) for frame in frames if frame.time - first > THROTTLED]
    steps = [to_detailed_step(deserialize_message(data, DetailedStep)) for data in steps]
    found = share_found(fleet, frames, steps, tmp_path / "out")
    published = sum(frames[0].time <= step.fused.time <= frames[-1].time for step in steps)
    print(f"found {found:.3f} in {published} of {len(frames)} steps")
    assert found >= 0.85
    assert "overloaded" in warnings and "clock" not in warnings and "use_sim_time" not in warnings
    slow = [report.status[0] for report in reports if report.status[0].name == f"dclmb: {SLOW}/filter"]
    assert any("overloaded" in status.message for status in slow)
    assert "dropped: overload" in {pair.key for pair in slow[-1].values}


@pytest.mark.parametrize(("behind", "delivered"), [(False, "a b C d e F"), (True, "d e F")])
def test_skipping_keeps_all_parts_of_the_newest_scan_and_the_newest_pose(behind, delivered):
    inbox, received = Inbox(), []
    radar, odometry = (Stream(role, lambda data: received.append(data[12:].decode())) for role in ("scan", "pose"))
    for name, stamp in zip("abCdeF", (1, 1, 1, 2, 2, 2), strict=True):
        inbox.add(odometry if name.isupper() else radar, bytes([0, 1, 0, 0, stamp, *[0] * 7]) + name.encode())
    assert not behind or inbox.skip_to_newest() == 2
    inbox.deliver()
    assert received == delivered.split()
