import math

import numpy as np
import pytest
from sim_kit import CURVE, EXACT, from_pole, messages, places, run

from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario, load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Odometry, Scan


def test_a_mounted_radar_on_a_turning_car_measures_the_true_geometry():
    radar = EXACT | {"mount": {"x": 2, "y": 1, "yaw_deg": 30}, "rate": 100}
    periods = run(
        vehicles={"car": {"id": 1, "path": CURVE, "radars": [radar], "odometry": {"rate": 100}}},
        road_users={"other": {"path": [[0, 10, -5], [6, 22, 13]]}},
    )
    scans, poses = messages(periods, Scan), messages(periods, Odometry)
    assert len(scans) == len(poses) == 591 and all(len(scan.points) == 1 for scan in scans)
    for scan, (time, pose, *_) in zip(scans, poses, strict=True):
        in_body = 2 + 1j + complex(*scan.points[0]) * np.exp(1j * math.radians(30))
        place = complex(pose.x, pose.y) + in_body * np.exp(1j * pose.yaw)
        assert abs(place - (10 - 5j + (2 + 3j) * time)) < 0.01
    ranges, rates = np.array([[np.hypot(*scan.points[0]), scan.range_rate[0]] for scan in scans]).T
    assert np.cumsum(rates[1:] + rates[:-1]) * 0.005 == pytest.approx(ranges[1:] - ranges[0], abs=0.01)


def test_noise_and_detection_probability_are_as_configured():
    scans = from_pole({"clutter_per_scan": 0, "rate": 100}, 15, road_users={"parked": {"pose": {"x": 30}}})
    points = np.concatenate([scan.points for scan in scans])
    assert len(points) / len(scans) == pytest.approx(0.9, abs=0.025)
    assert np.hypot(*points.T).std() == pytest.approx(0.25, rel=0.07)
    assert np.degrees(np.arctan2(points[:, 1], points[:, 0])).std() == pytest.approx(1.0, rel=0.07)
    assert np.std([scan.range_rate for scan in scans if len(scan.points)]) == pytest.approx(0.25, rel=0.07)


def test_clutter_is_poisson_uniform_over_the_sector_and_spread_about_the_ground():
    car = {"id": 1, "path": [[0, 0, 0], [5, 150, 0]], "radars": [{"fov_deg": 90, "rate": 100}]}
    scans = messages(run(vehicles={"car": car}), Scan)
    counts = [len(scan.points) for scan in scans]
    assert np.mean(counts) == pytest.approx(10, abs=0.5) and np.var(counts) == pytest.approx(10, abs=2)
    points = np.concatenate([scan.points for scan in scans]) @ [1, 1j]
    assert abs(points).max() <= 50 and np.mean(abs(points) < 25) == pytest.approx(0.25, abs=0.02)
    assert 44 < np.degrees(abs(np.angle(points))).max() <= 45
    over_ground = np.concatenate([scan.range_rate for scan in scans]) + 30 * np.cos(np.angle(points))
    assert np.percentile(over_ground, [0, 50, 100]) == pytest.approx([-15, 0, 15], abs=0.7)


def test_the_field_of_view_limits_what_is_seen():
    spots = {"inside": (20, 19), "beside": (20, 21), "beyond": (50.5, 0), "behind": (-5, 0)}
    users = {name: {"pose": {"x": x, "y": y}} for name, (x, y) in spots.items()}
    (scan,) = from_pole(EXACT | {"fov_deg": 90, "doppler": False}, road_users=users)
    assert places(scan) == [[20, 19]] and scan.range_rate is None


@pytest.mark.parametrize(("occlusion", "seen"), [(False, [[10, 0], [20, 1], [20, 3]]), (True, [[10, 0], [20, 3]])])
def test_buildings_always_hide_and_cars_do_if_asked(occlusion, seen):
    spots = {"near": (10, 0), "behind_car": (20, 1), "clear": (20, 3), "behind_wall": (-3, 30)}
    users = {name: {"pose": {"x": x, "y": y}, "length": 1} for name, (x, y) in spots.items()}
    wall = {"x": 4, "y": 15, "length": 1, "width": 14, "yaw_deg": 90}
    assert places(from_pole(EXACT | {"occlusion": occlusion}, road_users=users, buildings=[wall])[0]) == seen


def test_a_car_gives_returns_from_its_facing_sides_and_more_when_near():
    def returns(x, y, body_share=0):
        radar = EXACT | {"returns_per_object": "many", "occlusion": True, "body_share": body_share}
        scans = from_pole(radar, 5, road_users={"car": {"pose": {"x": x, "y": y}}})
        return np.concatenate([scan.points for scan in scans]) - (x, y)

    near, far = returns(10, 6), returns(45, 6)
    on_rear, on_right = abs(near[:, 0] + 2.25) < 0.01, abs(near[:, 1] + 0.9) < 0.01
    assert np.all(on_rear | on_right) and on_rear.sum() > 50 and on_right.sum() > 50
    assert np.all(abs(near) < (2.26, 0.91)) and len(near) > 2 * len(far) > 100
    assert returns(10, 6, body_share=1).mean(axis=0) == pytest.approx([0, 0], abs=0.2)


