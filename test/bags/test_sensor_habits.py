"""Each way to give scans, Doppler and objects: the draft finds it, and the filter gets what is there."""

import numpy as np
import pytest
from bag_samples import EPOCH, SECOND, cloud
from bag_samples import fleet as fleet_of
from habit_kit import (
    SPEED,
    START,
    YAW,
    assert_true_to_life,
    at_the_filter,
    bag_of,
    define,
    drafted,
    head,
    links,
    make,
    mounted,
    ns,
    plain_poses,
    scans,
    seen,
)
from habit_messages import detected_objects, detections_3d, radar_objects, radar_scan, radar_tracks

from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.conventions.doppler import Convention, Echoes
from dclmb_ros.vehicle.conventions.doppler_check import DopplerCheck
from dclmb_ros.vehicle.tracker import Tracker

define("ars430/Detection", "float32 Range; float32 AzAng; float32 VrelRad; float32 RCS")
define("ars430/Packet", "std_msgs/Header header; uint8 EventID; Detection[] Detections")
define("own/Target", "geometry_msgs/Point where; float32 closing")
define("own/Frame", "Target[] targets")


def doppler(value):
    return scans(lambda s: s.cloud(range_rate=value(s)))


def polar(s, unit=1.0):
    return cloud(ns(s.t), range=abs(s.at), azimuth=np.angle(s.at) * unit, elevation=0 * s.rate, doppler=s.rate)


def ars430(s):
    rows = zip(abs(s.at), np.angle(s.at), s.rate, strict=True)
    return make(
        "ars430/Packet",
        header=head(s.t, "radar"),
        Detections=[{"Range": r, "AzAng": a, "VrelRad": v} for r, a, v in rows],
    )


def in_parts(apart):
    def part(n):
        return [
            (at + round(n * 0.004 * SECOND), topic, m)
            for at, topic, m in scans(lambda s: s.where(slice(n, None, 3)).cloud(n * apart))
        ]

    return part(0) + part(1) + part(2)


def under_a_bridge(s):
    deck = 30 + 1j * np.arange(-4, 5, 2)
    at, rate = np.r_[s.at, deck], np.r_[s.rate, np.full(5, -SPEED)]
    return cloud(ns(s.t), x=at.real, y=at.imag, z=np.r_[0 * s.rate, np.full(5, 5.0)], range_rate=rate)


