"""dclmb compare."""

import csv
import json

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from dclmb_ros.cli.main import main

CHAIN = """
duration: 1.5
vehicles:
  a: {id: 1, pose: {x: 0}, radars: &radars [{max_range: 20, clutter_per_scan: 1}]}
  b: {id: 2, pose: {x: 70}, radars: *radars}
  c: {id: 3, pose: {x: 140}, radars: *radars}
road_users:
  one: {path: [[0, 5, 5], [2, 10, 5]]}
  two: {path: [[0, 75, 5], [2, 80, 5]]}
  three: {path: [[0, 145, 5], [2, 150, 5]]}
"""


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "chain.yaml").write_text(CHAIN)
    return tmp_path / "chain.yaml"


def dclmb(*words):
    return main([str(word) for word in words])


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_parallel_runs_score_as_simulate_does_and_give_intervals_and_the_papers_figures(chain, tmp_path, capsys):
    out, modes = tmp_path / "out", ["paper:particle", "provenance"]
    options = "--seed", 4, "--seeds", 3, "--jobs", 2, "--set", "filter.particles=100"
    assert dclmb("compare", chain, "--out", out, "--modes", ",".join(modes), *options) == 0
    runs, means = rows(out / "runs.csv"), rows(out / "means.csv")
    assert [(run["mode"], run["seed"]) for run in runs] == [(mode, seed) for mode in modes for seed in "456"]

    values = [float(run["gospa_per_object"]) for run in runs[3:]]
    low, high = stats.t.interval(0.95, 2, np.mean(values), stats.sem(values))
    mean, half = float(means[1]["gospa_per_object"]), float(means[1]["gospa_per_object_ci95"])
    assert (mean - half, mean + half) == pytest.approx((low, high), abs=1e-5)
    assert half > 0
    assert f"{mean:.3f} ± {half:.3f}" in capsys.readouterr().out
    assert all(imread(out / name).std() > 0.05 for name in ("cardinality.png", "ospa2.png", "tracks.png"))

    assert dclmb("simulate", chain, "--out", tmp_path / "one", "--seed", 5) == 0
    summary = json.loads((tmp_path / "one" / "summary.json").read_text())
    assert all(float(runs[4][key]) == summary[key] for key in ("gospa", "ospa2", "sent_kbit_s_mean"))


def test_coverage_grows_with_the_rounds_against_a_truth_that_does_not(chain, tmp_path):
    options = "--modes", "provenance", "--seeds", 1, "--jobs", 1, "--sweep", "consensus.rounds=0,1,2"
    assert dclmb("compare", chain, "--out", tmp_path, *options) == 0
    means = rows(tmp_path / "means.csv")
    assert [(row["consensus.rounds"], float(row["objects_due"])) for row in means] == [("0", 3), ("1", 3), ("2", 3)]
    coverage = np.array([float(row["coverage"]) for row in means])
    assert coverage / coverage[-1] == pytest.approx([3 / 9, 7 / 9, 1], abs=0.08)
    assert (tmp_path / "sweep.png").exists()


def test_a_recording_scores_as_its_simulation_and_loss_can_be_swept(chain, tmp_path):
    assert dclmb("simulate", chain, "--out", tmp_path / "drive", "--record") == 0
    options = "--modes", "provenance", "--seeds", 1, "--jobs", 1, "--sweep", "link.loss=0,1"
    assert dclmb("compare", tmp_path / "drive", "--out", tmp_path, *options) == 0
    clear, deaf = rows(tmp_path / "runs.csv")
    summary = json.loads((tmp_path / "drive" / "summary.json").read_text())
    assert float(clear["gospa"]) == pytest.approx(summary["gospa"], abs=1e-3)
    assert float(deaf["coverage"]) <= 1 / 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--modes", "provenance,papr"], "did you mean 'paper'"),
        (["--modes", "paper:particles"], "did you mean 'particle'"),
        (["--modes", "paper,paper"], "distinct"),
        (["--sweep", "link.los=0,1"], "did you mean 'loss'"),
        (["--sweep", "link.loss=0,2"], "above the maximum"),
        (["--sweep", "link.loss"], "KEY=VALUE"),
        (["--sweep", "link.loss=0,1", "--sweep", "link.delay=0,1"], "takes one"),
        (["--set", "fusion=paper"], "--modes"),
        (["--seeds", "0"], "at least 1"),
        (["--seeds", "1000000"], "limit"),
    ],
)
def test_bad_options_are_refused_before_any_result_is_replaced(chain, tmp_path, capsys, options, cause):
    (tmp_path / "runs.csv").write_text("earlier")
    assert dclmb("compare", chain, "--out", tmp_path, "--force", *options) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "runs.csv").read_text() == "earlier"


def test_a_folder_must_be_a_recording_with_truth(tmp_path, capsys):
    (tmp_path / "bag").mkdir()
    (tmp_path / "fleet.yaml").touch()
    assert dclmb("compare", tmp_path, "--out", tmp_path / "out") == 2
    assert "has no truth.csv" in capsys.readouterr().err
