"""From a bag to tracks.csv, through the command."""

import csv
import json
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import yaml
from bag_samples import EPOCH, FLEET, SECOND, cloud, data_file, drive, write_bag

from dclmb_ros.bags.messages import deserialise
from dclmb_ros.bags.reader import open_bags
from dclmb_ros.cli.main import main
from dclmb_ros.report.results import ResultWriter
from dclmb_ros.vehicle.config import load_fleet

START = EPOCH / SECOND


def replay(folder, bag, *options, config=None, out="out"):
    if config is None:
        config = folder / "config.yaml"
        config.write_text(yaml.safe_dump(FLEET))
    return main(["replay", str(bag), "--config", str(config), "--out", str(folder / out), *map(str, options)])


def rows(out):
    return list(csv.DictReader((out / "tracks.csv").read_text().splitlines()))


def summary(out):
    return json.loads((out / "summary.json").read_text())


def assert_follows_the_object(out, start=START, at_least=14):
    tracks = rows(out)
    assert len(tracks) >= at_least
    for row in tracks:
        assert (float(row["x"]), float(row["y"])) == pytest.approx((20 + 7 * (float(row["time"]) - start), 3), abs=1)
    assert float(tracks[-1]["vx"]) == pytest.approx(7, abs=0.5)


def write_truth(path):
    path.write_text(
        "time,id,x,y\n"
        + "".join(f"{START + k / 10},car,{k / 2},0\n{START + k / 10},van,{20 + 0.7 * k},3\n" for k in range(20))
    )
    return path


def test_every_container_gives_the_same_tracks(tmp_path):
    for form in ("mcap", "db3-message", "bag-lz4"):
        assert replay(tmp_path, write_bag(tmp_path / form, drive(), form), out=f"out-{form}") == 0
        assert rows(tmp_path / f"out-{form}") == rows(tmp_path / "out-mcap")
    assert_follows_the_object(tmp_path / "out-mcap")


def test_a_looping_bag_restarts_tracking_and_is_scored_on_every_lap(tmp_path, capsys):
    laps = [message for lap in range(3) for message in drive(received=EPOCH + 2 * lap * SECOND)]
    write_truth(tmp_path / "truth.csv")
    assert replay(tmp_path, write_bag(tmp_path / "b", laps), "--record", "--tracks-bag") == 0
    out = tmp_path / "out"
    assert_follows_the_object(out, at_least=45)
    assert Counter(row["time"] for row in rows(out))[f"{START + 1:.6f}"] == 3
    assert capsys.readouterr().err.count("follows the stamps") == 1
    assert summary(out)["truth_frames"] >= 57 and summary(out)["gospa"] < 1
    assert replay(tmp_path, out / "bag", config=out / "fleet.yaml", out="again") == 0
    assert_follows_the_object(tmp_path / "again", at_least=45)


def test_simulated_stamps_recorded_with_the_wall_clock(tmp_path, capsys):
    assert replay(tmp_path, write_bag(tmp_path / "b", drive(stamps=100 * SECOND))) == 0
    assert_follows_the_object(tmp_path / "out", start=100)
    assert capsys.readouterr().err.count("follows the stamps") == 1


def test_zero_stamps_take_the_receive_time(tmp_path, capsys):
    messages = list(drive())
    for _, _, message in messages[1::2]:
        message.header.stamp.sec = message.header.stamp.nanosec = 0
    assert replay(tmp_path, write_bag(tmp_path / "b", messages)) == 0
    assert_follows_the_object(tmp_path / "out")
    assert capsys.readouterr().err.count("receive time") == 1


