"""Fleets whose poses, mounts and clocks are wrong, on made-up tracks whose errors last. Points are complex numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from fleet_kit import Network, Run, driver, posterior, unit
from hypothesis import given, settings
from hypothesis import strategies as st

from dclmb_ros import Pose
from dclmb_ros.fusion.alignment import estimator
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.provenance import ProvenanceFusion
from dclmb_ros.fusion.report import Reports
from dclmb_ros.lmb.geometry import Sector
from dclmb_ros.lmb.labels import pack
from dclmb_ros.vehicle.inputs import Odometry

START = 10.0


@dataclass(frozen=True)
class Car:
    place: complex
    velocity: complex = 20 + 0j
    shift: complex = 0j
    yaw_deg: float = 0.0
    clock: float = 0.0
    mount_deg: float = 0.0
    stated: float = 0.0
    reach: float = 50.0

    def at(self, t):
        return self.place + self.velocity * t

    def reported(self, points, t):
        """Where true points are in this car's frame."""
        return self.at(t) + self.shift + (points - self.at(t)) * np.exp(1j * np.radians(self.yaw_deg))


def traffic(seed, length=240):
    """Cars about 30 m apart in two lanes each way, and the lanes of the fleet between them."""
    rng = np.random.default_rng(seed)
    lanes = [(-7, 17), (-3.5, 23), (7, -18), (10.5, -22)]
    return [
        Car(complex(x + rng.uniform(-9, 9), y), complex(speed + rng.uniform(-1, 1)))
        for y, speed in lanes
        for x in range(-90, length, 30)
    ]


def view(number, cars, others, t, seed=0):
    """What car `number` makes of the road at the true time t."""
    car, things = cars[number], [*others, *cars.values()]
    place, velocity = np.array([(thing.at(t), thing.velocity) for thing in things]).T
    phase = np.random.default_rng([seed, number]).uniform(0, 7, (2, len(things)))
    place += 0.2 * (np.sin(phase[0] + 2.1 * t) + 1j * np.sin(phase[1] + 1.7 * t))
    rows = np.flatnonzero([abs(thing.at(t) - car.at(t)) < car.reach and thing is not car for thing in things])
    turn, askew = np.exp(1j * np.radians([car.yaw_deg, car.mount_deg]))
    place = car.reported(car.at(t) + (place - car.at(t)) * askew, t)
    velocity = turn * (car.velocity + askew * (velocity - car.velocity))
    own, pace, yaw = car.at(t) + car.shift, car.velocity * turn, np.angle((car.velocity or 1) * turn)
    states = np.column_stack((place, velocity))[rows].view(float)
    tracks = posterior(number, START + t + car.clock, states, labels=pack(1, number, rows))
    pose = Pose(own.real, own.imag, yaw, pace.real, pace.imag, var_x=car.stated**2, var_y=car.stated**2)
    return replace(tracks, pose=pose, sectors=(Sector(own.real, own.imag, yaw, car.reach, np.pi, 0.9),))


def drive(fleet, others, seconds, own=1, seed=0, edit=lambda view, t: view, **config):
    """The last result of car `own`, and the cars as they then are. `fleet` may be a function of the time."""
    fusion = ProvenanceFusion(ConsensusConfig(**config), 30.0, own)
    for t in np.arange(round(seconds * 10) + 1) / 10:
        cars = fleet(t) if callable(fleet) else fleet
        views = [edit(view(number, cars, others, t, seed), t) for number in sorted(cars)]
        fused = fusion.fuse(Reports.of(views), START + t + cars[own].clock)
    return fused


def misses(fused, car, things, t):
    """How far each reported object is from a true one, in the car's frame. No two may be of the same."""
    truth = car.reported(np.array([thing.at(t) for thing in things]), t)
    distance = np.abs((fused.picture.mean[:, :2] @ (1, 1j))[:, None] - truth)
    assert len(set(distance.argmin(1).tolist())) == len(distance) > 0
    return distance.min(1)


def keys(fused):
    return {finding.key for finding in fused.calibration.findings}


TRIO = {1: Car(0j), 2: Car(25 + 3.5j, 21 + 0j), 3: Car(45 + 0j, 19 + 0j)}


def with_faults(number, fleet=TRIO, **faults):
    return fleet | {number: replace(fleet[number], **faults)}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("own", [1, 2])
