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
    ("name", "options", "gospa", "missed", "false", "switches", "agreement", "inside"),
    [
        ("crossing", (), 0.19, 0.01, 0.015, 2, 0.99, (0.92, 0.99)),
        ("highway", (), 0.14, 0.015, 0.015, 2, 0.99, (0.92, 0.99)),
        # Its truth is in the true frame. In the fleet's frame the covariance errs on the wide side.
        ("highway_rough", ("--set", "consensus.frame=fleet"), 0.65, 0.03, 0.06, 10, 0.95, (0.9, 1.0)),
    ],
)
def test_the_defaults(shared, tmp_path, capsys, name, options, gospa, missed, false, switches, agreement, inside):
    summary, scores = replay(shared, name, tmp_path, *options), score(shared, name, tmp_path)
    assert scores["gospa"] <= gospa
    assert scores["missed"] <= missed
    assert scores["false"] <= false
    assert scores["switches_per_1000"] <= switches
    assert scores["label_agreement"] >= agreement
    assert inside[0] <= scores["inside_95"] <= inside[1]
    assert summary["sent_kbit_s_mean"] <= 150
    assert summary["largest_message_bytes"] <= 1200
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
