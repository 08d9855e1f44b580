from itertools import pairwise

import pytest
from bag_samples import EPOCH, FLEET, SECOND, cloud, data_file, drive, fleet, radar_scan, write_bag

from dclmb_ros.bags.clock import on_stamp_clock
from dclmb_ros.bags.playback import Playback
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.settings import override
from dclmb_ros.vehicle.inputs import Input, Odometry, Scan


def play(paths, data=FLEET):
    warnings = []
    return list(Playback(paths, fleet(data), warnings.append)), warnings


def pair(prefix_a, prefix_b):
    prefixes = {"a": prefix_a, "b": prefix_b}.items()
    return {
        "vehicles": {n: {"id": ord(n), "odometry": f"{p}odom", "radars": [{"topic": f"{p}radar"}]} for n, p in prefixes}
    }


def test_a_bag_per_vehicle_is_merged_by_stamps_whatever_the_recorders_clocks(tmp_path):
    first = write_bag(tmp_path / "a", drive(prefix="/a"), "bag")
    second = write_bag(tmp_path / "b", drive(prefix="/b", received=EPOCH + 3600 * SECOND), "db3")
    inputs, warnings = play([first, second], pair("", ""))
    assert len(inputs) == 80 and {item.vehicle for item in inputs[:4]} == {"a", "b"}
    assert all(one.received <= other.received for one, other in pairwise(inputs))
    assert len(warnings) == 1 and "differ from the header stamps by 3600.0 s" in warnings[0]


def test_vehicles_with_the_same_topic_names_take_the_bags_in_order(tmp_path):
    bags = [write_bag(tmp_path / f"bag{steps}", drive(steps)) for steps in (3, 5, 7)]
    inputs, warnings = play(bags[:2], pair("/car/", "/car/"))
    assert [sum(item.vehicle == name for item in inputs) for name in "ab"] == [6, 10]
    assert f"b from {bags[1]}" in warnings[0]
    with pytest.raises(InputError, match="one bag for each vehicle"):
        play(bags, pair("/car/", "/car/"))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("radars.0.topic", "/radar", r"(?s)no topic /radar.*/car/radar \(sensor_msgs.*/car/odom"),
        ("odometry", "/gps", r"(?s)no topic /gps.*/car/odom.*fixed sensor"),
        ("radars.0.topic", "/car/odom", "is a nav_msgs/msg/Odometry, not a sensor_msgs"),
        ("radars.0.doppler_field", "speed", "no field 'speed'; it has x, y, z, range_rate"),
    ],
)
def test_a_wrong_configuration_is_named(tmp_path, key, value, message):
    with pytest.raises(InputError, match=message):
        play([write_bag(tmp_path / "b", drive())], override(FLEET, f"vehicles.car.{key}", value))


def test_a_lidar_is_refused_without_reading_the_whole_bag(tmp_path):
    lidar = cloud(x=range(6000), y=range(6000))
    bag = write_bag(tmp_path / "b", [*drive(1, prefix="/x"), *((EPOCH + i, "/lidar", lidar) for i in range(200))])
    playback = Playback([bag], fleet({"vehicles": {"unit": {"id": 1, "radars": [{"topic": "/lidar"}]}}}), print)
    with pytest.raises(InputError, match="6,000 returns is above the limit of 5,000"):
        list(playback)
    assert playback.read < playback.declared


def test_bad_messages_are_counted_and_the_rest_is_played(tmp_path):
    good, huge = radar_scan([(10.0, 0.0, 0.0, 1.0)]), radar_scan([(10.0, 0.0, 0.0, 1.0)] * 20_000)
    scans = [(EPOCH, "/scan", message) for message in (good, b"", b"\0\1\0\0garbage", huge, good)]
    warnings, data = [], override(FLEET, "vehicles.car.radars.0.topic", "/scan")
    playback = Playback([write_bag(tmp_path / "b", [*drive(1), *scans])], fleet(data), warnings.append)
    assert sum(isinstance(item.message, Scan) for item in playback) == 2
    assert playback.health.drops == {"undecodable": 2, "too_many_returns": 1} and len(warnings) == 2


def test_an_unusual_definition_is_named(tmp_path):
    file = data_file(write_bag(tmp_path / "b", drive(2)))
    file.write_bytes(file.read_bytes().replace(b"point_step", b"point_size"))
    with pytest.raises(InputError, match="definition of sensor_msgs/msg/PointCloud2 is not the standard one"):
        play([file])


def clocked(times):
    """(resets, received) for each (received, stamp), and the warnings."""
    warnings = []
    inputs = (Input(received, "car", Odometry(stamp, Pose())) for received, stamp in times)
    return [(resets, item.received) for resets, item in on_stamp_clock(inputs, warnings.append)], warnings


TICKS = [step / 10 for step in range(1, 51)]


@pytest.mark.parametrize(
    "stamp",
    [
        pytest.param(lambda i, t: t - 0.15 * (i % 2), id="late and out of order"),
        pytest.param(lambda i, t: 0.0, id="zero stamps"),
        pytest.param(lambda i, t: 5.0 if i in (0, 20, 49) else t, id="single wrong stamps"),
        pytest.param(lambda i, t: t + 30 * (i % 2), id="one of two vehicles has a wrong clock"),
    ],
)
def test_receive_times_that_follow_the_stamps_are_kept(stamp):
    times = [(1000 + t + 500 * (i > 30), stamp(i, 1000 + t + 500 * (i > 30))) for i, t in enumerate(TICKS)]
    assert clocked(times) == ([(0, received) for received, _ in times], [])


@pytest.mark.parametrize("pace", [0.05, 1, 20])
def test_simulated_time_recorded_with_the_wall_clock(pace):
    placed, warnings = clocked((1.76e9 + t / pace, t) for t in TICKS)
    assert placed == [(0, t) for t in TICKS] and len(warnings) == 1


def test_simulated_time_that_starts_at_zero():
    placed, _ = clocked((1.76e9 + t, t) for t in [0.0, *TICKS])
    assert placed[0][1] < 0.01 and placed[1:] == [(0, t) for t in TICKS]


@pytest.mark.parametrize("length", [15, 50])
def test_each_loop_starts_the_clock_again(length):
    laps = [(lap, t) for lap in range(3) for t in TICKS[:length]]
    placed, warnings = clocked((1000 + lap * length / 10 + t, 1000 + t) for lap, t in laps)
    assert placed == [(lap, 1000 + t) for lap, t in laps]
    assert len(warnings) == 1 and "loop" in warnings[0]


def test_a_stalled_recorder_is_no_reset():
    placed, _ = clocked((1000 + (4.0 if 1 < t < 4 else t), 1000 + t) for t in TICKS)
    assert placed == [(0, 1000 + t) for t in TICKS]
