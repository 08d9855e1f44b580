"""What a release promised still holds: its messages, its Python API, its options, and the files that it wrote."""

import csv
import inspect
import json
import shutil
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader

import dclmb_ros
from dclmb_ros import ConsensusConfig, Detections, FilterConfig, LmbFilter, Pose, RadarModel, fuse, label_text
from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.bags.writer import _types
from dclmb_ros.cli.main import main
from dclmb_ros.settings import to_data
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.inputs import Scan

RELEASE = yaml.safe_load((Path(__file__).parent / "data" / "release_29d2ad1.yaml").read_text())


@pytest.fixture
def released(shared):
    return shared / "released" / "29d2ad1"


def holds(data, part):
    """Whether `data` has every key and value of `part`, at any depth."""
    if isinstance(part, dict):
        return all(key in data and holds(data[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(data) == len(part) and all(map(holds, data, part))
    return data == part


@pytest.mark.parametrize("name", RELEASE["messages"])
def test_a_released_message_keeps_its_fields(repository, name):
    lines = (repository / "msg" / f"{name}.msg").read_text(encoding="utf-8").splitlines()
    assert [" ".join(words) for line in lines if (words := line.partition("#")[0].split())] == RELEASE["messages"][name]


@pytest.mark.parametrize("name", RELEASE["calls"])
def test_a_released_call_takes_its_arguments_by_place_and_by_name(name):
    parameters = [p for p in inspect.signature(attrgetter(name)(dclmb_ros)).parameters.values() if p.name != "self"]
    words = RELEASE["calls"][name].split()
    old, new = parameters[: len(words)], parameters[len(words) :]
    assert [p.name for p in old] == [word.rstrip("=") for word in words]
    assert all(p.kind == p.POSITIONAL_OR_KEYWORD for p in old)
    optional = [p for p, word in zip(old, words, strict=True) if word.endswith("=")] + new
    assert [p.name for p in optional if p.default is p.empty] == []


@pytest.mark.parametrize("command", RELEASE["options"])
def test_a_released_command_keeps_its_options(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(RELEASE["options"][command].split()) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize(
    ("density", "mode", "returns"),
    [("gaussian", "provenance", "one"), ("particle", "paper", "one"), ("gaussian", "provenance", "many")],
)
def test_a_program_for_the_released_api_still_runs(density, mode, returns):
    radar, posteriors = RadarModel(max_range=50.0, returns_per_object=returns), []
    for number, sensor in [(1, Pose(x=0.0, y=0.0)), (2, Pose(40.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0, 0.01, 0.0))]:
        config = FilterConfig(particles=300, object_length=4.5, object_width=1.8)
        tracker = LmbFilter(config, vehicle_id=number, density=density, rng=np.random.default_rng(0), radars=1)
        for time in np.arange(1, 11) / 10:
            ray = complex(10.0 + 10.0 * time - sensor.x, 15.0)
            scan = Detections.from_polar(radar, sensor, [abs(ray)], [np.angle(ray)], [10.0 * ray.real / abs(ray)])
            tracker.update(time, scan, radar=0)
        posteriors.append(own := tracker.posterior(pose=sensor))
        assert (own.origin, own.time, own.pose, (own.existence > 0.5).sum()) == (number, 1.0, sensor, 1)
        assert own.mean.shape == (len(own.labels), 4) and own.covariance.shape == (len(own.labels), 4, 4)
    picture = fuse(posteriors, mode=mode, config=ConsensusConfig(report_existence=0.5))
    assert picture.mean.tolist() == [pytest.approx([20, 15, 10, 0], abs=1.5)] and picture.covariance.shape == (1, 4, 4)
    assert (picture.time, picture.support[0], picture.member[0], picture.stationary[0]) == (1.0, (1, 2), -1, False)
    assert label_text(picture.labels[0]).startswith("1-1-") and picture.existence[0] > 0.9 and picture.age[0] == 0
    with pytest.raises(dclmb_ros.InputError):
        Detections.from_polar(radar, Pose(), [1.0], [])
    assert issubclass(dclmb_ros.InputError, ValueError)


def test_the_released_configuration_and_scenario_lose_no_setting(released):
    for load, name in [(load_fleet, "fleet.yaml"), (load_scenario, "scenario.yaml")]:
        assert holds(to_data(load(released / name)), yaml.safe_load((released / name).read_text())), name


def test_the_released_scenario_still_gives_the_released_recording(released):
    simulated = [item for _, inputs in World(load_scenario(released / "scenario.yaml")).run() for item in inputs]
    recorded = list(read_inputs([released / "bag"], load_fleet(released / "fleet.yaml"), pytest.fail))
    assert len(simulated) == len(recorded) == 720
    for new, old in zip(simulated, recorded, strict=True):
        assert (new.vehicle, new.message.time) == (old.vehicle, old.message.time)
        for name in ("points", "range_rate") if isinstance(new.message, Scan) else ("pose",):
            assert getattr(new.message, name) == pytest.approx(getattr(old.message, name), abs=1e-4)


def test_the_released_recording_replays_whole_to_results_of_the_same_form(released, tmp_path, capsys):
    assert (
        main(["replay", str(released / "bag"), "--config", str(released / "fleet.yaml"), "--out", str(tmp_path)]) == 0
    )
    old, new = (json.loads((folder / "summary.json").read_text()) for folder in (released, tmp_path))
    assert old.keys() <= new.keys() and old["alone"].keys() <= new["alone"].keys()
    assert [new[key] for key in ("version", "steps", "truth_frames", "drops")] == [1, 360, 180, {}]
    assert new["gospa"] <= 1.05 * old["gospa"] and "warning" not in capsys.readouterr().err
    was, now = (next(csv.reader((folder / "tracks.csv").read_text().splitlines())) for folder in (released, tmp_path))
    assert now[: len(was)] == was


def test_the_released_tracks_score_as_their_summary_says(released, capsys):
    files = [str(released / name) for name in ("tracks.csv", "truth.csv")]
    assert main(["evaluate", *files, "--config", str(released / "fleet.yaml"), "--json"]) == 0
    scores, summary = json.loads(capsys.readouterr().out), json.loads((released / "summary.json").read_text())
    assert {key: scores[key] for key in summary["alone"]} == pytest.approx(
        {key: summary[key] for key in summary["alone"]}, abs=1e-3
    )


def test_the_released_bag_of_tracks_reads_with_todays_messages(released, tmp_path):
    with AnyReader([shutil.copytree(released / "tracks_bag", tmp_path / "bag")]) as reader:
        read = [(c.topic, _types().deserialize_cdr(data, c.msgtype)) for c, _, data in reader.messages()]
    found = {(topic, track.name) for topic, message in read if topic.endswith("/tracks") for track in message.tracks}
    rows = csv.DictReader((released / "tracks.csv").read_text().splitlines())
    assert len(read) == 1441 and found == {(f"/{row['vehicle']}/tracks", row["label"]) for row in rows}
