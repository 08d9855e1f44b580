"""Wrong poses, mounts and clocks, and the truth's account of them."""

import json
import math

import numpy as np
import pytest
from sim_kit import EXACT, from_pole, messages, places, run

from dclmb_ros.cli.main import main
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario, load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Odometry, Scan

CAR = {"id": 1, "path": [[0, 0, 0], [4, 40, 0]], "radars": [EXACT]}


@pytest.mark.parametrize("covariance", [True, False])
def test_the_truth_holds_the_error_of_each_reported_pose(covariance):
    odometry = {"sigma_position": 1.5, "sigma_yaw_deg": 1, "covariance": covariance, "rate": 50}
    periods = run(vehicles={"car": CAR | {"odometry": odometry, "pose_faults": [{"y": 3}]}})
    for (frame, _), reported in zip(periods, messages(periods, Odometry)[::5], strict=True):
        pose, error = reported.pose, frame.errors["car"]
        assert (pose.x - frame.position[0, 0], pose.y, pose.yaw, 0) == pytest.approx(error, abs=1e-6)
        assert pose.var_x == 2.25 * covariance and any(pose.error) == covariance


def test_a_heading_runs_away_and_a_jump_passes():
    faults = [{"yaw_deg": 20, "start": 1, "rise": 2}, {"x": 5, "start": 2, "end": 2.5}]
    poses = {m.time: m.pose for m in messages(run(vehicles={"car": CAR | {"pose_faults": faults}}), Odometry)}
    assert [math.degrees(poses[time].yaw) for time in (1, 2, 3, 4)] == pytest.approx([0, 10, 20, 20])
    assert [poses[time].x - 10 * time for time in (1.9, 2, 2.4, 2.5)] == pytest.approx([0, 5, 5, 0], abs=1e-6)


@pytest.mark.parametrize("offset", [0.06, -0.25])
def test_a_wrong_clock_moves_the_stamps_and_nothing_else(offset):
    periods = run(vehicles={"car": CAR | {"clock_offset": offset}}, road_users={"post": {"pose": {"x": 45}}})
    for item in (item for _, inputs in periods for item in inputs):
        assert 0 < item.message.time == pytest.approx(item.received + offset)
        if isinstance(item.message, Scan):
            assert item.message.points[0, 0] == pytest.approx(45 - 10 * item.received, abs=0.01)
    assert periods[0][0].errors == {"car": (0, 0, 0, offset)}


def test_a_radar_that_is_askew_sees_things_turned_the_other_way():
    (scan,) = from_pole(EXACT | {"yaw_error_deg": 90}, road_users={"car": {"pose": {"x": 30}}})
    assert places(scan) == [[0, -30]]


def test_random_errors_differ_between_vehicles_within_their_bound():
    fleet = {f"car_{i}": CAR | {"id": i, "clock_offset": 0.06, "random_errors": True} for i in range(12)}
    clocks = [error.clock for error in run(duration=0.1, vehicles=fleet)[0][0].errors.values()]
    assert len(set(clocks)) == 12 and -0.06 <= min(clocks) < 0 < max(clocks) <= 0.06


def test_a_badly_surveyed_unit_is_told_a_wrong_pose():
    pole = {"id": 1, "pose": {"x": 3}, "pose_faults": [{"x": 1, "yaw_deg": 2}]}
    told = World(build(Scenario, {"duration": 1, "vehicles": {"pole": pole}})).fleet.vehicles["pole"].pose
    assert (told.x, told.yaw_deg) == (4, 2)
    with pytest.raises(InputError, match="surveyed once"):
        build(Scenario, {"vehicles": {"pole": pole | {"pose_faults": [{"x": 1, "start": 2}]}}})


def test_a_recording_holds_the_whole_truth(tmp_path):
    settings = {"duration": 0.3, "score_hidden": False}
    options = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    assert main(["simulate", "misaligned", "--record", "--out", str(tmp_path), *options]) == 0
    simulated = [frame for frame, _ in World(load_scenario("misaligned", settings)).run()]
    for given, read in zip(simulated, read_truth(tmp_path / "truth.csv"), strict=True):
        assert (read.ids, read.classes, read.seen_by) == (given.ids, given.classes, given.seen_by)
        assert np.array_equal(read.size, given.size) and len(given.errors) == 4
        assert read.errors == {name: pytest.approx(error, abs=1e-6) for name, error in given.errors.items()}


def test_the_misaligned_fleet_gains_from_fusion_and_finds_its_faults(tmp_path):
    assert main(["simulate", "misaligned", "--set", "duration=13", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["gospa_per_object"] < 0.75 * summary["alone"]["gospa_per_object"] and summary["false"] < 0.06
    assert min(summary[f"{part}_error_removed"] for part in ("pose", "yaw", "clock")) > 0.5
    found = {(finding["vehicle"], finding["key"].split()[0]) for finding in summary["findings"]}
    assert found >= {("askew", "mount"), ("late", "clock"), ("lost", "heading")}
    assert "pole" not in dict(found)
