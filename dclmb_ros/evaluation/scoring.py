"""Scores each vehicle's estimates against the objects due to it, step by step."""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.estimates import Estimates, consistency, pose_errors, shape_errors
from dclmb_ros.evaluation.metrics import GOSPA_CUTOFF, OSPA2_WINDOW, Labelled, gospa_matches, ospa, ospa2
from dclmb_ros.evaluation.reach import Situation
from dclmb_ros.messages.truth import PoseError
from dclmb_ros.vehicle.step import Step

NEAR = 30.0
"""What a vehicle sees itself within this distance, m, matters most to its planner."""
FORGET_AFTER = 100
"""An object that is in none of this many frames in a row may count as a new one."""
_NO_LABEL = np.iinfo(np.int64).min


class Verdict(NamedTuple):
    """One vehicle's result at one step."""

    tally: Counter[str]
    """Sums that `figures` turns into means and shares."""
    missed: Array
    """Rows of the frame."""
    false: Array
    """Rows of the estimates."""


@dataclass
class _History:
    truth: deque[Labelled] = field(default_factory=lambda: deque(maxlen=OSPA2_WINDOW))
    estimates: deque[Labelled] = field(default_factory=lambda: deque(maxlen=OSPA2_WINDOW))
    label_of: dict[int, int] = field(default_factory=dict)


class Scorer:
    def __init__(self) -> None:
        self.totals: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._histories: defaultdict[str, _History] = defaultdict(_History)
        self._numbers: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._recent: set[str] = set()
        self._frames = 0

    def score(self, situation: Situation, reports: Mapping[str, Estimates]) -> dict[str, Verdict]:
        """Judge every vehicle on the road. One that is not in `reports` misses everything."""
        numbers = np.array([self._numbers[name] for name in situation.frame.ids], np.int64)
        given = np.full((len(situation.vehicles), len(numbers)), _NO_LABEL)
        verdicts = {
            name: self._judge(situation, place, reports.get(name, Estimates()), numbers, given[place])
            for place, name in enumerate(situation.vehicles)
        }
        for place, (name, verdict) in enumerate(verdicts.items()):
            verdict.tally.update(_agreement(given, place, situation))
            self.totals[name].update(verdict.tally)
        self._forget(situation)
        return verdicts

    def score_steps(self, situation: Situation, steps: Mapping[str, Step], alone: bool = False) -> dict[str, Verdict]:
        """Likewise for the fused tracks and the corrections that the fleet suggests, or for each filter `alone`."""
        pictures = {name: step.alone if alone else step.fused for name, step in steps.items()}
        verdicts = self.score(situation, {n: Estimates.of(p, situation.stamp(n)) for n, p in pictures.items()})
        for name in verdicts.keys() & steps.keys() if situation.frame.errors else ():
            correction = None if alone else steps[name].calibration.correction
            self.totals[name].update(pose_errors(situation.frame.errors.get(name, PoseError()), correction))
        return verdicts

    def restart(self) -> None:
        """After a clock reset, tracks and labels begin anew."""
        self._histories.clear()

    def summary(self) -> dict[str, Any]:
        return figures(pooled(self.totals.values()))

    def _judge(self, situation: Situation, place: int, estimates: Estimates, numbers: Array, given: Array) -> Verdict:
        """Also writes into `given` the label that the vehicle gives each due object."""
        due, real = situation.due[place], situation.tree.data
        estimates = estimates.without(situation.forgiven(situation.vehicles[place]), situation.places[place])
        rows, columns, distance = _match(situation, situation.own_row[place], estimates.position)
        is_due, false = np.zeros(len(real), bool), np.ones(len(estimates.labels), bool)
        is_due[due], false[columns] = True, False
        hit = is_due[rows]
        rows, columns, counted = rows[hit], columns[hit], false.copy()
        counted[columns], given[rows] = True, estimates.labels[columns]

        history = self._histories[situation.vehicles[place]]
        history.truth.append((numbers[due], real[due]))
        history.estimates.append((estimates.labels[counted], estimates.position[counted]))
        labels = dict(zip(numbers[rows].tolist(), given[rows].tolist(), strict=True))
        switches = sum(history.label_of.get(number, label) != label for number, label in labels.items())
        history.label_of.update(labels)

        near = np.hypot(*(real[rows] - situation.places[place]).T) < NEAR
        near &= np.isin(rows, situation.seen[place])
        sums: dict[str, Any] = {
            "steps": 1,
            "due": len(due),
            "hits": len(rows),
            "false": int(false.sum()),
            "switches": switches,
            "error": float(distance[hit].sum()),
            "near": int(near.sum()),
            "near_error": float(distance[hit][near].sum()),
            "miscount": abs(int(counted.sum()) - len(due)),
            "ospa": ospa(real[due], estimates.position[counted]),
            "ospa2": ospa2(history.truth, history.estimates),
            **consistency(real[rows] - estimates.position[columns], estimates.covariance[columns]),
            **shape_errors(situation.frame, rows, estimates, columns),
        }
        return Verdict(Counter(sums), due[given[due] == _NO_LABEL], np.flatnonzero(false))

    def _forget(self, situation: Situation) -> None:
        self._recent.update(situation.frame.ids, situation.vehicles)
        self._frames += 1
        if self._frames % FORGET_AFTER:
            return
        gone = {self._numbers.pop(name) for name in self._numbers.keys() - self._recent}
        for name in self._histories.keys() - self._recent:
            del self._histories[name]
        for history in self._histories.values():
            for number in gone & history.label_of.keys():
                del history.label_of[number]
        self._recent.clear()


