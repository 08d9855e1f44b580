"""The bytes that the package writes by hand are ROS 2's own serialisation of its .msg types."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dclmb_ros.errors import BadMessage
from dclmb_ros.messages.reading.poses import decode_odometry
from dclmb_ros.messages.ros_output import encode_odometry, encode_scan
from dclmb_ros.messages.track_messages import fused_tracks
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.radio import bundles
from dclmb_ros.radio.filter_output import encode_output
from dclmb_ros.radio.lmb_message import decode_posterior, encode_posterior
from dclmb_ros.radio.packets import decode_packet
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.fuser import Fuser

pytestmark = pytest.mark.usefixtures("ros")


@cache
def run(**overrides):
    """A second of `convoy`: its inputs, its steps, the filters' posteriors and all that was broadcast."""
    sent, posteriors, advance, offer = [], [], Fuser.advance, Fuser.offer

    def spy(self, now):
        messages, step = advance(self, now)
        sent.extend(messages)
        return messages, step

    world = World(load_scenario("convoy", {"duration": 1, "filter.particles": 51, **overrides}))
    inputs = [item for _, arrived in world.run() for item in arrived]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Fuser, "advance", spy)
        patch.setattr(Fuser, "offer", lambda self, posterior: offer(self, posterior) or posteriors.append(posterior))
        return inputs, list(OfflineFleet(world.fleet).run(inputs)), posteriors, sent


def through_ros(data, kind, spare=0):
    """rclpy's reading of `data`. Its own writing of that has the same size, and differs in padding alone."""
    from rclpy.serialization import deserialize_message, serialize_message

    message = deserialize_message(data, kind)
    again = serialize_message(message)
    assert len(data) <= len(again) <= len(data) + spare
    again = again[: len(data)]
    assert all(ours in (theirs, 0) for ours, theirs in zip(data, again, strict=True))
    return message, again


def test_compact_posteriors():
    from dclmb_ros.msg import CompactPosterior

    _, steps, _, sent = run()
    sizes = []
    for data in sent:
        message, again = through_ros(data, CompactPosterior)
        packet = decode_packet(bundles.unpack(again)[0])
        assert (message.origin, message.time, message.x) == (packet.origin, packet.time, packet.pose.x)
        assert message.version in (2, 3)
        assert [*map(decode_packet, bundles.unpack(again))] == [*map(decode_packet, bundles.unpack(data))]
        sizes.append(len(again))
    assert sum(step.sent_bytes for step in steps) == sum(sizes)
    assert 300 < max(step.largest_message for step in steps) == max(sizes) <= 1200


@pytest.mark.parametrize("density", ["gaussian", "particle"])
def test_lmb_posteriors(density):
    from dclmb_ros.msg import LmbPosterior

    _, steps, posteriors, sent = run(fusion="paper", density=density)
    for data in [*sent, *map(encode_posterior, posteriors[::5])]:
        # serialize_message() returns a buffer with room for the alignment of empty arrays, which is never sent.
        message, again = through_ros(data, LmbPosterior, spare=0 if len(decode_posterior(data)) else 20)
        posterior = decode_posterior(again)
        assert (message.origin, message.time, tuple(message.pose)) == (posterior.origin, posterior.time, posterior.pose)
        for name in ("sectors", "labels", "existence", "mean", "covariance", "unseen_for", "missed", "moved"):
            assert np.array_equal(getattr(message, name), np.ravel(getattr(posterior, name))), name
        assert len(message.particles) == (5 * 51 * len(posterior) if density == "particle" else 0)
    assert sum(step.sent_bytes for step in steps) == sum(map(len, sent)) > 0


def test_filter_outputs():
    from dclmb_ros.msg import FilterOutput

    original = replace(run()[2][-1], height=512.5)
    message, _ = through_ros(encode_output(original), FilterOutput, spare=20)
    assert (list(message.height), list(message.posterior.labels)) == ([512.5], original.labels.tolist())
    assert len(message.returns) == sum(scan.position.size for scan in original.returns) > 0


def test_sensor_messages_and_stamps():
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import PointCloud2
    from std_msgs.msg import Header

    from dclmb_ros.nodes.convert import decode_stamp, encode_stamp

    for item in run()[0][::7]:
        if hasattr(item.message, "points"):
            assert through_ros(encode_scan(item.message, "radar"), PointCloud2)[0].width == len(item.message.points)
        else:
            message, _ = through_ros(encode_odometry(item.message, "map", "body"), Odometry)
            assert decode_odometry(message) == item.message
    clock = through_ros(encode_stamp(1_750_000_000_000_000_123), Clock)[0].clock
    assert (clock.sec, clock.nanosec) == (1_750_000_000, 123)
    assert decode_stamp(through_ros(encode_stamp(5, "car/filter"), Header)[1]) == (5, "car/filter")


def test_steps_and_tracks_keep_their_precision():
    from dclmb_ros.msg import DetailedStep, FusedTracks
    from rclpy.serialization import deserialize_message, serialize_message

    from dclmb_ros.messages.steps import detailed_step_fields, to_detailed_step
    from dclmb_ros.nodes.convert import to_message

    step = max(run()[1], key=lambda step: len(step.fused))
    message = deserialize_message(serialize_message(to_message(DetailedStep, detailed_step_fields(step))), DetailedStep)
    back = to_detailed_step(message)
    assert (back.vehicle, back.pose, back.sectors) == (step.vehicle, step.pose, step.sectors)
    for name, column in vars(step.fused).items():
        ours = getattr(back.fused, name)
        assert ours.tobytes() == column.tobytes() if name == "shape" else np.array_equal(ours, column), name
    fused = deserialize_message(
        serialize_message(to_message(FusedTracks, fused_tracks(step.fused, 1, "map"))), FusedTracks
    )
    assert np.array_equal([track.state for track in fused.tracks], step.fused.mean)
    assert [tuple(track.support) for track in fused.tracks] == list(step.fused.support)
    message.step.fused.mean = [1.0]
    with pytest.raises(BadMessage, match="shape"):
        to_detailed_step(message)