PLAIN = {"doppler_sign": 1, "doppler_compensated": None, "doppler_kind": "radial", "doppler_wrap": None}
PLAIN |= {"doppler_field": "auto", "beams": (), "max_height": None, "clock": "ros", "returns_per_object": "one"}
HABITS = {
    "plain": (scans, {"scan_duration": 0}),
    "field v": (lambda: scans(lambda s: s.cloud(v=s.rate)), {}),
    "field vr": (lambda: scans(lambda s: s.cloud(Vr=s.rate)), {}),
    "fields v_x, v_y": (lambda: scans(lambda s: s.cloud(v_x=s.relative.real, v_y=s.relative.imag)), {}),
    "an unknown field": (
        lambda: scans(lambda s: s.cloud(vel_std=0 * s.rate, RelSpeed=s.rate)),
        {"doppler_field": "RelSpeed"},
    ),
    "polar": (lambda: scans(polar), {"angle_unit": "rad"}),
    "polar in degrees": (lambda: scans(lambda s: polar(s, 180 / np.pi)), {"angle_unit": "deg"}),
    "a driver's own type": (lambda: scans(ars430), {"array": "Detections"}),
    "parts with one stamp": (lambda: in_parts(0.0), {"scan_duration": 0.017}),
    "parts with their own stamps": (lambda: in_parts(0.001), {"scan_duration": 0.017}),
    "parts only later": (
        lambda: [m for m in scans() if m[0] < ns(1.6)] + [m for m in in_parts(0.0) if m[0] > ns(1.6)],
        {"scan_duration": 0.017},
    ),
    "cloud and scan": (lambda: scans() + scans(radar_scan, "/car/radar_raw"), {"topic": "/car/radar"}),
    "filtered copy": (
        lambda: scans() + scans(lambda s: s.where(s.ground != 0).cloud(), "/car/a"),
        {"topic": "/car/radar"},
    ),
    "cloud and tracks": (lambda: scans() + scans(radar_tracks, "/car/objects"), {"topic": "/car/radar"}),
    "moving and standing apart": (
        lambda: (
            scans(lambda s: s.where(s.ground == 0).cloud())
            + scans(lambda s: s.where(s.ground != 0).cloud(), "/car/radar2")
        ),
        {"scan_duration": 0.02},
    ),
    "bridge": (lambda: scans(under_a_bridge), {"max_height": 2.5}),
    "uptime": (lambda: scans(lambda s: s.cloud(late=4000 - EPOCH / SECOND)), {"clock": "device"}),
    "TAI": (lambda: scans(lambda s: s.cloud(late=37)), {"time_offset": -37}),
    "flipped": (lambda: doppler(lambda s: -s.rate), {"doppler_sign": -1}),
    "compensated": (lambda: doppler(lambda s: s.radial(s.ground)), {"doppler_compensated": True}),
    "both": (lambda: doppler(lambda s: -s.radial(s.ground)), {"doppler_compensated": True, "doppler_sign": -1}),
    "forward": (lambda: doppler(lambda s: s.relative.real), {"doppler_kind": "forward"}),
    "over cosine": (
        lambda: doppler(lambda s: s.relative.real / np.cos(np.angle(s.at))),
        {"doppler_kind": "forward_over_cosine"},
    ),
    "wrapped": (lambda: doppler(lambda s: (s.rate + 14) % 28 - 14), {"doppler_wrap": pytest.approx(14, abs=0.1)}),
    "wrapped below the own speed": (
        lambda: doppler(lambda s: (s.rate + 6) % 12 - 6),
        {"doppler_wrap": pytest.approx(6, abs=0.1)},
    ),
    "always zero": (lambda: doppler(lambda s: 0 * s.rate), {"doppler_field": "none"}),
    "km/h": (lambda: doppler(lambda s: 3.6 * s.rate), {"doppler_field": "none"}),
    "unsigned": (lambda: doppler(lambda s: abs(s.rate)), {"doppler_field": "none"}),
    "tracks over the ground": (
        lambda: scans(lambda s: radar_tracks(s, lambda s: s.ground)),
        {"doppler_compensated": True},
    ),
}


def bag_with(folder, *messages):
    return bag_of(folder, mounted(), plain_poses(), *messages)


@pytest.mark.parametrize("name", HABITS)
def test_a_habit_of_a_sensor(tmp_path, name):
    messages, keys = HABITS[name]
    bag, keys = bag_with(tmp_path, messages()), PLAIN | keys
    (radar,) = (fleet := drafted(tmp_path, bag)).vehicles["car"].radars
    assert {key: getattr(radar, key) for key in keys} == keys
    prepared, warnings = at_the_filter([bag], fleet)
    lossy = radar.doppler_wrap or radar.doppler_kind != "radial"  # These cannot give every return's range rate back.
    rates = None if radar.doppler_field == "none" else 0.6 if lossy else 0.1
    assert_true_to_life(prepared, rates=rates, share=0.9 if lossy else 1.0)
    assert not warnings


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("flipped", "doppler_sign: -1"),
        ("compensated", "doppler_compensated: true"),
        ("always zero", "doppler_field: none"),
        ("parts with one stamp", "scan_duration: 0.017"),
        ("bridge", "max_height: 2.5"),
        ("TAI", "time_offset: -37.0"),
    ],
)
def test_a_wrong_configuration_is_told_its_key(tmp_path, name, advice):
    fleet = drafted(tmp_path, bag_with(tmp_path / "plain", scans()))
    _, warnings = at_the_filter([bag_with(tmp_path, HABITS[name][0]())], fleet)
    assert [text.rpartition("; set ")[2] for text in warnings if "; set " in text] == [advice]


