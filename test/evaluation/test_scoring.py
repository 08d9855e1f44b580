"""What is due to a vehicle, and what counts for and against it."""

import numpy as np
import pytest
from made_up_runs import fleet_of, frame, step, write

from dclmb_ros.evaluation.reach import Reach

CHAIN = {"a": (0, 0), "b": (70, 0), "c": (140, 0), "near_a": (5, 0), "near_b": (75, 0), "near_c": (145, 0)}
PAIR = {"a": (0, 0), "walker": (10, 0), "far": (500, 0)}


def due(fleet, truth, reach=None):
    situation = (reach or Reach(fleet)).situation(truth)
    return {
        name: {truth.ids[row] for row in rows} for name, rows in zip(situation.vehicles, situation.due, strict=True)
    }


@pytest.mark.parametrize("fusion", ["provenance", "none", "central"])
@pytest.mark.parametrize("rounds", [0, 1, 2])
def test_each_round_reaches_one_hop_further_in_every_mode(rounds, fusion):
    fleet = fleet_of("abc", fusion=fusion, consensus={"rounds": rounds})
    assert due(fleet, frame(1, CHAIN))["a"] == set(["near_a", "near_b", "near_c"][: rounds + 1])


def test_a_fleet_member_is_due_only_where_another_radar_covers_it():
    assert due(fleet_of("abc"), frame(1, {"a": (0, 0), "b": (10, 0), "c": (60, 0)})) == {
        "a": {"b"},
        "b": {"a"},
        "c": {"a", "b"},
    }


def test_a_sector_turns_with_its_vehicle_and_its_mount():
    fleet = fleet_of("a", {"fov_deg": 60, "mount": {"x": 2, "yaw_deg": 90}})
    places = {"a": (0, 0), "left": (-10, 2), "ahead": (0, 10), "right": (10, 2), "edge": (-19.9, 2), "out": (-20.1, 2)}
    assert due(fleet, frame(1, places, yaw=np.pi / 2)) == {"a": {"left", "edge"}}


def test_without_yaw_a_vehicle_faces_where_it_last_drove():
    fleet = fleet_of("a", {"fov_deg": 60})
    reach, others = Reach(fleet), {"north": (0, 10), "east": (10, 0)}
    seen = [due(fleet, frame(k, {"a": (0, y), **others}, np.nan), reach)["a"] for k, y in enumerate([0, 1, 1])]
    assert seen[1:] == [{"north"}, {"north"}]


def test_a_fixed_unit_is_always_there_and_an_absent_vehicle_relays_nothing():
    post = {"id": 9, "pose": {"x": 140}, "radars": [{"topic": "radar"}]}
    places = {name: at for name, at in CHAIN.items() if name not in "bc"}
    assert due(fleet_of("ab", vehicles={"post": post}), frame(1, places)) == {"a": {"near_a"}, "post": {"near_c"}}


@pytest.mark.parametrize(
    ("tracks", "gospa", "bias"),
    [
        ({1: (10, 1)}, 1.0, 0),
        ({1: (10, 1), 2: (500, 3)}, 1.0, 0),
        ({1: (10, 1), 2: (0, 0)}, 3.5, 1),
        ({1: (10, 1), 2: (10, -2)}, 3.5, 1),
        ({1: (10, 1), 2: (500, 0), 3: (500, 1)}, 3.5, 1),
        ({1: (10, 6)}, 5.0, 0),
        ({}, 2.5, -1),
    ],
    ids=["right", "not due", "itself", "twice", "twice and not due", "too far", "nothing"],
)
def test_what_a_track_costs(tmp_path, tracks, gospa, bias):
    summary = write(tmp_path, fleet_of("a"), [frame(1, PAIR), step("a", 1, tracks)])
    assert (summary["gospa"], summary["cardinality_bias"], summary["cardinality_error"]) == (gospa, bias, abs(bias))
    assert summary["gospa"] == summary["gospa_localisation"] + summary["gospa_missed"] + summary["gospa_false"]


def test_a_right_track_that_is_not_due_leaves_ospa_alone(tmp_path):
    summary = write(tmp_path, fleet_of("a"), [frame(1, PAIR), step("a", 1, {1: (10, 1), 2: (500, 3)})])
    assert summary["ospa"] == summary["ospa2"] == 1.0


def test_gospa_is_a_mean_over_steps_and_also_given_per_object(tmp_path):
    places = {"a": (0, 0), "one": (10, 0), "two": (-10, 0)}
    summary = write(tmp_path, fleet_of("a"), [frame(1, places), step("a", 1, {1: (10, 1), 2: (-10, 2)}, {1: (10, 1)})])
    assert (summary["gospa"], summary["gospa_per_object"], summary["coverage"]) == (3.0, 1.5, 1.0)
    assert (summary["alone"]["gospa"], summary["alone"]["coverage"]) == (3.5, 0.5)


def test_who_is_scored(tmp_path):
    """a is; b is on the road but silent; c is not on the road; the second step has no truth."""
    events = [frame(1, PAIR | {"b": (0, 40)}), step("a", 1, {1: (10, 0)}), step("c", 1, {1: (99, 0)})]
    summary = write(tmp_path, fleet_of("abc"), [*events, step("a", 1.1, {1: (99, 0)})])
    assert {name: scores["missed"] for name, scores in summary["per_vehicle"].items()} == {"a": 0, "b": 1}
    assert (summary["scored_steps"], summary["false"]) == (2, 0)


def test_label_switches_and_agreement(tmp_path):
    events = []
    for k, label in enumerate([1, 1, None, 2, 2]):
        events += [frame(k, PAIR | {"b": (0, 40)}), step("a", k, {label: (10, 0)} if label else {})]
        events += [step("b", k, {2: (10, 0)})]
    summary = write(tmp_path, fleet_of("ab"), events)
    assert (summary["label_switches"], summary["label_agreement"]) == (1, 0.5)
    assert summary["switches_per_1000"] == pytest.approx(1000 / 9)


def test_the_95_percent_ellipse(tmp_path):
    errors = [2.4, 2.5, 0.1, 0.2]
    events = [event for k, e in enumerate(errors) for event in (frame(k, PAIR), step("a", k, {1: (10, e)}))]
    assert write(tmp_path, fleet_of("a"), events)["inside_95"] == 0.75
