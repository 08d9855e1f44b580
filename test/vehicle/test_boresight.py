import math

import numpy as np
import pytest
from fleet_kit import Run, driver, posterior

from dclmb_ros import Pose
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.vehicle.boresight import Boresight
from dclmb_ros.vehicle.steady import SteadyFrame

RAILS = np.concatenate([np.arange(0, 200, 6.0) + 1j * y for y in (-6, 9)])


def learned(things, velocities, error_deg, speed=20.0, stated_speed=None, clutter=5, radial=True):
    """After four seconds of a front radar that looks `error_deg` too far left."""
    boresight, rng = Boresight(), np.random.default_rng(0)
    for t in np.arange(40) / 10:
        sight = things + (velocities - speed) * t
        rates = ((velocities - speed) * sight.conj()).real / np.abs(sight) if radial else np.full(len(sight), -speed)
        seen = (np.abs(sight) < 70) & (np.abs(np.angle(sight)) < 1.1)
        ranges = np.append(np.abs(sight[seen]), rng.uniform(5, 70, clutter))
        azimuths = np.append(np.angle(sight[seen]) - math.radians(error_deg), rng.uniform(-1, 1, clutter))
        rates = np.append(rates[seen], rng.uniform(-30, 10, clutter))
        azimuths, rates = rng.normal(azimuths, math.radians(1.0)), rng.normal(rates, 0.2)
        sensor = Pose(speed * t, 0.0, boresight.yaw, stated_speed or speed)
        boresight.learn(t, Detections.from_polar(RadarModel(), sensor, ranges, azimuths, rates))
    return boresight


@pytest.mark.parametrize("error_deg", [-8.0, -1.5, 3.0])
@pytest.mark.parametrize("stated_speed", [20.0, 20.5])
def test_the_yaw_is_learned_from_standing_returns(error_deg, stated_speed):
    traffic = np.array([20 - 3j, 35 + 3j, 50 + 0j])
    velocities = np.append(np.zeros(len(RAILS)), [18.0, 24.0, 1.0])
    boresight = learned(np.append(RAILS, traffic), velocities, error_deg, stated_speed=stated_speed)
    assert math.degrees(boresight.yaw) == pytest.approx(error_deg, abs=0.3)
    assert float(boresight.advice("/radar", 10.0).split()[-1]) == pytest.approx(10 + error_deg, abs=0.3)


@pytest.mark.parametrize(
    ("things", "velocity", "options"),
    [
        (RAILS, 0.0, {"error_deg": 0.0}),
        (RAILS, 0.0, {"error_deg": 3.0, "speed": 0.5}),
        (RAILS[:0], 0.0, {"error_deg": 3.0, "clutter": 100}),
        (np.array([40 + 25j, 40.5 + 25j, 40 + 25.5j]), 0.7j, {"error_deg": 0.0, "speed": 6.0}),
        (np.arange(0, 200, 2.0) + 9j, 0.0, {"error_deg": 0.0, "radial": False}),
    ],
    ids=["true", "hardly moving", "clutter alone", "one creeping object", "forward speeds"],
)
def test_no_yaw_is_invented(things, velocity, options):
    boresight = learned(things, velocity, **options)
    assert boresight.yaw == 0
    assert boresight.advice("/radar", 0.0) is None


def test_a_vehicle_corrects_and_reports_its_radar():
    posts = [{"line": [[0, y], [120, y]], "spacing": 9} for y in (-8, 8)]
    vehicles = {"a": driver(1, [[0, 0, 0], [4, 60, 0]], yaw_error_deg=3)}
    run = Run(vehicles, {"car": [[0, 40, 0], [4, 100, 0]]}, reflectors=posts)
    assert run.steps["a", 39].radars[0].yaw_error_deg == pytest.approx(3.0, abs=0.4)
    assert run.found("a", "car", range(30, 40), within=1.0) == 1
    assert any("mount.yaw_deg" in text for text in run.warnings)


@pytest.mark.parametrize(("jump", "scale", "kept_out"), [(3.0, 1.0, 3.0), (0.0, 1.02, 0.0)])
def test_the_steady_frame_keeps_out_a_jump_but_not_a_twist_that_is_a_little_off(jump, scale, kept_out):
    frame = SteadyFrame()
    for t in np.arange(20) / 10:
        pose = Pose(20 * t, jump * (t > 1), vx=20 * scale)
        scan = Detections.from_polar(RadarModel(), pose, np.array([10.0]), np.array([0.0]))
        steady = frame.enter(t, pose, scan).position[0]
    assert steady == pytest.approx(scan.position[0] - (0, kept_out))
    assert frame.leave(posterior(1, t, [steady])).mean[0, :2] == pytest.approx(scan.position[0])
