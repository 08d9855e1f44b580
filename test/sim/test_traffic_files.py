import gzip
import math
import re
from pathlib import Path

import numpy as np
import pytest

from dclmb_ros.errors import InputError
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.sumo import read_time_steps
from dclmb_ros.sim.world import World

SUMO_FILE = Path(__file__).parent / "data" / "grid.fcd.xml"
"""Written by SUMO 1.28 for a 2 × 2 grid: four cars, a person on foot and a passenger."""
SHARED = Path(__file__).parents[3] / "shared" / "traffic"
ROWS = [(step / 2, car, 5.0 * step, 4.0 * car) for step in range(5) for car in range(10)]


def table(rows):
    return "time,id,x,y\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def world_of(tmp_path):
    def make(content, name="traffic.csv", overrides=None):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "scenario.yaml").write_text(f"traffic: {{file: {name}, equipped: 0.3, radars: []}}")
        return World(load_scenario(tmp_path / "scenario.yaml", overrides))

    return make


def truth(world):
    return {
        (round(frame.time * 10), name): [*frame.position[row], *frame.velocity[row], frame.yaw[row]]
        for frame, _ in world.run()
        for row, name in enumerate(frame.ids)
    }


def test_a_table_is_interpolated_and_a_seeded_share_equipped(world_of):
    world = world_of(table(ROWS))
    assert world.steps == 20 and truth(world)[7, "traffic_2"] == pytest.approx([7, 8, 10, 0, 0])
    assert len(world.fleet.vehicles) == 3
    assert {item.vehicle for _, inputs in world.run() for item in inputs} == set(world.fleet.vehicles)
    assert world_of(table(ROWS), overrides={"seed": 1}).fleet.vehicles.keys() != world.fleet.vehicles.keys()


def test_order_repeats_epoch_times_and_spreadsheet_habits_change_nothing(world_of):
    rows = [(1_700_000_000.3 + time, *rest) for time, *rest in ROWS[::-1] + ROWS[:3]]
    saved = world_of(table(rows).replace(",", ";").replace(".", ",").upper().encode("utf-16"))
    clean = world_of(table(ROWS))
    assert truth(saved) == truth(clean) and saved.fleet == clean.fleet


def test_types_give_kind_and_size(world_of):
    text = "time,id,x,y,type\n0,a,0,0,bus\n1,a,9,0,bus\n0,b,0,5,\n1,b,9,5,\n0,c,0,9,taxi\n1,c,9,9,taxi\n"
    frame, _ = next(world_of(text, overrides={"traffic.types": {"bus": {"kind": "heavy"}}}).run())
    assert (frame.classes, frame.size[:, 0].tolist()) == (("heavy", "car", "car"), [12, 4.5, 4.5])
    with pytest.raises(InputError, match="did you mean 'bus'"):
        world_of(text, overrides={"traffic.types": {"buss": {"kind": "heavy"}}})
    cars, vans = (
        next(world_of(SUMO_FILE.read_bytes(), "grid.xml", {"traffic.types": types}).run())[0]
        for types in ({}, {"DEFAULT_VEHTYPE": {"length": 6.5}})
    )
    assert vans.size[0, 0] == 6.5 and math.dist(cars.position[0], vans.position[0]) == pytest.approx(1.0)


def test_an_id_that_comes_back_was_off_the_road_between(world_of):
    rows = [(step / 10, "car", step, 0) for step in (0, 1, 2, 3, 50, 51, 90)]
    assert [step for step, _ in truth(world_of(table(rows)))] == [1, 2, 3, 50, 51, 90]


