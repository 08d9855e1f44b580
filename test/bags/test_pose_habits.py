"""Each way to give a pose: the draft finds it, and the detections land where the things are."""

import cmath
import math

import numpy as np
import pytest
from bag_samples import EPOCH, SECOND
from habit_kit import (
    SPEED,
    START,
    YAW,
    assert_true_to_life,
    at_the_filter,
    bag_of,
    drafted,
    links,
    make,
    mounted,
    ns,
    odometry,
    place,
    plain_poses,
    scans,
    seen,
    stream,
    ticks,
)
from habit_messages import fix, imu, local, stamped, tree
from pyproj import Geod, Proj

from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main
from dclmb_ros.errors import InputError
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.tracker import Tracker

DATUM = {"datum": {"latitude": 48.0, "longitude": 11.0}}


def odom(**changes):
    def message(t):
        at, yaw = place(t)
        return odometry(t, at, **{"yaw": yaw} | {key: change(yaw) for key, change in changes.items()})

    return stream("/car/odom", message)


def world_twist(yaw):
    return cmath.rect(SPEED, yaw)


def compass(yaw):
    return math.pi / 2 - yaw


def rigged():
    parts = ("base_link", "gps", -1 + 0.4j, 0.0), ("base_link", "imu", 0j, 1.0)
    fixes = stream("/car/fix", lambda t: fix(t, -1 + 0.4j, "gps"), 10)
    return [
        (ns(0), "/tf_static", links(0, *parts)),
        *fixes,
        *stream("/car/imu", lambda t: imu(t, lambda y: y + 1, "imu")),
    ]


def z_down():
    """As a flight controller gives it: x forward, y right."""
    flip = links(0, ("base_link", "frd", 0j, 0.0))
    flip.transforms[0].transform.rotation = make("geometry_msgs/Quaternion", x=1.0)

    def message(t):
        at, yaw = place(t)
        pose = odometry(t, at, 0.0, child="frd", yaw_rate=-START.yaw_rate)
        pose.pose.pose.orientation = make("geometry_msgs/Quaternion", x=math.cos(yaw / 2), y=math.sin(yaw / 2))
        return pose

    return [(ns(0), "/tf_static", flip), *stream("/car/odom", message)]


