"""Boxes, classes and what a vehicle has learned, through their messages' CDR form and back."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from made_up_runs import boxed, frame, picture, step

from dclmb_ros.bags.writer import _build, _types
from dclmb_ros.errors import BadMessage
from dclmb_ros.fusion.calibration import Calibration, Correction, Finding, Offset
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.posterior import RadarEstimate, Returns
from dclmb_ros.lmb.shape import SHAPE
from dclmb_ros.messages.autoware import tracked_objects
from dclmb_ros.messages.ros_output import as_recorded, encode_odometry
from dclmb_ros.messages.steps import detailed_step_fields, detailed_truth_fields, to_detailed_step, to_detailed_truth
from dclmb_ros.messages.track_messages import corrected_pose, extended_tracks
from dclmb_ros.messages.truth import PoseError
from dclmb_ros.vehicle.inputs import Input, Odometry

TRACKS = {1: (10, 0, -20, 0), 2: (0, 5), 3: (3, 3, 0, 1), 4: (9, 9)}
BOXES = [(16, 2.5, 0.1, "heavy"), (4.5, 1.8, 2.0, "car"), (0.3, 0.4, math.nan, "pedestrian"), None]
CORRECTION = Correction(1.0, -2.0, 0.1, np.array([[0.5, 0.1, 0.02], [0.1, 0.4, 0.03], [0.02, 0.03, 0.01]]), 0.05, 0.01)


def sent(name, fields):
    return _types().deserialize_cdr(_types().serialize_cdr(_build(name, fields), name), name)


def traffic():
    return replace(boxed(picture(1.0, TRACKS), BOXES), stationary=np.array([False, True, False, True]))


def test_extended_tracks_carry_box_and_class():
    lorry, car, walker, post = sent("dclmb_ros/msg/ExtendedTracks", extended_tracks(traffic(), 7, "map")).tracks
    assert (lorry.track.label, lorry.length, lorry.width, lorry.yaw) == pytest.approx((1, 16, 2.5, 0.1))
    names = [track.classification for track in (lorry, car, walker, post)]
    assert names == [post.HEAVY, post.CAR, post.PEDESTRIAN, post.UNKNOWN] and math.isnan(post.length)
    assert car.class_probabilities == pytest.approx([0.1, 0, 0, 0.9, 0])


def test_autoware_objects_have_class_and_box_and_stand_at_the_vehicles_height():
    objects = tracked_objects(traffic(), "map", height=512.0)["objects"]
    assert [o["classification"][0]["label"] for o in objects] == [2, 1, 7, 0]
    assert [sum(c["probability"] for c in o["classification"]) for o in objects] == pytest.approx([1] * 4)
    assert [o["shape"]["type"] for o in objects] == [0, 0, 1, 1]
    assert [o["shape"]["dimensions"]["x"] for o in objects] == pytest.approx([16, 4.5, 0.5, 1])
    assert [o["kinematics"]["orientation_availability"] for o in objects] == [2, 1, 2, 0]
    for o in objects:
        centre = o["kinematics"]["pose_with_covariance"]["pose"]["position"]["z"]
        assert centre - o["shape"]["dimensions"]["z"] / 2 == 512.0
    lorry = objects[0]["kinematics"]
    turn = lorry["pose_with_covariance"]["pose"]["orientation"]
    assert 2 * math.atan2(turn["z"], turn["w"]) == pytest.approx(0.1 - math.pi)
    assert lorry["twist_with_covariance"]["twist"]["linear"]["x"] == pytest.approx(20 * math.cos(0.1))


def test_a_cycle_is_a_motorcycle_to_autoware_when_it_is_too_fast_for_a_bicycle():
    cycles = boxed(picture(1.0, {1: (0, 0, 6, 0), 2: (9, 0, 0, 25)}), [(2, 0.7, 0, "cycle")] * 2)
    assert [o["classification"][0]["label"] for o in tracked_objects(cycles, "map")["objects"]] == [6, 5]


def test_the_flat_arrays_are_as_wide_as_their_message_says(repository):
    stated = dict(
        re.findall(r"(\d+) per (track|radar|other origin)", (repository / "msg/DetailedStep.msg").read_text())
    )
    widths = SHAPE.itemsize // 8, len(RadarEstimate._fields), len(Offset._fields)
    assert tuple(map(int, stated)) == widths


def test_the_corrected_pose_is_the_reported_one_plus_the_correction():
    own = replace(step("a", 1.0, {}, at=(100, 200)), calibration=Calibration(correction=CORRECTION), height=9.0)
    pose = sent("geometry_msgs/msg/PoseWithCovarianceStamped", corrected_pose(own, "map")).pose
    assert (pose.pose.position.x, pose.pose.position.y, pose.pose.position.z) == (101, 198, 9)
    assert pose.pose.orientation.z == pytest.approx(math.sin(0.05))
    assert pose.covariance[[0, 1, 5, 11, 35, 14]].tolist() == [0.5, 0.1, 0.02, 0.03, 0.01, 1e6]


def test_a_recorded_pose_keeps_its_height():
    odometry = as_recorded(Input(1.0, "a", Odometry(1.0, Pose(3.0, 4.0), 512.0))).message
    message = _types().deserialize_cdr(encode_odometry(odometry, "map", "a"), "nav_msgs/msg/Odometry")
    assert message.pose.pose.position.z == 512.0


def test_a_detailed_step_comes_back_whole():
    offsets, findings = (Offset(2, 1, 2, 0.1, 0.05, 0.2, 0.01, 0.02, True),), (Finding("clock", "Set the clock.", 2),)
    far = np.array([5e5, 5e6])
    scans = (
        Returns(np.add(far, [[1.5, 2.25], [3, 4]]), np.array([True, False])),
        Returns(np.zeros((0, 2)), np.zeros(0, bool)),
    )
    plain = step("a", 1.0, {}, at=far)
    learned = {"calibration": Calibration(offsets, CORRECTION, findings), "radars": (RadarEstimate(1, 1, 2, 3, 1, 5),)}
    full = replace(plain, fused=traffic(), returns=scans, height=3.0, **learned)
    for given in (plain, full):
        message = sent("dclmb_ros/msg/DetailedStep", detailed_step_fields(given))
        back = to_detailed_step(message)
        assert (back.radars, back.height, back.pose) == (given.radars, given.height, given.pose)
        assert back.fused.shape.tobytes() == given.fused.shape.tobytes()
        np.testing.assert_equal((back.returns, vars(back.calibration)), (given.returns, vars(given.calibration)))
    with pytest.raises(BadMessage, match="shape"):
        to_detailed_step(replace(message, moving=message.moving[:1]))


def test_detailed_truth_comes_back_whole():
    plain = frame(1.0, {"a": (0, 0), "b": (5, 5)})
    details = {"size": np.array([[4, 2], [np.nan] * 2]), "classes": ("car", ""), "seen_by": ((), ("a", "c"))}
    for given in (plain, replace(plain, errors={"a": PoseError(1, 2, 3, 4)}, **details)):
        back = to_detailed_truth(sent("dclmb_ros/msg/DetailedTruth", detailed_truth_fields(given, "map")))
        np.testing.assert_equal(vars(back), vars(given))
