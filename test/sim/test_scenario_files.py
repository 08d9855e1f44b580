import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from dclmb_ros.errors import InputError
from dclmb_ros.sim import equipment
from dclmb_ros.sim import scenario as schema
from dclmb_ros.sim.scenario import load_scenario, shipped_scenarios
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Scan

PAGE = Path(__file__).parents[2] / "docs" / "scenarios.md"
CAR = "vehicles: {car: {id: 1, path: [[0, 0, 0], [1, 10, 0]]}}\n"


def frames_of(name, overrides=None):
    return [frame for frame, _ in World(load_scenario(name, overrides)).run()]


def test_paper_keeps_the_papers_timetable_and_plausible_motion():
    frames = frames_of("paper", {"vehicles.*.radars": []})
    entries = [1, 32, 2, 22, 52, 12, 12, 2, 72, 52]
    exits = [232, 274, 224, 155, 289, 153, 211, 193, 311, 205]
    for number, (first, last) in enumerate(zip(entries, exits, strict=True), 1):
        name = f"vehicle_{number}"
        present = [frame for frame in frames if name in frame.ids]
        assert [frame.time for frame in present] == [k / 10 for k in range(first, last + 1)]
        velocity = np.array([frame.velocity[frame.ids.index(name)] for frame in present])
        assert 4 < np.hypot(*np.diff(velocity, axis=0).T).max() / 0.1 < 9.5
    assert all("roadside" not in frame.ids and np.abs(frame.position).max() <= 100 for frame in frames)
    ranges = sorted(v.radars[0].max_range for v in World(load_scenario("paper")).fleet.vehicles.values())
    assert ranges == [50] * 10 + [120]


def test_only_the_neighbour_sees_the_pedestrian_before_the_kerb():
    exact = {"clutter_per_scan": 0, "detection_probability": 1, "sigma_range": 0.001, "sigma_azimuth_deg": 0.001}
    world = World(load_scenario("occluded_crossing", {f"vehicles.*.radars.0.{k}": v for k, v in exact.items()}))
    seen = {"ego": [], "neighbour": []}
    for frame, inputs in world.run():
        place = dict(zip(frame.ids, frame.position @ [1, 1j], strict=True))
        for item in (item for item in inputs if isinstance(item.message, Scan)):
            heading = np.exp(1j * frame.yaw[frame.ids.index(item.vehicle)])
            returns = place[item.vehicle] + heading * (2.25 + item.message.points @ [1, 1j])
            if np.any(abs(returns - place["pedestrian"]) < 0.1):
                seen[item.vehicle].append(frame.time)
    assert 6.5 < seen["ego"][0] < 9
    assert seen["neighbour"][:90] == [k / 10 for k in range(1, 91)]


def test_the_convoy_is_a_chain_of_single_hops():
    for frame in frames_of("convoy", {"vehicles.*.radars": [], "vehicles.*.odometry.rate": 1}):
        x = np.array([frame.position[frame.ids.index(n), 0] for n in ("last", "fourth", "third", "second", "leader")])
        assert np.all(np.diff(x) < 80) and np.all(x[2:] - x[:-2] > 80)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_crowd_comes_down_to_half_a_metre_and_no_closer(seed):
    frames = frames_of("crowd", {"seed": seed, "vehicles.*.radars": []})
    rows = [row for row, name in enumerate(frames[0].ids) if name.startswith("pedestrian")]
    assert len(rows) == 50
    assert 0.5 <= min(pdist(frame.position[rows]).min() for frame in frames) < 0.55
    speed = np.array([np.hypot(*frame.velocity[rows].T) for frame in frames])
    assert speed.max() < 3 and 0.8 < np.median(speed) < 1.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CAR + "durration: 3", "unknown key 'durration'; did you mean 'duration'"),
        ("", "nobody has a radar"),
        ("vehicles: {car: {id: 1}}", "vehicles.car: give either a path"),
        ("vehicles: {car: {id: 1, path: [[0, 0, 0]]}}", "at least two waypoints"),
        ("vehicles: {car: {id: 1, path: [[0, 0], [1, 1]]}}", "vehicles.car.path.0: expected 3 values"),
        ("vehicles: {car: {id: 1, path: [[2, 0, 0], [1, 1, 0]]}}", "path.1: time 1 is not later than 2"),
        ("vehicles: {car: {id: 1, path: [[0, 0, 0], [1e6, 1, 0]]}}", "beyond the limit of 86,400 s"),
        ("vehicles: {car: {id: 1, path: [[0, 0, 0], [1, 5e5, 0]]}}", "limit of 200 m/s"),
        ("vehicles: {a: {id: 1, pose: {}}, b: {id: 1, pose: {}}}", "same id 1"),
        ("vehicles: {my car: {id: 1, pose: {}}}", "no ROS name"),
        ("vehicles: {pole: {id: 1, pose: {}}}", "give a duration"),
        ("vehicles: {pole: {id: 1, pose: {}, radars: [{mount: {pitch_deg: 3}}]}}", "world is flat"),
        (CAR + "road_users: {car: {pose: {}}}", "'car' is both"),
        (CAR + "crowd: {count: 50, length: 3, width: 3}", "need 50 m²"),
        (CAR + "crowd: {count: 1, length: 3, width: 3}\nroad_users: {pedestrian_1: {pose: {}}}", "one of the crowd"),
        (CAR + "reflectors: [{line: [[0, 0], [1e6, 0]], spacing: 0.01}]", "limit of 1,000,000"),
        (CAR + "traffic: {file: absent.csv}", "cannot read .*absent.csv"),
    ],
)
def test_a_bad_scenario_names_its_fault(tmp_path, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        World(load_scenario(tmp_path / "bad.yaml"))


def test_an_unknown_name_suggests_a_shipped_scenario():
    with pytest.raises(InputError, match="did you mean 'convoy'"):
        load_scenario("konvoy")


def test_the_manual_names_every_key_and_scenario():
    groups = [schema.Scenario, schema.Origin, schema.Vehicle, schema.Traffic, schema.Crowd, schema.Reflectors]
    groups += [equipment.RadarSetup, equipment.OdometrySetup, equipment.Ghosts, equipment.PoseFault]
    keys = {field.name for group in groups for field in fields(group)}
    assert keys | set(shipped_scenarios()) <= set(re.findall(r"`(\w+)`", PAGE.read_text(encoding="utf-8")))


def test_the_manuals_example_runs(tmp_path):
    (tmp_path / "mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1])
    frames = frames_of(tmp_path / "mine.yaml")
    assert len(frames) == 100 and frames[49].ids == ("car", "walker")
    assert frames[49].position[0].tolist() == [-10, 0] and not frames[49].velocity[0].any()