def test_any_ids_become_distinct_ros_names_beside_the_scenarios_own(world_of):
    rows = [(time, name, time, y) for time in (0, 1) for y, name in enumerate(["a.1", "a-1", "=é", "b"])]
    overrides = {"traffic.equipped": 1, "vehicles.traffic_b": {"id": 2, "pose": {}}}
    vehicles = world_of(table(rows), overrides=overrides).fleet.vehicles
    assert set(vehicles) == {"traffic_a_1", "traffic_a_1_2", "traffic", "traffic_b", "traffic_b_2"}
    assert sorted(vehicle.id for vehicle in vehicles.values()) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "no rows"),
        ([(0, 1, 0, 0), (1, 1, "nan", 0)], "line 3: x must be a finite number"),
        ([(0, 1, 0, 0), (0, 1, 5, 0)], "id '1' is in two places at time 0"),
        ([(1.7e12, 1, 0, 0)], "time must be in seconds"),
        ([(0, 1, 1e300, 0)], "must be metres"),
        ([(0, 1, 0, 0)], "nobody on the road"),
    ],
)
def test_a_bad_table_names_its_fault(world_of, rows, cause):
    with pytest.raises(InputError, match=cause):
        world_of(table(rows))


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")
@pytest.mark.parametrize("name", ["us101.csv", "lankershim.csv"])
def test_recorded_traffic_is_followed_exactly(world_of, name):
    states = truth(world_of((SHARED / name).read_bytes()))
    rows = [row for row in np.loadtxt(SHARED / name, delimiter=",", skiprows=1) if row[0] > 0]
    assert len(states) == len(rows)
    for time, car, x, y in rows:
        assert states[round(time * 10), f"traffic_{car:.0f}"][:2] == pytest.approx([x, y])


def test_sumo_gives_centres_headings_and_walkers_but_no_passengers(world_of):
    world = world_of(SUMO_FILE.read_bytes(), "grid.xml", {"traffic.equipped": 1})
    states, cars = truth(world), {f"traffic_{name}" for name in ("east_0", "east_1", "east_2", "west_0")}
    assert world.steps == 135 and set(world.fleet.vehicles) == cars
    assert {name for _, name in states} == cars | {"traffic_person_walker"}
    assert states[10, "traffic_east_0"] == pytest.approx([19.51 - 2.25, -1.6, 10.13, 0, 0])
    assert states[130, "traffic_east_1"] == pytest.approx([71.6, 30.09 - 2.25, 0, 12.12, math.pi / 2], abs=0.01)
    assert states[12, "traffic_east_0"][0] == pytest.approx(19.51 - 2.25 + 0.2 * 10.3, abs=0.02)


def test_skip_and_duration_choose_a_window_and_who_is_in_it(world_of):
    whole = truth(world_of(SUMO_FILE.read_bytes(), "grid.xml"))
    world = world_of(SUMO_FILE.read_bytes(), "grid.xml", {"traffic.skip": 1, "duration": 2, "traffic.equipped": 1})
    assert set(world.fleet.vehicles) == {"traffic_east_0", "traffic_west_0"}
    assert truth(world) == {(step - 10, name): state for (step, name), state in whole.items() if 10 < step <= 30}


def test_sumo_compressed_and_with_readable_times_is_the_same(world_of):
    text = SUMO_FILE.read_text()
    readable = re.sub(r'time="([\d.]+)"', lambda match: f'time="1:07:59:{float(match[1]):05.2f}"', text)
    assert truth(world_of(gzip.compress(readable.encode()), "grid.xml.gz")) == truth(world_of(text, "grid.xml"))


def test_sumo_is_read_as_it_is_needed(tmp_path):
    path = tmp_path / "long.xml"
    path.write_text("<fcd-export>" + "".join(f'<timestep time="{time}"/>' for time in range(20_000)) + "<<")
    steps = read_time_steps(path)
    assert next(steps).time == 0
    with pytest.raises(InputError, match="not valid XML"):
        list(steps)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</fcd-export>", "", "cut short"),
        ("fcd-export", "routes", "expected <fcd-export>.* got <routes>"),
        ("</output>", '<fcd-output.geo value="true"/></output>', "longitude and latitude"),
        ('x="14.65"', 'x="14,65"', "line 28: x must be a number"),
        (' angle="90.00"', "", "no attribute 'angle'"),
        ('time="1.00"', 'time="0.50"', "not later than 0.5"),
        ('id="west.0"', 'id="east.0"', "an id of its own"),
        ("<fcd-export ", '<!DOCTYPE a [<!ENTITY b "c">]><fcd-export ', "entity 'b'"),
    ],
)
def test_bad_floating_car_data_names_its_fault(world_of, old, new, cause):
    with pytest.raises(InputError, match=cause):
        world_of(SUMO_FILE.read_text().replace(old, new), "grid.xml")