def test_traffic_at_the_own_speed_and_at_twice_that_is_no_other_convention(tmp_path, monkeypatch):
    traffic = [(complex(25 + 14 * n - 40 * (n % 2), 3.5 * (n % 3 - 1)), SPEED * (1 + n % 2)) for n in range(8)]
    monkeypatch.setattr("habit_kit.THINGS", np.array(traffic) * np.exp(1j * YAW) + (complex(*START.position), 0))
    (radar,) = drafted(tmp_path, bag_with(tmp_path, scans())).vehicles["car"].radars
    assert {key: getattr(radar, key) for key in PLAIN} == PLAIN


def test_beams_in_turn_each_have_their_field_of_view(tmp_path):
    def beam(s):
        near = round(s.t * 10) % 2
        return s.where(abs(s.at) < 40 if near else abs(np.angle(s.at)) < 0.3).cloud()

    bag = bag_with(tmp_path, [item for number, item in enumerate(scans(beam)) if number != 33])
    (radar,) = (fleet := drafted(tmp_path, bag)).vehicles["car"].radars
    far, near = radar.beams
    assert (far.max_range, far.fov_deg, near.max_range) == pytest.approx((90, 35, 40), abs=2) and near.fov_deg > 100
    prepared, warnings = at_the_filter([bag], fleet)
    assert [scan.radar for scan in prepared] == [number % 2 for number in range(40) if number != 33] and not warnings
    assert {scan.detections.sector.max_range for scan in prepared} == {far.max_range, near.max_range}


@pytest.mark.parametrize(
    ("message", "tracked", "score", "moves"),
    [
        (radar_tracks, True, None, True),
        (radar_objects, True, 0.75, True),
        (detected_objects, False, 0.75, True),
        (detections_3d, False, 0.75, False),
    ],
)
def test_object_lists(tmp_path, message, tracked, score, moves):
    bag = bag_with(tmp_path, scans(message))
    prepared, warnings = at_the_filter([bag], drafted(tmp_path, bag))
    assert_true_to_life(prepared, rates=0.1 if moves else None)
    detections, truth = prepared[9].detections, seen(0.93)
    said, heading = detections.attributes, detections.sensor.yaw
    assert detections.tracked == tracked and not warnings
    assert said.size[0] == pytest.approx([4.4, 1.7]) and said.classes[0].tolist() == [0, 0, 1, 0]
    assert said.position_covariance[0] == pytest.approx(0.4 * np.eye(2), abs=1e-6)
    assert (None if said.score is None else said.score[0]) == score
    if moves:
        assert said.velocity @ (1, 1j) == pytest.approx(truth.ground * np.exp(1j * heading), abs=0.01)
    else:
        assert said.yaw[0] == pytest.approx(heading + 0.3)


def test_objects_in_the_map_frame_beside_a_radar_and_in_a_recording(tmp_path):
    bag = bag_with(tmp_path, scans(), scans(lambda s: detected_objects(s, "map"), "/car/lidar/objects"))
    fleet = drafted(tmp_path, bag)
    assert (
        main(["replay", str(bag), "--config", str(tmp_path / "fleet.yaml"), "--record", "--out", str(tmp_path / "o")])
        == 0
    )
    for bags, config in (([bag], fleet), ([tmp_path / "o/bag"], load_fleet(tmp_path / "o/fleet.yaml"))):
        prepared, _ = at_the_filter(bags, config)
        assert_true_to_life(prepared, rates=None, least=78)
        speeds = np.hypot(*next(scan for scan in prepared[20:] if scan.radar == 0).detections.attributes.velocity.T)
        assert set(speeds.round(1)) == {0, 8, 10, 11, 14, 17}


def test_a_cloud_with_a_score_is_a_list_of_objects(tmp_path):
    doubled = scans(lambda s: s.where(np.arange(len(s.at)).repeat(2)).cloud(score=np.full(2 * len(s.at), 0.5)))
    fleet = drafted(tmp_path, bag := bag_with(tmp_path, doubled))
    prepared, warnings = at_the_filter([bag], fleet)
    assert fleet.vehicles["car"].radars[0].returns_per_object == "one" and not warnings
    assert set(prepared[0].detections.attributes.score) == {0.5}