def test_reflectors_fill_a_scan_with_static_returns_and_are_no_road_users():
    car = {"id": 1, "path": [[0, 0, 0], [1, 20, 0]], "radars": [EXACT]}
    periods = run(vehicles={"car": car}, reflectors=[{"line": [[-99, 5], [99, 5]], "spacing": 0.125}])
    for scan in messages(periods, Scan):
        assert 790 < len(scan.points) < 800
        assert scan.range_rate == pytest.approx(-20 * scan.points[:, 0] / np.hypot(*scan.points.T), abs=0.01)
    assert {frame.ids for frame, _ in periods} == {("car",)}


def test_each_sensor_keeps_its_rate_phase_and_latency():
    radars = [{"rate": 13, "phase": 0.03, "latency": 0.05, "jitter": 0.1}, {"rate": 4}]
    periods = run(vehicles={"car": {"id": 1, "path": CURVE, "radars": radars}})
    for frame, inputs in periods:
        times = [item.received for item in inputs]
        assert times == sorted(times) and frame.time <= times[0] and times[-1] < frame.time + 0.1
    scans = [item for _, inputs in periods for item in inputs if isinstance(item.message, Scan)]
    front, rear = ([item for item in scans if item.radar == index] for index in (0, 1))
    assert sorted(item.message.time for item in front)[:70] == pytest.approx(0.03 + np.arange(1, 71) / 13)
    delays = [item.received - item.message.time for item in front]
    assert 0.05 <= min(delays) < 0.06 and 0.14 < max(delays) <= 0.15
    assert [item.received for item in rear] == [k / 4 for k in range(1, 25)]


def test_pose_drift_is_as_large_and_as_slow_as_stated():
    odometry = {"sigma_position": 0.4, "sigma_yaw_deg": 2, "drift_time": 0.02, "rate": 200}
    car = {"id": 1, "path": [[0, 0, 0], [20, 200, 0]], "radars": [], "odometry": odometry}
    time, x, y, yaw, vx, vy, _, *stated = np.array(
        [[time, *pose] for time, pose, *_ in messages(run(vehicles={"car": car}), Odometry)]
    ).T
    assert [(x - 10 * time).std(), y.std(), np.degrees(yaw).std()] == pytest.approx([0.4, 0.4, 2], rel=0.1)
    assert np.corrcoef(y[4:], y[:-4])[0, 1] == pytest.approx(math.exp(-1), abs=0.08)
    assert np.mean(stated, axis=1) == pytest.approx([0.16, 0, 0.16, math.radians(2) ** 2])
    assert (vx + 1j * vy) * np.exp(-1j * yaw) == pytest.approx(10, abs=1e-5)


def test_the_origin_moves_poses_truth_and_stamps_but_no_return():
    vehicles = {"car": {"id": 1, "path": CURVE}, "pole": {"id": 2, "pose": {"x": 3}}}
    data = {"duration": 1, "vehicles": vehicles, "origin": {"x": 5e5, "y": 5e6, "time": 1_700_000_000}}
    here, there = run(duration=1, vehicles=vehicles), run(**data)
    assert World(build(Scenario, data)).fleet.vehicles["pole"].pose.x == 500_003
    assert there[4][0].time == 1_700_000_000.5 and there[4][0].position - (5e5, 5e6) == pytest.approx(
        here[4][0].position
    )
    assert messages(there, Odometry)[4].pose[:2] == pytest.approx(there[4][0].position[0], abs=1e-6)
    assert all(
        np.array_equal(a.points, b.points) for a, b in zip(*(messages(p, Scan) for p in (here, there)), strict=True)
    )


def test_the_noise_depends_on_the_seed_and_on_no_tracker_setting():
    def returns(overrides):
        world = World(load_scenario("convoy", {"duration": 0.5} | overrides))
        return np.concatenate([scan.points for scan in messages(world.run(), Scan)])

    assert np.array_equal(returns({}), returns({"fusion": "paper", "density": "particle", "link.loss": 0.5}))
    assert not np.array_equal(returns({})[:9], returns({"seed": 1})[:9])


def test_a_path_that_stops_neither_overshoots_nor_turns_round():
    path = [[0, 0, 0], [3, 0, 20], [5, 0, 20], [8, 0, 40]]
    frames = [frame for frame, _ in run(vehicles={"car": {"id": 1, "path": path, "radars": []}})]
    y = np.array([frame.position[0, 1] for frame in frames])
    assert np.all(np.diff(y) > -1e-9) and y[29:50] == pytest.approx(20)
    assert [frame.yaw[0] for frame in frames] == pytest.approx([math.pi / 2] * 80)
