"""Scores where poses and clocks are wrong, and of sizes and classes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from made_up_runs import boxed, fleet_of, frame, picture, step, write

from dclmb_ros.fusion.calibration import Calibration, Correction
from dclmb_ros.messages.truth import PoseError

PAIR = {"a": (100, 0), "walker": (110, 0)}


def wrong(time, places, **errors):
    return replace(frame(time, places), errors={name: PoseError(*error) for name, error in errors.items()})


@pytest.mark.parametrize(("frame_name", "errors"), [("own", [0, math.sqrt(5)]), ("fleet", [math.sqrt(5), 0])])
def test_tracks_are_judged_in_the_frame_that_they_are_given_in(tmp_path, frame_name, errors):
    fleet, truth = fleet_of("a", consensus={"frame": frame_name}), wrong(1, PAIR, a=(1, 2))
    scored = [write(tmp_path, fleet, [truth, step("a", 1, {1: at})])["error_m"] for at in [(111, 2), (110, 0)]]
    assert scored == pytest.approx(errors)


def test_a_heading_error_turns_tracks_and_their_ellipses_about_the_vehicle(tmp_path):
    reported = step("a", 1, {1: (100, 12)})
    reported.fused.covariance[0, :2, :2] = np.diag([0.01, 1.0])
    summary = write(tmp_path, fleet_of("a"), [wrong(1, PAIR, a=(0, 0, math.pi / 2)), reported])
    assert (summary["error_m"], summary["inside_95"]) == (2, 1)


def test_a_vehicle_is_judged_on_its_own_clock(tmp_path):
    """The car stops at 1.2 s, so no track of another step can be moved to the right place."""
    places = {k / 10: {"a": (0, 0), "car": (min(k, 12), 0)} for k in range(10, 15)}
    events = [wrong(time, now, a=(0, 0, 0, 0.3)) for time, now in places.items()]
    events += [step("a", time + 0.3, {1: (*now["car"], 10 * (time < 1.2), 0)}) for time, now in places.items()]
    assert write(tmp_path, fleet_of("a"), events)["gospa"] == 0


def test_a_badly_surveyed_unit_covers_what_is_around_its_true_place(tmp_path):
    pole = {"id": 1, "pose": {"x": 4}, "radars": [{"topic": "radar", "max_range": 20}]}
    truth = wrong(1, {"inside": (-19, 0), "outside": (22, 0)}, pole=(4,))
    summary = write(tmp_path, fleet_of("", vehicles={"pole": pole}), [truth, step("pole", 1, {1: (-15, 0)})])
    assert (summary["objects_due"], summary["gospa"]) == (1, 0)


def test_how_much_of_its_error_a_correction_removes(tmp_path):
    correction = Correction(-3, -3, -0.03, np.eye(3), clock=0.01)
    events = [wrong(1, PAIR, a=(3, 4, 0.04, 0.02)), replace(step("a", 1, {}), calibration=Calibration((), correction))]
    summary = write(tmp_path, fleet_of("a"), events)
    assert [summary[f"pose_error_{end}"] for end in ("m", "left_m", "removed")] == [5, 1, 0.8]
    assert (summary["yaw_error_removed"], summary["clock_error_removed"]) == (0.75, -0.5)
    assert (summary["correction_offered"], summary["correction_inside_95"]) == (1, 1)
    assert summary["alone"]["pose_error_left_m"] == 5
    assert write(tmp_path, fleet_of("a"), [frame(1, PAIR), events[1]])["pose_error_m"] is None


def test_size_heading_and_class(tmp_path):
    places = {"a": (0, 0), "lorry": (10, 0), "car": (-10, 0), "walker": (0, 10)}
    size, classes = np.array([[4, 2], [16, 2.5], [4, 2], [0.4, 0.5]]), ("car", "heavy", "car", "pedestrian")
    truth, plain = replace(frame(1, places), size=size, classes=classes), step("a", 1, {})
    tracks = picture(1, {1: (10, 0), 2: (-10, 0), 3: (0, 10)})
    boxes = [(12, 2.5, math.pi + 0.1, "heavy"), (5, 1, -0.1, "cycle"), None]
    summary = write(tmp_path, fleet_of("a"), [truth, replace(plain, fused=boxed(tracks, boxes), alone=tracks)])
    keys = "length_error", "width_error", "heading_error_deg", "class_right"
    assert [summary[key] for key in keys] == pytest.approx([0.25, 0.25, math.degrees(0.1), 1 / 3], abs=1e-5)
    assert [summary["alone"][key] for key in keys] == [None] * 4


def test_what_nobody_sees_is_not_due_and_near_is_what_the_vehicle_sees_itself(tmp_path):
    places = {"a": (0, 0), "b": (50, 0), "own": (10, 0), "told": (12, 9), "hidden": (15, 0)}
    truth = replace(frame(1, places), seen_by=((), (), ("a",), ("b",), ()))
    scores = write(tmp_path, fleet_of("ab"), [truth, step("a", 1, {1: (10, 1), 2: (12, 12)})])["per_vehicle"]["a"]
    assert (scores["objects_due"], scores["error_m"], scores["near_error_m"]) == (2, 2, 1)
