"""Accuracy on the shared recordings, by their independent scorer."""

import csv
import json
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from dclmb_ros.cli.main import main


def replay(shared, name, out, *options):
    recording = shared / "recordings" / name
    arguments = ["replay", str(recording / "bag"), "--config", str(recording / "fleet.yaml"), "--out", str(out)]
    assert main([*arguments, *options]) == 0
    return json.loads((out / "summary.json").read_text())


def score(shared, name, out):
    command = [sys.executable, "-B", shared / "tools" / "score.py", shared / "recordings" / name, out / "tracks.csv"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


@pytest.mark.parametrize(
    ("name", "gospa", "missed", "false", "switches", "agreement", "inside"),
    [
        ("crossing", 0.19, 0.01, 0.015, 2, 0.99, 0.92),
        ("highway", 0.14, 0.015, 0.015, 2, 0.99, 0.92),
    ],
)
def test_the_defaults(shared, tmp_path, capsys, name, gospa, missed, false, switches, agreement, inside):
    summary, scores = replay(shared, name, tmp_path), score(shared, name, tmp_path)
    assert scores["gospa"] <= gospa
    assert scores["missed"] <= missed
    assert scores["false"] <= false
    assert scores["switches_per_1000"] <= switches
    assert scores["label_agreement"] >= agreement
    assert inside <= scores["inside_95"] <= 0.99
    assert summary["sent_kbit_s_mean"] <= 150
    assert summary["largest_message_bytes"] <= 1200
    assert "warning" not in capsys.readouterr().err


def test_drifting_poses_in_the_fleets_frame(shared, tmp_path, capsys):
    replay(shared, "highway_rough", tmp_path, "--set", "consensus.frame=fleet")
    scores = score(shared, "highway_rough", tmp_path)
    assert scores["gospa"] <= 0.65
    assert scores["missed"] <= 0.03
    assert scores["false"] <= 0.06
    assert scores["switches_per_1000"] <= 10
    assert scores["label_agreement"] >= 0.95
    assert scores["inside_95"] >= 0.9  # In this frame the covariance errs on the wide side.
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(("options", "gospa"), [(("--fusion", "paper"), 0.6), (("--set", "link.loss=0.3"), 0.11)])
def test_the_papers_rule_and_a_lossy_link(shared, tmp_path, options, gospa):
    replay(shared, "highway", tmp_path, *options)
    assert score(shared, "highway", tmp_path)["gospa"] <= gospa


def test_real_cars_keep_one_label_and_appear_once(shared, tmp_path):
    replay(shared, "comma2k19", tmp_path)
    times, places = defaultdict(list), defaultdict(list)
    with (tmp_path / "tracks.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            times[row["label"]].append(float(row["time"]))
            places[row["time"]].append((float(row["x"]), float(row["y"])))
    lives = sorted((stamps[-1] - stamps[0] for stamps in times.values()), reverse=True)
    # In the raw returns one car is in view for the whole minute, and one from 7.5 s on.
    assert lives[0] > 59
    assert lives[1] > 52
    assert np.mean([len(points) > 1 and pdist(points).min() < 2.0 for points in places.values()]) < 0.02