def test_the_largest_errors_are_corrected_within_two_seconds(seed, own):
    sign = (-1) ** (seed // np.array([1, 2]))
    fleet = with_faults(2, shift=5 * np.exp(1j * seed), yaw_deg=5.0 * sign[0], clock=0.3 * sign[1])
    fused = drive(fleet, others := traffic(seed), 2.0, own, seed)
    assert misses(fused, fleet[own], [*others, *fleet.values()], 2.0).mean() < 0.45
    if own == 1:
        offset = fused.calibration.offsets[0]
        assert (offset.origin, offset.set_aside) == (2, False)
        assert abs(complex(offset.x, offset.y) - fleet[2].shift) < 0.4
        assert np.degrees(offset.yaw) == pytest.approx(fleet[2].yaw_deg, abs=0.6)
        assert offset.clock == pytest.approx(fleet[2].clock, abs=0.015)
        assert keys(fused) == {"position 2", "heading 2", "clock 2"}


@pytest.mark.parametrize("seed", range(3))
def test_no_offset_is_invented(seed):
    fused = drive(TRIO, traffic(seed), 4.0, seed=seed)
    assert [offset[1:5] for offset in fused.calibration.offsets] == [pytest.approx((0, 0, 0, 0), abs=1e-9)] * 2
    assert fused.calibration.correction[:3] == (0, 0, 0)
    assert not keys(fused)


def test_people_abreast_are_not_taken_for_an_offset():
    units = {1: Car(-15 + 0j, 0j), 2: Car(15 + 0j, 0j)}
    walkers = [Car(complex(x + 0.7 * side, 3 * x % 11), 1.2j) for x in range(-9, 10, 3) for side in (0, 1)]
    fused = drive(units, walkers, 3.0)
    assert len(fused.picture) == len(walkers) + 2
    assert fused.calibration.offsets[0][1:5] == pytest.approx((0, 0, 0, 0), abs=1e-9)


def test_an_origin_with_nothing_in_common_is_reached_through_others():
    errors = [(0j, 0), (3 - 2j, 2), (-2 + 3j, -3), (4j, 3)]
    fleet = {n + 1: Car(60.0 * n + 0j, shift=shift, yaw_deg=yaw) for n, (shift, yaw) in enumerate(errors)}
    fused = drive(fleet, others := traffic(1, 330), 3.0)
    far = np.array([support == (4,) for support in fused.picture.support])
    assert far.sum() > 3
    assert misses(fused, fleet[1], [*others, *fleet.values()], 3.0)[far].max() < 1.2
    sigmas = [offset.sigma_position for offset in fused.calibration.offsets]
    assert sigmas == sorted(sigmas)


def test_an_origin_with_nothing_in_common_keeps_its_prior():
    others = [Car(10 + 4j), Car(310 + 4j)]
    silent, honest = (drive({1: Car(0j), 2: Car(300 + 0j, stated=stated)}, others, 1.0) for stated in (0.0, 6.0))
    assert silent.picture.covariance[0, 0, 0] < 0.1 < 1.0 < silent.picture.covariance[1, 0, 0]
    assert honest.picture.covariance[1, 0, 0] > 36.0
    assert silent.calibration.correction is None


@pytest.mark.parametrize("own", [1, 2])
def test_a_roadside_unit_is_aligned_like_a_vehicle(own):
    fleet = {1: Car(0j, shift=-2 + 3j, clock=0.1), 2: Car(30 + 14j, 0j, yaw_deg=3.0, reach=70.0)}
    fused = drive(fleet, others := traffic(2), 2.0, own)
    assert misses(fused, fleet[own], [*others, *fleet.values()], 2.0).mean() < 0.8
    assert fused.calibration.offsets[0].clock == pytest.approx(0.1 if own == 2 else -0.1, abs=0.015)


@pytest.mark.parametrize("own", [1, 2])
def test_a_mount_error_is_found_without_standing_returns(own):
    fleet = with_faults(2, mount_deg=2.5)
    fused = drive(fleet, others := traffic(3), 4.0, own)
    assert misses(fused, fleet[own], [*others, *fleet.values()], 4.0).mean() < 0.3
    (finding,) = fused.calibration.findings
    assert (finding.key, finding.vehicle) == ("mount front 2", 2)
    assert float(finding.text.split("add ")[1].split()[0]) == pytest.approx(-2.5, abs=0.3)


def test_the_fleet_suggests_the_correction_and_may_be_the_frame():
    fleet = with_faults(1, shift=3 - 1j, yaw_deg=2.0, clock=-0.1)
    others = traffic(4)
    correction = drive(fleet, others, 3.0).calibration.correction
    gap = np.array([correction.x + 3, correction.y - 1, correction.yaw + np.radians(2.0)])
    assert np.hypot(*gap[:2]) < 0.3
    assert gap @ np.linalg.solve(correction.covariance, gap) < 11.3
    assert correction.clock == pytest.approx(0.1, abs=0.015)
    assert misses(drive(fleet, others, 3.0, frame="fleet"), TRIO[1], [*others, *fleet.values()], 2.9).mean() < 0.3


@pytest.mark.parametrize(("frame", "variance"), [("own", 0.04), ("fleet", 2.29)])
def test_the_own_stated_covariance_counts_only_in_the_fleets_frame(frame, variance):
    fused = drive({1: Car(0j, stated=1.5)}, [Car(20 + 0j)], 0.2, frame=frame)
    assert fused.picture.covariance[0, 0, 0] == pytest.approx(variance, abs=0.002)


def test_two_vehicles_cannot_tell_whose_position_is_wrong():
    pair = {1: TRIO[1], 2: replace(TRIO[2], shift=4j)}
    calibration = drive(pair, traffic(5), 2.0).calibration
    assert calibration.offsets[0].y == pytest.approx(4.0, abs=0.3)
    assert calibration.correction.y == pytest.approx(2.0, abs=0.4)
    assert calibration.correction.covariance[1, 1] > 1.0
    assert all("two vehicles cannot tell" in finding.text for finding in calibration.findings)
    assert calibration.findings


def test_evenly_spaced_traffic_does_not_match_at_the_wrong_gap():
    column = [Car(complex(x, -3.5)) for x in range(-63, 100, 9)]
    fleet = {1: Car(0j), 2: Car(20 + 0j, shift=5 + 0j)}  # The next car, 4 m back, is nearer.
    misses(fused := drive(fleet, column, 2.0), fleet[1], [*column, *fleet.values()], 2.0)
    assert sorted(fused.picture.member[fused.picture.member > 0]) == [1, 2]


@pytest.mark.parametrize("own", [1, 2])
def test_a_heading_that_runs_away_is_followed_and_named(own):
    def fleet(t):
        return with_faults(2, yaw_deg=min(max(t - 1, 0) * 4, 20))

    fused = drive(fleet, others := traffic(6), 6.0, own)
    assert misses(fused, fleet(6.0)[own], [*others, *TRIO.values()], 6.0).mean() < 0.5
    assert keys(fused) == {"heading 2"}


def scrambled_until(end):
    """Car 2's radar is upside down and its range is a fifth too long: no shift and turn can mend that."""

    def edit(tracks, t):
        if tracks.origin != 2 or t >= end:
            return tracks
        own = np.array([*tracks.pose.position, 0.0, 0.0])
        return replace(tracks, mean=(tracks.mean - own) * (1.2, -1.2, 1, 1) + own)

    return edit


def test_an_origin_that_contradicts_is_set_aside_until_it_agrees():
    others, everything = traffic(7), [*traffic(7), *TRIO.values()]
    for own in (1, 2):
        fused = drive(TRIO, others, 3.0, own, edit=scrambled_until(9))
        assert keys(fused) == {"set_aside 2"}
        assert {origin for support in fused.picture.support for origin in support} == ({2} if own == 2 else {1, 3})
        assert [offset.set_aside for offset in fused.calibration.offsets] == [True, own == 2]
        assert own == 2 or misses(fused, TRIO[1], everything, 3.0).max() < 0.5
        fused = drive(TRIO, others, 6.0, own, edit=scrambled_until(3))
        assert not keys(fused)
        assert (1, 2, 3) in fused.picture.support.tolist()
        assert misses(fused, TRIO[own], everything, 6.0).max() < 0.6


def test_a_vehicle_that_sees_nothing_of_what_another_sees_is_not_set_aside():
    def walled(tracks, t):
        keep = (tracks.mean[:, 1] < -2) if tracks.origin == 1 else (tracks.mean[:, 1] > 5)
        return replace(
            posterior(tracks.origin, tracks.time, tracks.mean[keep]), pose=tracks.pose, sectors=tracks.sectors
        )

    fused = drive({1: TRIO[1], 2: TRIO[2]}, traffic(8), 3.0, edit=walled)
    assert not keys(fused)
    assert set(fused.picture.support.tolist()) == {(1,), (2,)}


def test_memory_is_bounded_however_many_pass():
    fusion = ProvenanceFusion(ConsensusConfig(), 30.0, 1)
    for k in range(100, 170):
        passing = [posterior(10 * k + n, k / 10, [(9, 9)], at=(20, n)) for n in range(3)] * (k < 115)
        fusion.fuse(Reports.of([posterior(1, k / 10, [(9, 9)]), *passing]), k / 10)
        peers = fusion._aligner._estimator.peers
        assert len(peers) <= estimator.MAX_ORIGINS
        assert k >= 115 or (10 * k, 0) in peers
    assert list(peers) == [(1, 0)]


def pictures(fleet, seed, steps, rounds=3, **options):
    """Through the radio, on a chain. Each vehicle's last picture."""
    network, others = Network(list(fleet), [(1, 2), (2, 3)], consensus={"rounds": rounds}), traffic(seed, 150)
    for k in range(steps):
        result = network.step(START + k / 10, [view(n, fleet, others, k / 10, seed) for n in fleet], **options)
    return result


SHIFTS = st.builds(complex, st.floats(-3.5, 3.5), st.floats(-3.5, 3.5))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), SHIFTS, st.randoms(use_true_random=False))
def test_order_duplicates_and_extra_rounds_change_nothing_in_a_misaligned_fleet(seed, shift, random):
    def scramble(_, messages):
        return random.sample(messages * 2, 2 * len(messages))

    def result(**options):
        found = pictures(with_faults(3, shift=shift, yaw_deg=2.0, clock=-0.05), seed, 6, **options).values()
        return [(p.labels.tolist(), p.mean.tolist(), p.covariance.tolist()) for p in found]

    assert result() == result(deliver=scramble) == result(rounds=6)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), SHIFTS.filter(lambda shift: abs(shift) > 1), st.floats(-4, 4))
