"""Markers against the rules that RViz checks, and Autoware's objects. No ROS is needed."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader

from dclmb_ros.arrays import take_rows
from dclmb_ros.cli.track_bag import TrackBag
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.shape import CLASSES
from dclmb_ros.messages import canvas, markers, scene
from dclmb_ros.messages.autoware import tracked_objects
from dclmb_ros.messages.view import WINDOW, View, first_positions, fitting_scale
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
    return {marker["ns"]: marker for marker in array["markers"] if marker["action"] == canvas.ADD}


def points(marker):
    origin = marker["pose"]["position"]
    return np.array([(point["x"], point["y"]) for point in marker["points"]]) + np.array([origin["x"], origin["y"]])


def assert_valid(array):
    json.dumps(array, allow_nan=False)
    keys = [(marker.get("ns", ""), marker.get("id", 0)) for marker in array["markers"]]
    assert len(set(keys)) == len(keys)
    for marker in (marker for marker in array["markers"] if marker["action"] == canvas.ADD):
        assert marker["header"]["frame_id"] and marker["pose"]["orientation"] == {"w": 1.0}
        assert marker["lifetime"] != {"sec": 0, "nanosec": 0}
        assert min(marker["scale"].values()) > 0 and marker["color"]["a"] > 0
        if marker["type"] == canvas.TEXT:
            assert marker["text"].isascii() and " " not in marker["text"]
            continue
        assert marker["points"] and len(marker.get("colors", marker["points"])) == len(marker["points"])
        assert marker["type"] != canvas.LINE_LIST or len(marker["points"]) % 2 == 0
        assert max(abs(value) for point in marker["points"] for value in point.values()) < 1000


@pytest.fixture(scope="module")
def convoy():
    """Its fleet, and the steps of its first 1.5 s."""
    world = World(load_scenario("convoy", {"duration": 1.5}))
    return world.fleet, list(OfflineFleet(world.fleet).run(item for _, inputs in world.run() for item in inputs))


def test_a_whole_scene_at_utm_coordinates_is_valid(convoy):
    fleet, steps = convoy
    view, painter = scene.Scene(fleet), markers.TrackMarkers(1, "map", 0.1)
    for step in steps:
        view.add(step)
        for array in (*view.markers().values(), painter.draw(step.fused), painter.draw(Picture(step.fused.time))):
            assert_valid(array)
    assert_valid(view.truth_markers(next(World(load_scenario("convoy")).run())[0]))
    assert len(layers(view.markers()[scene.RADIO_LINKS])["radio_links"]["points"]) == 2 * 4
    assert set(fleet.vehicles) <= set(layers(view.markers()[scene.DETECTIONS]))  # One message holds them all.
    (local,) = view.local_frame()["transforms"]
    assert local["transform"]["translation"] == {"x": 500_000, "y": 5_300_000}
    shipped = yaml.safe_load((data_dir("config") / "dclmb.rviz").read_text())["Visualization Manager"]
    assert shipped["Global Options"]["Fixed Frame"] == local["child_frame_id"]
    frames = {transform["child_frame_id"] for transform in view.moving_frames()["transforms"]}
    assert {each["Target Frame"] for each in (shipped["Views"]["Current"], *shipped["Views"]["Saved"])} <= frames
    assert {display["Topic"]["Depth"] for display in shipped["Displays"] if "Topic" in display} == {1}


def test_tracks_are_boxes_with_their_class_where_they_are():
    seen = picture()
    seen.shape[["length", "width", "yaw"]][0] = 12.0, 2.5, np.pi / 2
    seen.shape["classes"][0, CLASSES.index("heavy")] = 0.9
    array = markers.TrackMarkers(1, "map", 0.1).draw(seen)
    drawn = layers(array)
    assert points(drawn["tracks"]).tolist() == [[X, Y], [X + 30, Y]]
    assert points(drawn["velocity"])[1].tolist() == [X, Y + 10 * markers.VELOCITY_SPAN]
    assert np.abs(points(drawn["boxes"]) - (X, Y)) == pytest.approx(np.full((8, 2), (1.25, 6.0)))
    assert points(drawn["through_neighbours"]).mean(axis=0) == pytest.approx([X + 30, Y], abs=1e-6)
    ellipse = points(drawn["covariance"])[:24] - (X, Y)
    assert (ellipse**2 / (4, 1)).sum(axis=1) == pytest.approx(5.991, abs=1e-6)
    heavy, unknown = (marker["text"] for marker in array["markers"] if marker.get("ns") == "labels")
    assert re.fullmatch(r"heavy:[A-Z]\d\d", heavy) and re.fullmatch(r"[A-Z]\d\d", unknown)


def test_labels_in_dense_traffic_are_bright_and_cover_no_other():
    traffic = take_rows(picture(), np.zeros(40, int))
    traffic.labels[:] += np.arange(40)
    traffic.mean[:, :2] += [(7.0 * place, 3.5 * lane) for lane in range(5) for place in range(8)]
    texts = [m for m in markers.TrackMarkers(1, "map", 0.1).draw(traffic)["markers"] if m.get("ns") == "labels"]
    assert len(texts) >= 20
    for one, other in itertools.combinations(texts, 2):
        across, up = (abs(one["pose"]["position"][axis] - other["pose"]["position"][axis]) for axis in "xy")
        assert across > 1.45 * one["scale"]["z"] or up > 0.75 * one["scale"]["z"]
    assert min(np.dot(markers.label_colour(label)[:3], (0.21, 0.72, 0.07)) for label in range(2000)) > 0.6


def test_the_view_moves_on_when_its_vehicle_leaves_unless_it_was_chosen(convoy):
    fleet, steps = convoy
    free, chosen = scene.Scene(fleet), scene.Scene(fleet, View("leader"))
    gone = None
    for step in steps:
        if step.fused.time > steps[0].fused.time + 0.65:
            gone = gone or free.shown
        for view, absent in ((free, gone), (chosen, gone and "leader")):
            if step.vehicle != absent:
                view.add(step)
                view.moving_frames()
    assert free.shown != gone and "labels" in layers(free.markers()[scene.TRACKS])
    assert chosen.shown == "leader" and not layers(chosen.markers()[scene.TRACKS])


def test_a_tracks_bag_shows_tracks_whatever_the_vehicles_are_called(convoy, tmp_path):
    fleet, steps = convoy
    with TrackBag(tmp_path / "bag", fleet) as bag:
        for step in steps:
            bag.add(step)
    with AnyReader([tmp_path / "bag"]) as reader:
        last = {connection.topic: (data, connection.msgtype) for connection, _, data in reader.messages()}
        for folder in (data_dir("config"), tmp_path / "bag"):
            displays = yaml.safe_load((folder / "dclmb.rviz").read_text())["Visualization Manager"]["Displays"]
            (topic,) = (display["Topic"]["Value"] for display in displays if display["Name"] == "Fused tracks")
            assert any(marker.points for marker in reader.deserialize(*last[topic]).markers)


def test_the_view_fits_the_fleet():
    world = World(load_scenario("convoy"))
    places = first_positions(world.fleet, (item for _, inputs in world.run() for item in inputs))
    assert len(places) == 5
    assert 0.5 < np.ptp(places, axis=0)[0] * fitting_scale(world.fleet, places) / WINDOW[0] < 0.9


def test_a_label_keeps_its_colour_and_a_dead_track_goes_away():
    painter, other = markers.TrackMarkers(1, "map", 0.1), markers.TrackMarkers(2, "map", 0.1)
    both = layers(painter.draw(picture()))
    later = take_rows(replace(picture(), time=picture().time + 0.3), np.array([1]))
    array = painter.draw(later)
    assert array["markers"][0]["action"] == canvas.DELETE_ALL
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
