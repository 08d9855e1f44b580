import json
from dataclasses import asdict
from itertools import islice

import numpy as np
import pytest

from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main
from dclmb_ros.sim.scenario import load_scenario, shipped_scenarios
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import load_fleet


def simulate(out, *options, duration=1.5):
    return main(["simulate", *options, "--out", str(out), "--set", f"duration={duration}"])


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_runs_and_is_tracked(tmp_path, capsys, name):
    assert simulate(tmp_path, name) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["title"] == name and summary["coverage"] > 0.5
    assert str(tmp_path / "report.html") in capsys.readouterr().out


@pytest.mark.parametrize("options", [(), ("--fusion", "paper", "--density", "particle")])
def test_a_seed_repeats_exactly_and_another_does_not(tmp_path, options):
    tracks = []
    for run, seed in enumerate("445"):
        assert simulate(tmp_path / str(run), *options, "--seed", seed, "--set", "link.loss=0.2", duration=0.8) == 0
        tracks.append((tmp_path / str(run) / "tracks.csv").read_text())
    assert tracks[0] == tracks[1] != tracks[2] and tracks[0].count("\n") > 10


@pytest.mark.parametrize(("name", "count"), [("convoy", 200), ("motorway", 90)])
def test_a_recording_holds_the_worlds_inputs_bit_for_bit(tmp_path, name, count):
    assert simulate(tmp_path, name, "--record", "--fusion", "none", duration=0.6) == 0
    world, fleet = World(load_scenario(name, {"duration": 0.6, "fusion": "none"})), load_fleet(tmp_path / "fleet.yaml")
    assert fleet == world.fleet
    simulated = [item for _, inputs in world.run() for item in inputs]
    assert len(simulated) > count
    for given, read in zip(simulated, read_inputs([tmp_path / "bag"], fleet), strict=True):
        assert (given.received, given.vehicle, given.radar) == (read.received, read.vehicle, read.radar)
        if isinstance(given.message, tuple):
            assert given.message == read.message
        else:
            np.testing.assert_equal(asdict(given.message), asdict(read.message))


def test_an_interrupted_run_keeps_what_it_has(tmp_path, monkeypatch):
    def interrupted(world, run=World.run):
        yield from islice(run(world), 6)
        raise KeyboardInterrupt

    monkeypatch.setattr(World, "run", interrupted)
    assert simulate(tmp_path, "--record") == 130
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["interrupted"] and summary["steps"] > 10
    assert list(read_inputs([tmp_path / "bag"], load_fleet(tmp_path / "fleet.yaml")))[-1].received == 0.6


def test_results_outlive_a_second_run_and_a_forced_run_with_a_bad_setting(tmp_path, capsys):
    (tmp_path / "tracks.csv").write_text("mine")
    assert simulate(tmp_path) == 2
    assert "--force" in capsys.readouterr().err
    assert simulate(tmp_path, "--force", "--set", "link.los=0.3") == 2
    assert "did you mean 'loss'" in capsys.readouterr().err
    assert (tmp_path / "tracks.csv").read_text() == "mine"