def _match(situation: Situation, own_row: int, position: Array) -> tuple[Array, Array, Array]:
    """GOSPA's assignment to every real object but the vehicle itself, due or not. Only those nearby can match."""
    nearby = set().union(*situation.tree.query_ball_point(position, GOSPA_CUTOFF)) - {own_row}
    candidates = np.array(sorted(nearby), int)
    rows, columns, distance = gospa_matches(situation.tree.data[candidates], position)
    return candidates[rows], columns, distance


def _agreement(given: Array, place: int, situation: Situation) -> dict[str, int]:
    """Over the objects that both this vehicle and a neighbour have found: how often their labels are equal."""
    due = situation.due[place]
    found = due[given[place, due] != _NO_LABEL]
    others = np.array([other for other in situation.neighbours[place] if other != place], int)
    theirs = given[others[:, None], found]
    return {"pairs": int((theirs != _NO_LABEL).sum()), "agreeing": int((theirs == given[place, found]).sum())}


def pooled(tallies: Iterable[Counter[str]]) -> Counter[str]:
    total: Counter[str] = Counter()
    for tally in tallies:
        total.update(tally)
    return total


def figures(total: Counter[str]) -> dict[str, Any]:
    """The scores of summary.json from summed tallies. A ratio without a denominator is None."""
    steps, due, hits, false = total["steps"], total["due"], total["hits"], total["false"]
    missed_cost, false_cost = GOSPA_CUTOFF / 2 * (due - hits), GOSPA_CUTOFF / 2 * false
    cost = total["error"] + missed_cost + false_cost
    ratios: dict[str, tuple[float, float]] = {
        "ospa": (total["ospa"], steps),
        "ospa2": (total["ospa2"], steps),
        "gospa": (cost, steps),
        "gospa_localisation": (total["error"], steps),
        "gospa_missed": (missed_cost, steps),
        "gospa_false": (false_cost, steps),
        "gospa_per_object": (cost, due),
        "objects_due": (due, steps),
        "objects_counted": (hits + false, steps),
        "cardinality_error": (total["miscount"], steps),
        "cardinality_bias": (hits + false - due, steps),
        "coverage": (hits, due),
        "missed": (due - hits, due),
        "false": (false, due),
        "error_m": (total["error"], hits),
        "switches_per_1000": (1000 * total["switches"], hits),
        "label_agreement": (total["agreeing"], total["pairs"]),
        "inside_95": (total["inside"], total["ellipses"]),
        "near_error_m": (total["near_error"], total["near"]),
        "length_error": (total["length_error"], total["lengths"]),
        "width_error": (total["width_error"], total["widths"]),
        "heading_error_deg": (total["heading_error"], total["headings"]),
        "class_right": (total["class_right"], total["classes"] if total["class_named"] else 0),
        "correction_offered": (total["corrections"], total["poses"]),
        "correction_inside_95": (total["corrections_inside"], total["corrections"]),
    }
    for part, unit in (("pose", "m"), ("yaw", "deg"), ("clock", "ms")):
        before, after = total[f"{part}_error"], total[f"{part}_left"]
        ratios[f"{part}_error_{unit}"] = before, total["poses"]
        ratios[f"{part}_error_left_{unit}"] = after, total["poses"]
        ratios[f"{part}_error_removed"] = before - after, before
    scores = {name: round(above / below, 6) if below else None for name, (above, below) in ratios.items()}
    return scores | {"label_switches": total["switches"], "scored_steps": steps}
