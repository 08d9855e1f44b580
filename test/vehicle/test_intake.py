"""Time and bad data at a vehicle's inputs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fleet_kit import Run, driver

from dclmb_ros import Pose
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.settings import build
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Odometry, Scan
from dclmb_ros.vehicle.poses import Jump, PoseHistory
from dclmb_ros.vehicle.tracker import Tracker

START = 1_760_000_000.0
POST = 40 + 10j


def pose_at(t):
    return Pose(0.0, 0.0, 0.0, 10.0, 0.0, 0.2).after(t)


def odometry(t):
    return Odometry(START + t, pose_at(t))


def scan(t, mount=(0.0, 0.0, 0.0), extra=()):
    sensor = pose_at(t).mounted(*mount)
    offset = POST - complex(sensor.x, sensor.y)
    seen, rate = (
        offset * np.exp(-1j * sensor.yaw),
        -(complex(sensor.vx, sensor.vy) * np.conj(offset)).real / abs(offset),
    )
    return Scan(START + t, np.array([(seen.real, seen.imag), *extra]), np.array([rate] + [0.0] * len(extra)))


def tracker(radars=({},), **vehicle):
    radars = [{"topic": f"/radar{n}"} | radar for n, radar in enumerate(radars)]
    config = {"id": 1, "odometry": "/odom", "radars": radars} | vehicle
    return Tracker(build(FleetConfig, {"vehicles": {"car": config}}), "car")


def feed(target, events):
    """Events are (time received, message[, radar]). Returns the last posterior."""
    results = [target.add(message, START + at, *radar) for at, message, *radar in events]
    return [result for result in results if result is not None][-1]


def steady(first=0, last=15):
    return [(k / 10, make(k / 10)) for k in range(first, last) for make in (odometry, scan)]


def assert_sees_the_post(result):
    assert result.mean[result.existence > 0.5].tolist() == [pytest.approx([40, 10, 0, 0], abs=0.06)]
    return result.labels[result.existence > 0.5][0]


@pytest.mark.parametrize(("rate", "lag"), [(100, 0.0), (7, 0.0), (10, 0.07), (2, 0.0)])
def test_odometry_at_another_rate_or_later_than_its_scan(rate, lag):
    events = [(k / rate + lag, odometry(k / rate)) for k in range(2 * rate + 1)]
    events += [(k / 10 + 0.033, scan(k / 10 + 0.033)) for k in range(18)]
    target = tracker()
    assert_sees_the_post(feed(target, sorted(events, key=lambda event: event[0])))
    assert not target.health.drops


def test_mounts_and_the_lever_arm():
    mounts = [(2.0, 1.0, math.radians(30)), (-2.0, -1.0, math.radians(-100))]
    target = tracker([{"mount": {"x": x, "y": y, "yaw_deg": math.degrees(yaw)}} for x, y, yaw in mounts])
    events = [
        (k / 20, *event) for k in range(30) for event in ((odometry(k / 20),), (scan(k / 20, mounts[k % 2]), k % 2))
    ]
    result = feed(target, events)
    assert_sees_the_post(result)
    assert len(result.sectors) == 2


def test_odometry_without_twist_still_corrects_the_range_rate():
    def bare(t):
        return Odometry(START + t, pose_at(t)._replace(vx=0.0, vy=0.0, yaw_rate=0.0))

    result = feed(tracker(), [(k / 10, make(k / 10)) for k in range(20) for make in (bare, scan)])
    assert result.mean[result.existence > 0.5].tolist() == [pytest.approx([40, 10, 0, 0], abs=0.2)]


def test_scans_a_little_out_of_order_do_not_restart_tracking():
    target = tracker()
    label = assert_sees_the_post(feed(target, steady()))
    result = feed(target, [(1.5, odometry(1.5)), (1.5, scan(1.5)), (1.51, scan(1.44))])
    assert (assert_sees_the_post(result), result.time) == (label, START + 1.5)
    assert not target.health.drops


@pytest.mark.parametrize("clock_follows", [True, False], ids=["clock reset", "looping bag on wall time"])
def test_time_that_goes_back_restarts_tracking(clock_follows):
    target = tracker()
    feed(target, steady(0, 30))
    result = feed(target, [(at + 3 * (not clock_follows), message) for at, message in steady(0, 10)])
    assert_sees_the_post(result)
    assert result.time == START + 0.9
    assert any("starts afresh" in text for text in target.health.take_warnings())


def test_a_looping_input_restarts_the_whole_fleet():
    run = Run({"a": driver(1, [[0, 0, 0], [2, 9, 0]]), "b": driver(2, [[0, 9, 9], [2, 0, 9]])})
    twice = list(OfflineFleet(run.config).run(run.inputs * 2))
    assert [step.fused.mean.tolist() for step in twice] == [step.fused.mean.tolist() for step in run.all_steps] * 2
    assert len(twice[-1].fused) == 1


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (scan(1.4), "scan_duplicate"),
        (odometry(1.4), "odometry_duplicate"),
        (scan(0.95), "scan_late"),
        (replace(scan(1.45), time=START + 5000), "stamp"),
        (replace(scan(1.45), time=START - 5000), "stamp"),
        (replace(scan(1.45), time=math.nan), "stamp"),
        (Odometry(START + 1.45, Pose(math.nan)), "odometry_values"),
        (Scan(START + 1.45, np.ones((MAX_RETURNS + 1, 2))), "too_many_returns"),
        (scan(1.41, extra=[(math.nan, 1.0)]), "return_invalid"),
        (scan(1.41, extra=[(math.inf, 1.0)]), "return_invalid"),
        (scan(1.41, extra=[(0.0, 0.0)]), "return_invalid"),
        (scan(1.41, extra=[(1e30, 0.0)]), "return_out_of_view"),
    ],
)
def test_one_bad_message_is_counted_and_changes_nothing(message, cause):
    target = tracker()
    label = assert_sees_the_post(feed(target, steady()))
    assert assert_sees_the_post(feed(target, [(1.45, message), *steady(15, 18)])) == label
    assert target.health.drops == {cause: 1}


def test_empty_scans_are_misses():
    target = tracker()
    feed(target, steady())
    empty = [(t, message) for t in (1.5, 1.6, 1.7) for message in (odometry(t), Scan(START + t, np.zeros((0, 2))))]
    assert feed(target, empty).existence.max() < 0.5


@pytest.mark.parametrize(("gap", "same_label"), [(6, True), (25, False)])
def test_gaps(gap, same_label):
    target = tracker()
    label = assert_sees_the_post(feed(target, steady()))
    assert (assert_sees_the_post(feed(target, steady(15 + gap, 25 + gap))) == label) == same_label


def test_zero_stamps_use_the_receive_time_and_warn_once():
    target = tracker()
    unstamped = [(at, replace(m, time=0.0) if isinstance(m, Scan) else m._replace(time=0.0)) for at, m in steady()]
    assert_sees_the_post(feed(target, unstamped))
    assert ["zero stamp" in text for text in target.health.take_warnings()] == [True]


def test_without_any_odometry_the_sensor_is_fixed_and_says_so():
    target = tracker(odometry=None)
    assert_sees_the_post(feed(target, [(k / 10, Scan(START + k / 10, np.array([[40.0, 10.0]]))) for k in range(9)]))
    assert "fixed at the origin" in target.health.take_warnings()[0]


def test_many_radars_give_one_posterior_a_period_and_one_radar_one_a_scan():
    poses = [(k / 50, odometry(k / 50)) for k in range(151)]
    for radars, rate in ((5, 13), (1, 10)):
        times = [(k / rate + 0.013 * n + 0.004, n) for n in range(radars) for k in range(int(2.9 * rate))]
        target, events = tracker([{}] * radars), sorted(poses + [(t, scan(t), n) for t, n in times], key=lambda e: e[0])
        given = [(at, result) for at, m, *n in events if (result := target.add(m, START + at, *n)) is not None]
        late = [at - (result.time - START) for at, result in given if 0.3 < at < 2.8]
        assert 23 <= len(late) <= 27 and max(late) < (0.03 if radars > 1 else 1e-6)
        assert_sees_the_post(given[-1][1])


def test_a_step_in_the_position_moves_the_tracks_with_it():
    target = tracker()
    label = assert_sees_the_post(feed(target, steady()))
    stepped = [
        (t, m._replace(pose=m.pose._replace(x=m.pose.x + 3)) if isinstance(m, Odometry) else m)
        for t, m in steady(15, 17)
    ]
    result = feed(target, stepped)
    assert result.mean[result.labels == label].tolist() == [pytest.approx([43, 10, 0, 0], abs=0.1)]


def test_a_pose_that_is_carried_far_ahead_says_how_doubtful_it_is():
    result = feed(tracker(), [(0, odometry(0)), (1, odometry(1)), *((1 + k / 10, scan(1 + k / 10)) for k in range(9))])
    assert result.pose.position == pytest.approx(pose_at(1.8).position) and 0.1 < result.pose.var_x < 0.3


@pytest.mark.parametrize(("noise", "error"), [(0.0, 0.01), (0.02, 0.4), (0.5, 1.5)])
def test_the_velocity_from_noisy_positions_is_smoothed_as_needed(noise, error):
    history, random, errors = PoseHistory(), np.random.default_rng(0), []
    for t in np.arange(0, 8, 0.05):
        pose, (dx, dy) = pose_at(t), random.normal(0, noise, 2)
        assert history.add(START + t, Pose(pose.x + dx, pose.y + dy, pose.yaw)) is Jump.NONE
        errors.append(math.dist(history.at(START + t).velocity, pose.velocity))
    assert np.quantile(errors[40:], 0.9) < error
