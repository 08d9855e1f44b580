import math
import re
from dataclasses import astuple

import pytest
from bag_samples import EPOCH, cloud, drive, odometry, transforms, write_bag, yawed
from transforms3d.euler import euler2quat

from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main
from dclmb_ros.vehicle.config import load_fleet

SAMPLES = {
    "file_compression": 775,
    "message_compression": 1127,
    "v4_sqlite_split": 6074,
    "v4_sqlite_talker": 20,
    "v7_mcap": 7,
    "v8_mcap_services": 10,
}


def draft(folder, *bags):
    assert main(["inspect", *map(str, bags), "--draft-config", str(folder / "fleet.yaml")]) == 0
    return load_fleet(folder / "fleet.yaml")


@pytest.mark.parametrize(("name", "count"), SAMPLES.items())
def test_every_message_of_rosbag2s_own_samples_is_decoded(shared, capsys, name, count):
    assert main(["inspect", str(shared / "bags" / name)]) == 0
    out, warnings = capsys.readouterr()
    assert f"read {count} of {count} messages" in out and "not decoded" not in out and not warnings


def test_listing(tmp_path, capsys):
    bag = write_bag(tmp_path / "b", [*drive(doppler="Velocity"), (EPOCH, "/car/odom", b"junk")])
    assert main(["inspect", str(bag)]) == 0
    out = capsys.readouterr().out
    assert re.search(r"/car/radar +sensor_msgs/msg/PointCloud2 +20 +10\.0", out)
    assert "Velocity (float32)" in out and "Doppler: Velocity" in out and "1 not decoded" in out


@pytest.mark.parametrize(("form", "topic"), [("mcap", "/tf_static"), ("bag", "/tf")])
def test_mounts_are_chained_through_the_fixed_transforms(tmp_path, form, topic):
    w, x, y, z = euler2quat(math.pi, math.radians(5), 0)
    links = transforms(
        ("chassis", "base_link", (-1, 0, 0), yawed(0)),
        ("/chassis", "bracket", (2, 0, 1), yawed(90)),
        ("bracket", "radar", (0.5, 0, 0), (x, y, z, w)),
    )
    moving = [(EPOCH + i, "/tf", transforms(("map", "chassis", (i, 0, 0), yawed(0)))) for i in range(2)]
    fleet = draft(tmp_path, write_bag(tmp_path / "b", [*drive(), (EPOCH, topic, links), *moving], form))
    (radar,) = fleet.vehicles["car"].radars
    assert astuple(radar.mount)[:4] == (3, 0.5, 90, 5) and abs(radar.mount.roll_deg) == 180


def test_one_vehicle_with_unrelated_topic_names_a_lidar_and_two_odometries(tmp_path):
    messages = [
        (EPOCH, "/wheel/odom", odometry(frames=("odom", "base_link"))),
        (EPOCH, "/localization/state", odometry()),
        (EPOCH, "/sensing/front", cloud(x=[5], y=[1], velocity=[0])),
        (EPOCH, "/sensing/top", cloud(frame="lidar", x=[5], y=[1], intensity=[0])),
    ]
    (vehicle,) = draft(tmp_path, write_bag(tmp_path / "b", messages)).vehicles.values()
    assert (vehicle.odometry, [radar.topic for radar in vehicle.radars]) == ("/localization/state", ["/sensing/front"])
    text = (tmp_path / "fleet.yaml").read_text()
    assert "# Not used: /sensing/top" in text and "no fixed transform from 'base_link' to 'radar'" in text


def test_a_radar_fixed_in_the_map_is_a_fixed_unit(tmp_path):
    pole = (EPOCH, "/pole/radar", cloud(frame="pole", x=[5], y=[1], velocity=[0]))
    link = (EPOCH, "/tf_static", transforms(("map", "pole", (412000.25, 3777000.5, 6), yawed(-30))))
    unit = draft(tmp_path, write_bag(tmp_path / "b", [*drive(), pole, link])).vehicles["pole"]
    assert astuple(unit.pose) == (412000.25, 3777000.5, -30, 0) and not any(astuple(unit.radars[0].mount))


def test_bags_with_the_same_topics_at_the_same_time_are_vehicles(tmp_path):
    bags = [write_bag(tmp_path / name, drive()) for name in ("red car", "2")]
    fleet = draft(tmp_path, *bags)
    assert list(fleet.vehicles) == ["red_car", "vehicle_2"]
    assert len(list(read_inputs(bags, fleet))) == 80


def test_names_in_a_bag_stay_text(tmp_path, capsys):
    topic = "/a: #b/radar"
    bag = write_bag(tmp_path / "b", [(EPOCH, topic, cloud(frame="x\nfusion: none\x1b[2J", x=[5], y=[1]))])
    fleet = draft(tmp_path, bag)
    assert fleet.fusion == "provenance" and fleet.vehicles["a_b"].radars[0].topic == topic
    assert "\x1b" not in capsys.readouterr().out


def test_a_draft_needs_a_radar_and_replaces_nothing_unasked(tmp_path, capsys):
    config = tmp_path / "fleet.yaml"
    assert main(["inspect", str(write_bag(tmp_path / "a", [next(drive())])), "--draft-config", str(config)]) == 2
    assert "nothing to draft" in capsys.readouterr().err and not config.exists()
    config.write_text("mine")
    command = ["inspect", str(write_bag(tmp_path / "b", drive())), "--draft-config", str(config)]
    assert main(command) == 2 and config.read_text() == "mine"
    assert main([*command, "--force"]) == 0 and "vehicles:" in config.read_text()


@pytest.mark.parametrize("name", ["comma2k19", "crossing", "highway", "highway_rough"])
def test_the_draft_of_a_recording_matches_its_fleet(shared, tmp_path, name):
    folder = shared / "recordings" / name

    def outline(fleet):
        return {
            n: (v.odometry, [(r.topic, r.returns_per_object, r.mount.yaw_deg) for r in v.radars])
            for n, v in fleet.vehicles.items()
        }

    assert outline(draft(tmp_path, folder / "bag")) == outline(load_fleet(folder / "fleet.yaml"))


@pytest.mark.parametrize("name", ["nuscenes", "radarscenes_tunnel"])
def test_real_radars_with_the_usual_conventions_are_left_alone(shared, tmp_path, capsys, name):
    (vehicle,) = draft(tmp_path, shared / "recordings" / name / "bag").vehicles.values()
    assert {radar.returns_per_object for radar in vehicle.radars} == {"many"}
    out, warnings = capsys.readouterr()
    assert "Found" not in out and not warnings