def test_the_fleet_file_names_the_array_and_fields_of_any_type(tmp_path):
    def frame(s):
        rows = zip(s.at, s.rate, strict=True)
        return make("own/Frame", targets=[{"where": {"x": -at.imag, "y": at.real}, "closing": -v} for at, v in rows])

    own = {"array": "targets", "fields": {"x": "where.y", "y": "-where.x"}, "doppler_field": "-closing"}
    drafted(tmp_path, bag_with(tmp_path / "plain", scans()))
    fleet = load_fleet(tmp_path / "fleet.yaml", {f"vehicles.car.radars.0.{key}": value for key, value in own.items()})
    assert_true_to_life(at_the_filter([bag := bag_with(tmp_path, scans(frame))], fleet)[0])
    with pytest.raises(ValueError, match="no array 'items'; it has targets"):
        at_the_filter([bag], load_fleet(tmp_path / "fleet.yaml", {"vehicles.car.radars.0.array": "items"}))


def test_a_cameras_optical_frame_looks_along_z(tmp_path):
    optical = links(0, ("radar", "camera_optical_frame", 0j, 0.0))
    optical.transforms[0].transform.rotation = make("geometry_msgs/Quaternion", x=-0.5, y=0.5, z=-0.5, w=0.5)
    seen_by = scans(
        lambda s: cloud(ns(s.t), "camera_optical_frame", x=-s.at.imag, y=0 * s.rate, z=s.at.real, score=0 * s.rate + 1)
    )
    fleet = drafted(tmp_path, bag := bag_with(tmp_path, [(ns(0), "/tf_static", optical)], seen_by))
    assert fleet.vehicles["car"].radars[0].fov_deg < 130
    assert_true_to_life(at_the_filter([bag], fleet)[0], rates=None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keys",
    [{}, {"doppler_wrap": 9, "scan_duration": 0.01, "max_height": 2}, {"doppler_kind": "forward", "clock": "device"}],
)
def test_absurd_numbers_in_any_field_cost_only_their_own_message(tmp_path, keys):
    random, absurd = np.random.default_rng(0), [np.nan, np.inf, -np.inf, 0.0, 1e30, -1e30]

    def spoil(message):
        for name, value in vars(message).items():
            if isinstance(value, float) and random.random() < 0.05:
                setattr(message, name, random.choice(absurd))
            for part in value if isinstance(value, list) else [value] * hasattr(value, "__msgtype__"):
                spoil(part)
        return message

    radars = [{"topic": f"/car/{name}", "max_range": 90} | keys for name in ("scan", "tracks", "objects")]
    vehicle = {"id": 1, "odometry": "/car/odom", "heading": "course" if keys else "enu", "radars": radars}
    sensors = (
        scans(make_one, radar["topic"])
        for make_one, radar in zip((radar_scan, radar_tracks, detected_objects), radars, strict=True)
    )
    messages = [(at, topic, spoil(m)) for items in (plain_poses(), *sensors) for at, topic, m in items]
    bags, fleet = [bag_of(tmp_path, mounted(), messages)], fleet_of({"vehicles": {"car": vehicle}})
    (prepared, _), tracker = at_the_filter(bags, fleet), Tracker(fleet, "car")
    given = [tracker.add(item.message, item.received, item.radar) for item in read_inputs(bags, fleet, lambda _: None)]
    assert all(np.isfinite(posterior.covariance).all() for posterior in given if posterior is not None)
    assert len(prepared) > 90
    assert all(np.isfinite(scan.detections.position + scan.detections.range_rate[:, None]).all() for scan in prepared)


@pytest.mark.parametrize("speed", [0, 2, 5])
def test_a_crowd_of_walkers_is_no_other_convention(speed):
    random, check = np.random.default_rng(speed), DopplerCheck("/radar")
    start, pace = random.uniform(-25, 25, (120, 2)) @ (1, 1j), 1.4 * np.exp(1j * random.uniform(0, 6.3, 120))
    for t in np.arange(0, 9, 0.1):
        at = start + t * (pace - speed) + random.normal(0, 0.2, (120, 2)) @ (1, 1j)
        rate = ((pace - speed) * at.conj()).real / abs(at) + random.normal(0, 0.2, 120)
        check.add(t, Echoes.of(at, rate, Pose(speed * t, vx=speed), 0.0), Convention(), vectors=False)
    assert check.advice(final=True) is None
