"""The metrics against independent code.

peer_metrics.json holds 30 steps of random tracks (gaps, label changes, clutter, near misses, far estimates, empty
sets) and what `peer_values` below returned for them with Stone Soup 1.9.1 and serums 1.0.6. Where both are installed,
the values are computed again.
"""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from dclmb_ros.evaluation.estimates import Estimates
from dclmb_ros.evaluation.metrics import ospa, ospa2
from dclmb_ros.evaluation.reach import open_situation
from dclmb_ros.evaluation.scoring import Scorer, figures
from dclmb_ros.messages.truth import TruthFrame

RECORDED = json.loads((Path(__file__).parent / "peer_metrics.json").read_text())


def peer_values(truth, estimates):
    """Each argument is a list of steps, and a step a list of [label, x, y]."""
    from serums.distances import calculate_ospa2
    from serums.enums import SingleObjectDistance
    from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
    from stonesoup.types.state import State

    def states(rows):
        return [State([x, y], timestamp=datetime(2025, 1, 1)) for _, x, y in rows]

    def matrix(steps):
        labels = sorted({label for rows in steps for label, _, _ in rows})
        values = np.full((2, len(steps), len(labels)), np.nan)
        for step, rows in enumerate(steps):
            for label, x, y in rows:
                values[:, step, labels.index(label)] = x, y
        return values

    pairs = [(states(found), states(real)) for found, real in zip(estimates, truth, strict=True)]
    gospa = [GOSPAMetric(c=5, p=1).compute_gospa_metric(*pair)[0].value for pair in pairs]
    parts = {
        "gospa": "distance",
        "gospa_localisation": "localisation",
        "gospa_missed": "missed",
        "gospa_false": "false",
    }
    return {name: [float(step[part]) for step in gospa] for name, part in parts.items()} | {
        "ospa": [float(OSPAMetric(c=50, p=1).compute_OSPA_distance(*pair).value) for pair in pairs],
        "ospa2": calculate_ospa2(matrix(estimates), matrix(truth), 50, 1, 10, SingleObjectDistance.EUCLIDEAN)[
            0
        ].tolist(),
    }


@pytest.mark.parametrize("offset", [(0, 0), (500_000, 5_300_000)], ids=["local", "utm"])
def test_every_step_scores_as_in_stone_soup_and_serums(offset):
    scorer, scores = Scorer(), []
    for step, (truth, estimates) in enumerate(zip(RECORDED["truth"], RECORDED["estimates"], strict=True)):
        real, found = np.reshape(truth, (-1, 3)), np.reshape(estimates, (-1, 3))
        frame = TruthFrame(step, tuple(map(str, real[:, 0])), real[:, 1:] + offset, 0 * real[:, 1:], 0 * real[:, 0])
        report = Estimates(found[:, 0].astype(np.int64), found[:, 1:] + offset, np.full((len(found), 3), np.nan))
        scores.append(figures(scorer.score(open_situation(frame, ["car"]), {"car": report})["car"].tally))
    assert len(RECORDED["values"]) == 6
    for name, expected in RECORDED["values"].items():
        assert [step[name] for step in scores] == pytest.approx(expected, abs=1e-5), name
        assert scorer.summary()[name] == pytest.approx(np.mean(expected), abs=1e-5), name


def test_the_recorded_values_are_those_of_the_peers():
    pytest.importorskip("stonesoup", reason="pip install stonesoup serums to compute the recorded metrics again")
    pytest.importorskip("serums")
    for name, values in peer_values(RECORDED["truth"], RECORDED["estimates"]).items():
        assert values == pytest.approx(RECORDED["values"][name], abs=1e-5), name


def test_two_empty_sets_are_no_distance_apart():
    nothing = np.zeros(0, int), np.zeros((0, 2))
    assert ospa(nothing[1], nothing[1]) == ospa2([nothing], [nothing]) == 0


def test_a_label_change_costs_in_ospa2_but_not_in_ospa():
    place = np.zeros((1, 2))
    truth = [(np.array([1]), place)] * 10
    estimates = [(np.array([7]), place)] * 6 + [(np.array([8]), place)] * 4
    assert ospa(place, place) == 0
    assert ospa2(truth, estimates) == pytest.approx((0.4 * 50 + 50) / 2)
