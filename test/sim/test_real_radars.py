"""Sizes, strengths and ghosts, and radars that differ from what the filter is told."""

import math

import numpy as np
import pytest
from sim_kit import EXACT, from_pole, messages, places, run

from dclmb_ros.settings import Assumed, build
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Scan

QUICK = EXACT | {"rate": 100}
MANY = QUICK | {"returns_per_object": "many"}
RAIL = {"line": [[-1, 5], [55, 5]], "spacing": 1000, "mirror": 1}


def together(scans):
    """Every return as x + iy, with its range rate."""
    return np.concatenate([s.points for s in scans]) @ [1, 1j], np.concatenate([s.range_rate for s in scans])


def test_a_kind_gives_a_size_and_a_size_a_class():
    bodies = [{"kind": "heavy"}, {"kind": "cycle", "length": 3}, {"length": 0.4}, {"length": 9}, {}]
    users = {f"user_{i}": body | {"pose": {"x": 20 * i}} for i, body in enumerate(bodies)}
    ((frame, _),) = run(duration=0.1, vehicles={"pole": {"id": 1, "pose": {}}}, road_users=users)
    assert dict(zip(frame.size[:, 0].tolist(), frame.classes, strict=True)) == {
        12: "heavy",
        3: "cycle",
        0.4: "pedestrian",
        9: "heavy",
        4.5: "car",
    }


def test_the_actual_figures_drive_the_radar_and_the_filter_is_told_only_the_others():
    radar = {"sigma_range": 0.1, "rate": 100, "actual": {"sigma_range": 0.6, "clutter_per_scan": 0}}
    returns, _ = together([s for s in from_pole(radar, 5, road_users={"car": {"pose": {"x": 30}}}) if len(s.points)])
    assert abs(returns).std() == pytest.approx(0.6, rel=0.1)
    world = World(build(Scenario, {"duration": 1, "vehicles": {"pole": {"id": 1, "pose": {}, "radars": [radar]}}}))
    (told,) = world.fleet.vehicles["pole"].radars
    assert told.sigma_range == 0.1 and isinstance(told.clutter_per_scan, Assumed)
    assert "clutter_per_scan" not in world.fleet.to_yaml()


def test_cross_sections_follow_size_and_change_no_return():
    users = {"lorry": {"kind": "heavy", "pose": {"x": 30}}, "walker": {"kind": "pedestrian", "pose": {"x": -30}}}
    plain, scans = (from_pole(QUICK | {"rcs": rcs}, 5, road_users=users) for rcs in (False, True))
    returns, area = together(scans)[0], 10 ** (np.concatenate([scan.attributes.rcs for scan in scans]) / 10)
    assert [area[returns.real > 0].mean(), area[returns.real < 0].mean()] == pytest.approx([30, 0.2], rel=0.15)
    assert np.array_equal(together(plain)[0], returns) and plain[0].attributes.rcs is None


def test_weak_returns_fade_with_the_fourth_power_of_range():
    users = {name: {"length": 1, "width": 1, "pose": {"x": x}} for name, x in {"near": -25, "far": 49.9}.items()}
    scans = [scan for scan in from_pole(QUICK | {"sensitivity": 0}, 6, road_users=users) if len(scan.points)]
    returns, _ = together(scans)
    shares = [(returns.real < 0).sum() / 600, (returns.real > 0).sum() / 600]
    assert shares == pytest.approx([math.exp(-1 / 16), math.exp(-1)], abs=0.05)


def test_a_rail_shows_the_image_and_both_mixed_paths():
    car = {"car": {"path": [[0, 19, 0], [1, 29, 0]]}}
    radar, image = EXACT | {"fov_deg": 170}, 20 + 10j
    scans = [from_pole(radar, road_users=car, reflectors=[RAIL], seed=seed)[0] for seed in range(12)]
    seen = {(round(z.real, 1), round(z.imag, 1), round(rate, 1)) for z, rate in zip(*together(scans), strict=True)}
    distance, rate = (20 + abs(image)) / 2, (10 + 10 * 20 / abs(image)) / 2
    paths = [(20, 10), (image, 10 * 20 / abs(image)), (distance, rate), (distance * image / abs(image), rate)]
    assert seen == {(round(z.real, 1), round(z.imag, 1), round(rate, 1)) for z, rate in paths}


@pytest.mark.parametrize(
    ("rail", "y"), [({"mirror": 0}, 0), ({"line": [[30, 5], [55, 5]]}, 0), ({"mirror": 0.1}, 0), ({}, 8)]
)
def test_no_image_without_a_bright_stretch_in_between_or_of_what_is_behind_it(rail, y):
    scans = from_pole(QUICK, 0.3, road_users={"car": {"pose": {"x": 20, "y": y}}}, reflectors=[RAIL | rail])
    assert {len(scan.points) for scan in scans} == {2}  # The car, and the rail's one reflector


def test_a_second_bounce_doubles_range_and_rate_of_what_is_near():
    users = {"near": {"path": [[0, 9.7, 0], [1, 12.7, 0]]}, "far": {"pose": {"y": 22}}}
    (scan,) = from_pole(EXACT | {"ghosts": {"bounces": 1}}, road_users=users)
    assert places(scan) == [[0, 22], [10, 0], [20, 0]]
    assert sorted(scan.range_rate) == pytest.approx([0, 3, 6], abs=0.01)


def test_wheels_move_at_up_to_twice_the_speed():
    car = {"car": {"path": [[0, 20, 0], [2, 40, 0]]}}
    _, rates = together(from_pole(MANY | {"ghosts": {"wheels": 0.3}}, 1.9, road_users=car))
    assert np.mean(abs(rates - 10) > 0.1) == pytest.approx(0.3, abs=0.06)
    assert [rates.min(), rates.mean(), rates.max()] == pytest.approx([0, 10, 20], abs=0.5)


def test_phantoms_keep_pace_and_last():
    radar = EXACT | {"ghosts": {"phantoms": 20}}
    scans = messages(run(vehicles={"car": {"id": 1, "path": [[0, 0, 0], [4, 80, 0]], "radars": [radar]}}), Scan)
    first, later = (scan.points @ [1, 1j] for scan in (scans[0], scans[5]))
    assert 0.5 < np.mean(abs(first[:, None] - later).min(axis=1) < 0.01) < 1
    returns, rates = together(scans)
    assert abs(rates).max() < 0.01 and len(returns) / len(scans) == pytest.approx(20, abs=7)


def test_the_truth_can_say_who_sees_whom():
    users = {"lorry": {"kind": "heavy", "pose": {"x": 15}}, "hidden": {"pose": {"x": 30}}}
    radars = [MANY | {"occlusion": True}]
    poles = {"west": {"id": 1, "pose": {}, "radars": radars}, "north": {"id": 2, "pose": {"x": 60, "y": 30}}}
    ((frame, _),) = run(duration=0.1, vehicles=poles, road_users=users, score_hidden=False)
    assert dict(zip(frame.ids, frame.seen_by, strict=True)) == {"lorry": ("west",), "hidden": ("north",)}