def test_shifting_one_origins_frame_leaves_the_others_pictures(seed, shift, yaw_deg):
    before, after = (pictures(fleet, seed, 25) for fleet in (TRIO, with_faults(2, shift=shift, yaw_deg=yaw_deg)))
    for number in (1, 3):
        first, second = (p[number].mean[:, :2] @ (1, 1j) for p in (before, after))
        assert len(first) == len(second)
        assert np.abs(first[:, None] - second).min(1).max() < 0.3


@pytest.mark.parametrize("twist", [True, False])
@pytest.mark.parametrize("step", [(3, 0), (0, 3), (-1.5, 1), (6, -6)])
def test_a_short_pose_jump_never_makes_a_vehicle_report_itself(step, twist):
    def jump(item):
        if item.vehicle == "b" and isinstance(item.message, Odometry):
            pose, on = item.message.pose, 1.5 <= item.received < 2.5
            pose = pose._replace(x=pose.x + on * step[0], y=pose.y + on * step[1], vx=pose.vx * twist)
            return item._replace(message=item.message._replace(pose=pose))
        return item

    sure = {"detection_probability": 0.99}
    convoy = {"a": driver(1, [[0, 0, 0], [4, 40, 0]], **sure), "b": driver(2, [[0, 20, 0], [4, 60, 0]], **sure)}
    run = Run(convoy, {"car": [[0, 35, 4], [4, 75, 4]]}, jump)
    for name in convoy:
        for now in (run.steps[name, k] for k in range(8, 40)):
            assert len(now.fused) == 2 or not twist
            assert np.hypot(*(now.fused.mean[:, :2] - now.pose.position).T).min() > 12
    assert run.found("a", "car", range(8, 40), within=0.7) >= (1 if twist else 0.9)
    assert len(run.labels("a", "car", range(8, 40))) <= (1 if twist else 2)  # Only a twist tells a jump from motion.