SOURCES = {
    "plain": (plain_poses, {"odometry": "/car/odom", "heading": "enu", "twist": "body", "clock": "ros"}),
    "own odom frame": (lambda: tree() + stream("/car/odom", lambda t: odometry(t, *local(t), frame="odom")), {}),
    "tf alone": (tree, {"odometry": "/tf", "base_frame": "base_link"}),
    "namespaced tf": (lambda: tree("/car/tf"), {"odometry": "/car/tf"}),
    "pose": (lambda: stream("/car/pose", lambda t: stamped("PoseStamped", t)), {"odometry": "/car/pose"}),
    "pose with covariance": (lambda: stream("/car/amcl", lambda t: stamped("PoseWithCovarianceStamped", t)), {}),
    "fix and imu": (lambda: stream("/car/imu", imu) + stream("/car/fix", fix), {"imu": "/car/imu"}),
    "antenna and turned imu": (rigged, {"heading_offset_deg": 0}),
    "fix alone": (lambda: stream("/car/fix", fix), {"heading": "course"}),
    "compass imu": (
        lambda: stream("/car/imu", lambda t: imu(t, compass)) + stream("/car/fix", fix),
        {"heading": "compass"},
    ),
    "imu with zero at north": (
        lambda: stream("/car/imu", lambda t: imu(t, lambda yaw: yaw - math.pi / 2)) + stream("/car/fix", fix),
        {"heading_offset_deg": 90},
    ),
    "gyro alone": (
        lambda: stream("/car/imu", lambda t: imu(t, orientation_covariance=[-1] + [0] * 8)) + stream("/car/fix", fix),
        {"heading": "course"},
    ),
    "no heading": (lambda: odom(yaw=lambda _: 0.0, twist=lambda _: 0j, yaw_rate=lambda _: 0.0), {"heading": "course"}),
    "no heading, world twist": (
        lambda: odom(yaw=lambda _: 0.0, twist=world_twist),
        {"heading": "course", "twist": "world"},
    ),
    "compass": (lambda: odom(yaw=compass, yaw_rate=lambda _: -START.yaw_rate), {"heading": "compass"}),
    "stuck heading": (lambda: odom(yaw=lambda _: 0.5), {"heading": "course"}),
    "of a frame with z down": (z_down, {"base_frame": "base_link"}),
    "world twist": (lambda: odom(twist=world_twist), {"twist": "world", "heading": "enu"}),
    "twist in km/h": (lambda: odom(twist=lambda _: 3.6 * SPEED + 0j), {"twist": "none"}),
    "once a second": (lambda: plain_poses(rate=1), {}),
    "on TAI": (lambda: stream("/car/odom", lambda t: odometry(t + 37, *place(t))), {"time_offset": -37}),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_of_poses(tmp_path, name):
    messages, keys = SOURCES[name]
    bag = bag_of(tmp_path, mounted(), messages(), scans())
    fleet = drafted(tmp_path, bag, overrides=DATUM)
    (vehicle,) = fleet.vehicles.values()
    assert {key: getattr(vehicle, key) for key in keys} == keys and fleet.frame_id == "map"
    prepared, warnings = at_the_filter([bag], fleet)
    assert_true_to_life(prepared, metres=0.15, share=0.97)
    assert not warnings


@pytest.mark.parametrize(
    ("name", "advice"),
    [("compass", "heading: compass"), ("world twist", "twist: world"), ("no heading", "heading: course")],
)
def test_a_wrong_configuration_is_told_its_key(tmp_path, name, advice):
    bag = bag_of(tmp_path, mounted(), SOURCES[name][0](), scans())
    fleet = drafted(tmp_path, bag, overrides={"vehicles.car.heading": "enu", "vehicles.car.twist": "body"})
    assert any(text.endswith(f"set {advice}") for text in at_the_filter([bag], fleet)[1])


def test_without_a_datum_a_fix_is_in_utm_and_its_heading_is_turned_to_the_grid(tmp_path):
    bag = bag_of(tmp_path, mounted(), stream("/car/imu", imu), stream("/car/fix", fix), scans())
    time, _, detections, _ = at_the_filter([bag], drafted(tmp_path, bag))[0][20]
    world = seen(time - EPOCH / SECOND).world
    ones = np.ones(len(world))
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(11 * ones, 48 * ones, 90 - np.angle(world, deg=True), abs(world))
    assert detections.position == pytest.approx(np.transpose(Proj("EPSG:32632")(longitude, latitude)), abs=0.05)


def test_a_lost_fix_is_counted(tmp_path):
    bag = bag_of(tmp_path, mounted(), stream("/car/fix", lambda t: fix(t, status=-1 if t == 2 else 0)), scans())
    prepared, (warning,) = at_the_filter([bag], drafted(tmp_path, bag, overrides=DATUM))
    assert_true_to_life(prepared, metres=0.15, share=0.97)
    assert "no_fix" in warning


def test_the_height_of_the_pose_reaches_the_posterior(tmp_path):
    bag = bag_of(tmp_path, mounted(), stream("/car/odom", lambda t: odometry(t, *place(t), z=41.5)), scans())
    tracker = Tracker(fleet := drafted(tmp_path, bag), "car")
    results = [tracker.add(item.message, item.received) for item in list(read_inputs([bag], fleet))[:12]]
    assert {result.height for result in results if result is not None} == {41.5}


@pytest.mark.parametrize("topic", ["/tf_static", "/tf", "/car/tf"])
def test_a_mount_that_is_left_out_comes_from_the_transforms_and_into_a_recording(tmp_path, topic):
    mounts = [item for t in ticks(2) for item in mounted(topic, t)]
    bag = bag_of(tmp_path, mounts, plain_poses(), scans())
    (tmp_path / "f.yaml").write_text(
        "vehicles: {car: {id: 1, odometry: odom, radars: [{topic: radar, max_range: 90}]}}"
    )
    prepared, warnings = at_the_filter([bag], load_fleet(tmp_path / "f.yaml"))
    assert_true_to_life(prepared)
    assert not warnings
    if topic == "/tf":
        assert (
            main(["replay", str(bag), "--config", str(tmp_path / "f.yaml"), "--record", "--out", str(tmp_path / "o")])
            == 0
        )
        assert_true_to_life(at_the_filter([tmp_path / "o/bag"], load_fleet(tmp_path / "o/fleet.yaml"))[0])


def test_a_mount_that_contradicts_the_transforms_is_named(tmp_path):
    bag = bag_of(tmp_path, mounted(), plain_poses(), scans())
    _, warnings = at_the_filter([bag], drafted(tmp_path, bag, overrides={"vehicles.car.radars.0.mount.x": 0}))
    assert "set mount: {x: 3.0, y: 0.5, yaw_deg: 15.0" in warnings[0]


def test_poses_and_transforms_in_another_bag_than_the_scans(tmp_path):
    bags = [bag_of(tmp_path, mounted(), tree(), name="a"), bag_of(tmp_path, scans(), name="b")]
    assert_true_to_life(at_the_filter(bags, drafted(tmp_path, *bags))[0], metres=0.15, share=0.97)


def two_cars(*more, frame="map"):
    poses = [stream(f"/{car}/odom", lambda t: odometry(t, *local(t), frame=frame.format(car))) for car in "ab"]  # noqa: B023
    return *poses, scans(topic="/a/radar"), scans(topic="/b/radar"), *more


def test_one_frame_name_with_two_mounts_is_not_guessed(tmp_path, capsys):
    other = [(ns(0), "/tf_static", links(0, ("base_link", "radar", -1 + 0j, math.pi)))]
    fleet = drafted(tmp_path, bag := bag_of(tmp_path, *two_cars(mounted(), other)))
    assert [v.radars[0].mount.stated for v in fleet.vehicles.values()] == [False, False]
    assert "same frame names" in capsys.readouterr().err
    assert "same frame names" in at_the_filter([bag], fleet)[1][0]


def test_two_cars_on_one_tf_with_the_same_names_are_refused(tmp_path, capsys):
    moving = [
        stream("/tf", lambda t, d=d: links(t, ("map", "base_link", place(t)[0] + d, YAW)), 20, d / 999) for d in (9, 30)
    ]
    bag = bag_of(tmp_path, mounted(), *moving, scans(topic="/a/radar"), scans(topic="/b/radar"))
    assert main(["inspect", str(bag), "--draft-config", str(tmp_path / "f.yaml")]) == 2
    assert "several poses at once" in capsys.readouterr().err


def test_frames_that_nothing_joins_are_not_fused(tmp_path, capsys):
    fleet = drafted(tmp_path, bag := bag_of(tmp_path, *two_cars(mounted(), frame="{}/odom")))
    assert fleet.fusion == "none" and "cannot be fused" in capsys.readouterr().err
    assert "is in 'b/odom', and no transform leads to 'a/odom'" in at_the_filter([bag], fleet)[1][0]


def test_a_moving_radar_without_a_pose_is_not_drafted_as_fixed(tmp_path, capsys):
    fleet = drafted(tmp_path, bag := bag_of(tmp_path, mounted(), scans()))
    assert fleet.vehicles["car"].pose is None and "moves at 12 m/s" in capsys.readouterr().err
    with pytest.raises(InputError, match="no topic /car/odom"):
        at_the_filter([bag], fleet)


def test_a_replay_that_can_use_no_scan_fails_with_the_cause(tmp_path, capsys):
    bag = bag_of(tmp_path, mounted(), plain_poses(), scans(lambda s: s.cloud(late=-5000)))
    drafted(tmp_path, bag)
    command = ["replay", str(bag), "--config", str(tmp_path / "fleet.yaml"), "--out", str(tmp_path / "out")]
    assert main([*command, "--set", "vehicles.car.radars.0.clock=ros"]) == 2 and not (tmp_path / "out").exists()
    error = capsys.readouterr().err
    assert "none of the scans" in error and "set clock: device" in error