def test_late_odometry_duplicates_and_broken_scans_keep_one_track(tmp_path):
    messages = [(time + 40_000_000 * topic.endswith("odom"), topic, message) for time, topic, message in drive(30)]
    messages.append((messages[11][0] + 1, *messages[11][1:]))
    messages[21] = (*messages[21][:2], cloud(EPOCH + SECOND, "", x=[np.nan, np.inf, 0], y=[0] * 3, range_rate=[0] * 3))
    messages[31] = (*messages[31][:2], cloud(EPOCH + 3 * SECOND // 2, x=[], y=[]))
    messages[41] = (*messages[41][:2], b"not a message")
    assert replay(tmp_path, write_bag(tmp_path / "b", messages)) == 0
    assert_follows_the_object(tmp_path / "out", at_least=20)
    assert len({row["label"] for row in rows(tmp_path / "out")}) == 1
    assert summary(tmp_path / "out")["drops"]["undecodable"] == 1


def test_a_gap_of_a_year_is_skipped(tmp_path):
    later = EPOCH + 365 * 86400 * SECOND
    assert replay(tmp_path, write_bag(tmp_path / "b", [*drive(), *drive(stamps=later, received=later)])) == 0
    assert sum(float(row["time"]) > START + 1000 for row in rows(tmp_path / "out")) >= 14


def test_without_odometry_the_sensor_is_fixed(tmp_path, capsys):
    bag = write_bag(tmp_path / "b", list(drive())[1::2])
    assert replay(tmp_path, bag, "--set", "vehicles.car.odometry=null") == 0
    assert float(rows(tmp_path / "out")[-1]["vx"]) == pytest.approx(2, abs=0.5)
    assert "fixed" in capsys.readouterr().err


def test_a_truncated_bag_gives_tracks_and_says_so(tmp_path, capsys):
    file = data_file(write_bag(tmp_path / "b", drive(40)))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert replay(tmp_path, tmp_path / "b") == 0
    assert_follows_the_object(tmp_path / "out")
    assert "of the 80 messages that it declares" in capsys.readouterr().err
    assert summary(tmp_path / "out")["messages_read"] < summary(tmp_path / "out")["messages_declared"] == 80


def test_results_outlive_a_second_run_and_a_failing_one(tmp_path, capsys):
    bag = write_bag(tmp_path / "b", drive())
    assert replay(tmp_path, bag) == 0
    (tmp_path / "bad.csv").write_text("time,id,x,y\n1,a,oops,2\n")
    for options, cause in (
        ((), "--force"),
        (("--force", "--set", "vehicles.car.radars.0.topic=/nothing"), "/car/radar (sensor_msgs"),
        (("--force", "--set", "vehicles.car.radars.0.doppler_field=speed"), "no field 'speed'"),
        (("--force", "--truth", tmp_path / "bad.csv"), "line 2"),
    ):
        assert replay(tmp_path, bag, *options) == 2 and cause in capsys.readouterr().err
        assert_follows_the_object(tmp_path / "out")
    assert replay(tmp_path, bag, "--force", "--truth", write_truth(tmp_path / "given.csv")) == 0
    assert summary(tmp_path / "out")["gospa"] < 1


def test_a_recording_never_replaces_its_own_input(tmp_path, capsys):
    bag = write_bag(tmp_path / "out" / "bag", drive())
    assert replay(tmp_path, bag, "--record", "--force") == 2
    assert "would replace the input" in capsys.readouterr().err and data_file(bag).exists()


def test_ctrl_c_leaves_a_report_and_whole_bags(tmp_path, monkeypatch):
    add = ResultWriter.add

    def interrupt(self, step):
        if step.fused.time > START + 1:
            raise KeyboardInterrupt
        add(self, step)

    monkeypatch.setattr(ResultWriter, "add", interrupt)
    assert replay(tmp_path, write_bag(tmp_path / "b", drive()), "--record", "--tracks-bag") == 130
    assert summary(tmp_path / "out")["interrupted"]
    bags = open_bags([tmp_path / "out" / "bag", tmp_path / "out" / "tracks_bag"], pytest.fail)
    assert all(list(bag.records()) for bag in bags)


def test_the_tracks_bag_holds_the_tracks_and_their_markers(tmp_path):
    assert replay(tmp_path, write_bag(tmp_path / "b", drive()), "--tracks-bag") == 0
    (bag,) = open_bags([tmp_path / "out" / "tracks_bag"], pytest.fail)
    tracks = [track for record in bag.records(["/car/tracks"]) for track in deserialise(record).tracks]
    assert [(t.name, f"{t.state[0]:.4f}") for t in tracks] == [(r["label"], r["x"]) for r in rows(tmp_path / "out")]
    markers = deserialise(list(bag.records(["/car/markers"]))[-1]).markers
    assert {"tracks", "labels"} <= {marker.ns for marker in markers}
    assert bag.declared["/tf_static"] == 1 and bag.declared["/scene/vehicles"] == bag.declared["/car/tracks"]


def test_a_recorded_replay_has_its_overrides_applied_once(tmp_path):
    radar = "vehicles.car.radars.0"
    settings = (f"{radar}.doppler_field=mine", f"{radar}.doppler_sign=-1", f"{radar}.mount.pitch_deg=3")
    bag, out = write_bag(tmp_path / "b", drive(doppler="mine", sign=-1)), tmp_path / "out"
    assert replay(tmp_path, bag, "--record", *(f"--set={setting}" for setting in settings)) == 0
    assert_follows_the_object(out)
    assert replay(tmp_path, out / "bag", config=out / "fleet.yaml", out="again") == 0
    assert rows(tmp_path / "again") == rows(out)


@pytest.mark.parametrize(
    "options",
    [
        ("paper", "--set=duration=3", "--fusion=paper", "--density=particle", "--set=filter.particles=50"),
        (
            "occluded_crossing",
            "--set=duration=2",
            "--set=link.loss=0.2",
            "--set=origin={x: 412000, y: 3777000, time: 1760000000}",
        ),
    ],
    ids=["particles", "utm"],
)
def test_replaying_a_recorded_simulation_gives_its_tracks(tmp_path, options):
    sim = tmp_path / "sim"
    assert main(["simulate", *options, "--seed=3", "--record", "--out", str(sim)]) == 0
    assert replay(tmp_path, sim / "bag", config=sim / "fleet.yaml") == 0
    assert len(rows(sim)) > 20 and rows(tmp_path / "out") == rows(sim)
    assert summary(tmp_path / "out")["gospa"] == pytest.approx(summary(sim)["gospa"], abs=0.01)
    assert main(["inspect", str(sim / "bag"), "--draft-config", str(tmp_path / "draft.yaml")]) == 0
    recorded = load_fleet(sim / "fleet.yaml").vehicles
    for name, vehicle in load_fleet(tmp_path / "draft.yaml").vehicles.items():
        assert vehicle.pose == recorded[name].pose
        assert [radar.mount for radar in vehicle.radars] == [radar.mount for radar in recorded[name].radars]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    out = tmp_path_factory.mktemp("recording")
    assert main(["simulate", "convoy", "--set=duration=1.5", "--record", "--out", str(out)]) == 0
    return out


def test_a_recording_is_a_standard_bag_to_another_reader(recording):
    readers = pytest.importorskip("mcap.reader")
    metadata = yaml.safe_load((recording / "bag" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    with (recording / "bag" / metadata["relative_file_paths"][0]).open("rb") as file:
        reader = readers.make_reader(file, validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        messages = list(reader.iter_messages())
    assert metadata["storage_identifier"] == "mcap" and len(messages) == metadata["message_count"] > 100
    for schema, channel in {channel.id: (schema, channel) for schema, channel, _ in messages}.values():
        assert schema.encoding == "ros2msg" and b"MSG: std_msgs/Header" in schema.data
        (qos,) = yaml.safe_load(channel.metadata["offered_qos_profiles"])
        assert (qos["history"], qos["reliability"], qos["durability"]) == (
            1,
            1,
            1 if channel.topic == "/tf_static" else 2,
        )


def test_the_independent_scorer_takes_a_recording(shared, recording):
    command = [sys.executable, shared / "tools" / "score.py", recording, recording / "tracks.csv"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["missed"] < 0.5


def test_the_real_drive_replays_as_drafted(shared, tmp_path):
    bag, config = shared / "recordings" / "comma2k19" / "bag", tmp_path / "fleet.yaml"
    assert main(["inspect", str(bag), "--draft-config", str(config)]) == 0
    assert replay(tmp_path, bag, config=config) == 0
    assert max(Counter(row["label"] for row in rows(tmp_path / "out")).values()) > 200
