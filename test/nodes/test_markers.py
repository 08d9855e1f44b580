"""Markers against the rules that RViz checks, and Autoware's objects. No ROS is needed."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml

from dclmb_ros.arrays import take_rows
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.messages import markers, scene
from dclmb_ros.messages.autoware import tracked_objects
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.resources import data_dir
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World

X, Y = 500_000.25, 5_300_000.125


def picture(time=1_750_000_000.0):
    """Two objects: one that vehicle 1 sees, driving north, and a standing one that only vehicle 2 sees."""
    return Picture(
        time,
        labels=np.array([17_500_000_000 << 28 | 1 << 12, 17_500_000_001 << 28 | 2 << 12]),
        existence=np.array([0.9, 0.8]),
        mean=np.array([[X, Y, 0, 10], [X + 30, Y, 0, 0]]),
        covariance=np.array([np.diag([4.0, 1, 9, 16])] * 2),
        age=np.zeros(2),
        member=np.array([-1, -1]),
        stationary=np.array([False, True]),
        support=np.fromiter([(1, 2), (2,)], object),
    )


def layers(array):
    return {marker["ns"]: marker for marker in array["markers"] if marker["action"] == markers.ADD}


def points(marker):
    origin = marker["pose"]["position"]
    return np.array([(point["x"], point["y"]) for point in marker["points"]]) + np.array([origin["x"], origin["y"]])


def assert_valid(array):
    json.dumps(array, allow_nan=False)
    keys = [(marker.get("ns", ""), marker.get("id", 0)) for marker in array["markers"]]
    assert len(set(keys)) == len(keys)
    for marker in (marker for marker in array["markers"] if marker["action"] == markers.ADD):
        assert marker["header"]["frame_id"] and marker["pose"]["orientation"] == {"w": 1.0}
        assert marker["lifetime"] != {"sec": 0, "nanosec": 0}
        assert min(marker["scale"].values()) > 0 and marker["color"]["a"] > 0
        if marker["type"] == markers.TEXT:
            assert marker["text"].isascii() and " " not in marker["text"]
            continue
        assert marker["points"] and len(marker.get("colors", marker["points"])) == len(marker["points"])
        assert marker["type"] != markers.LINE_LIST or len(marker["points"]) % 2 == 0
        assert max(abs(value) for point in marker["points"] for value in point.values()) < 1000


def test_a_whole_scene_at_utm_coordinates_is_valid():
    world = World(load_scenario("convoy", {"duration": 1}))
    periods, view, painter = list(world.run()), scene.Scene(world.fleet), markers.TrackMarkers(1, "map", 0.1)
    for step in OfflineFleet(world.fleet).run(item for _, inputs in periods for item in inputs):
        view.add(step)
        for array in (*view.markers().values(), painter.draw(step.fused), painter.draw(Picture(step.fused.time))):
            assert_valid(array)
    assert_valid(view.truth_markers(periods[-1][0]))
    assert len(layers(view.markers()[scene.RADIO_LINKS])["radio_links"]["points"]) == 2 * 4
    (local,) = view.local_frame()["transforms"]
    assert local["transform"]["translation"] == {"x": 500_000, "y": 5_300_000}
    shipped = yaml.safe_load((data_dir("config") / "dclmb.rviz").read_text())["Visualization Manager"]
    assert shipped["Global Options"]["Fixed Frame"] == local["child_frame_id"]
    frames = [transform["child_frame_id"] for transform in view.moving_frames()["transforms"]]
    assert shipped["Views"]["Current"]["Target Frame"] in frames


def test_tracks_are_drawn_where_they_are():
    drawn = layers(markers.TrackMarkers(1, "map", 0.1).draw(picture()))
    assert points(drawn["tracks"]).tolist() == [[X, Y], [X + 30, Y]]
    assert points(drawn["velocity"])[1].tolist() == [X, Y + 10]
    assert points(drawn["through_neighbours"]).mean(axis=0) == pytest.approx([X + 30, Y], abs=1e-6)
    ellipse = points(drawn["covariance"])[:32] - (X, Y)
    assert (ellipse**2 / (4, 1)).sum(axis=1) == pytest.approx(5.991, abs=1e-6)


def test_a_label_keeps_its_colour_and_a_dead_track_goes_away():
    painter, other = markers.TrackMarkers(1, "map", 0.1), markers.TrackMarkers(2, "map", 0.1)
    both = layers(painter.draw(picture()))
    later = take_rows(replace(picture(), time=picture().time + 0.3), np.array([1]))
    array = painter.draw(later)
    assert array["markers"][0]["action"] == markers.DELETE_ALL
    assert np.all(points(layers(array)["trails"]) == (X + 30, Y))
    assert layers(other.draw(later))["tracks"]["colors"] == both["tracks"]["colors"][1:] != both["tracks"]["colors"][:1]


def test_autoware_objects_have_their_twist_in_their_own_frame():
    driving, standing = tracked_objects(picture(), "map")["objects"]
    twist, pose = driving["kinematics"]["twist_with_covariance"], driving["kinematics"]["pose_with_covariance"]
    assert twist["twist"]["linear"] == pytest.approx({"x": 10, "y": 0})
    assert twist["covariance"][[0, 7]] == pytest.approx([16, 9])
    assert pose["pose"]["orientation"] == pytest.approx({"z": 0.5**0.5, "w": 0.5**0.5})
    assert standing["kinematics"]["is_stationary"] and standing["kinematics"]["orientation_availability"] == 0
    again = tracked_objects(take_rows(picture(5.0), np.array([1])), "map")["objects"][0]
    assert bytes(again["object_id"]["uuid"]) == bytes(standing["object_id"]["uuid"])
    assert bytes(again["object_id"]["uuid"]) != bytes(driving["object_id"]["uuid"])