def test_a_simulated_fleet_with_a_roadside_unit_calibrates_itself():
    vehicles = {
        "pole": unit(1, 20, 12),
        "a": driver(2, [[0, 0, 0], [3, 36, 0]]) | {"pose_faults": [{"x": 3, "y": -3, "yaw_deg": 4}]},
        "b": driver(3, [[0, 50, 4], [3, 20, 4]]) | {"clock_offset": 0.3},
    }
    users = {f"car_{n}": [[0, 12 * n, y], [3, 12 * n + 3 * v, y]] for n, (y, v) in enumerate([(-4, 9), (8, -12)] * 2)}
    run = Run(vehicles, users, duration=3, origin={"time": 0})
    assert all(run.found("pole", name, range(20, 29), within=0.8) == 1 for name in users)
    assert len(run.steps["pole", 28].fused) == 6
    assert any("vehicle 3's clock is" in text and "ahead" in text for text in run.warnings)
    assert any("vehicle 2's position" in text for text in run.warnings)


def test_a_heading_that_runs_away_sets_no_post_moving():
    vehicles = {
        "a": driver(1, [[0, 0, 0], [6, 60, 0]]),
        "b": driver(2, [[0, 20, 3], [6, 80, 3]]) | {"pose_faults": [{"yaw_deg": 14, "start": 2.5, "rise": 2.5}]},
    }
    posts = {f"post_{x}": {"pose": {"x": x, "y": 14 - x % 20}} for x in range(30, 90, 9)}
    users = posts | {"car": [[0, 30, -4], [6, 96, -4]]}
    run = Run(vehicles, users, consensus={"report_stationary": False})
    assert len(run.steps["b", 59].alone) > 3
    assert len(run.steps["a", 59].fused) == 2
