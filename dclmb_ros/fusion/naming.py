"""One label for each fused object, the same on every vehicle.

Each origin sends, with every track, the label under which it last reported it. So a merge is remembered by all who see
the object, and a label outlives the vehicle that gave it.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.fusion.evidence import STRONG, Evidence, predict
from dclmb_ros.fusion.existence import ONE_MISS
from dclmb_ros.fusion.grouping import GATE, SLACK, assign, candidates, log_density
from dclmb_ros.lmb.linalg import spread

WEAK_VOTE = 0.01
LOG_NEWCOMER = -13.0  # log density, per m² (m/s)², of a new object where a lost one is expected


@dataclass(frozen=True, eq=False)
class _Reported:
    """Objects as they were last reported."""

    labels: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    time: Array = field(default_factory=lambda: np.zeros(0))
    mean: Array = field(default_factory=lambda: np.zeros((0, 4)))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 4, 4)))


class Naming:
    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._reported = _Reported()

    def labels(self, members: Evidence, index: Array, mean: Array, covariance: Array, time: float) -> Array:
        """Labels for the objects at `mean`, whose tracks are `members`; `index` gives each track's object."""
        labels = _claimed(members, index, len(mean))
        in_use = set(labels.tolist())
        old = self._reported
        absent = np.array([label not in in_use for label in old.labels.tolist()], bool)
        lost = take_rows(old, absent & (old.time >= time - self._memory - 1e-3))
        nameless = (labels < 0).nonzero()[0]
        if len(nameless):
            lost = _recall(lost, labels, nameless, mean, covariance, time)
            _give_own_labels(members, index, labels, set(lost.labels.tolist()))
        self._reported = _Reported(
            np.concatenate((labels, lost.labels)),
            np.concatenate((np.full(len(labels), time), lost.time)),
            np.concatenate((mean, lost.mean)),
            np.concatenate((covariance, lost.covariance)),
        )
        return labels


def _claimed(members: Evidence, index: Array, count: int) -> Array:
    """A label goes to the object with most tracks under it; an object keeps the oldest that it wins, or −1."""
    if len(index) == count == len(set(members.label.tolist())):  # Nothing is contested.
        return np.where(members.named, members.label, -1)
    firm = (members.log_odds > STRONG) & (members.missed < ONE_MISS)
    vote = np.where(firm, 1.0, WEAK_VOTE) * np.where(members.label == members.own_label, 1.5, 1.0)
    named = members.named
    votes: dict[tuple[int, int], float] = defaultdict(float)
    for label, row, weight in zip(*(a[named].tolist() for a in (members.label, index, vote)), strict=True):
        votes[label, row] += weight
    winners: dict[int, tuple[float, int]] = {}
    for (label, row), weight in votes.items():
        if label not in winners or weight > winners[label][0]:
            winners[label] = weight, row
    labels = [-1] * count
    for _, label, row in sorted(((weight < 1.0, label, row) for label, (weight, row) in winners.items()), reverse=True):
        labels[row] = label
    return np.array(labels, np.int64)


def _recall(lost: _Reported, labels: Array, rows: Array, mean: Array, covariance: Array, time: float) -> _Reported:
    """Give objects that reappear where a lost one would be its label. Returns those still lost."""
    if not len(lost.labels):
        return lost
    expected, doubt = predict(lost.mean, lost.covariance + SLACK, time - lost.time)
    i, j = candidates(mean[rows], GATE * spread(covariance[rows]), expected, GATE * spread(doubt))
    density, _ = log_density(mean[rows[i]] - expected[j], covariance[rows[i]] + doubt[j])
    chosen = assign(i, j, density - LOG_NEWCOMER)
    labels[rows[i[chosen]]] = lost.labels[j[chosen]]
    return take_rows(lost, np.delete(np.arange(len(expected)), j[chosen]))


def _give_own_labels(members: Evidence, index: Array, labels: Array, reserved: set[int]) -> None:
    """A new object takes the oldest free label that a filter gave it, from a strong track if there is one."""
    taken = reserved | set(labels.tolist())
    for row in (labels < 0).nonzero()[0]:
        mine = index == row
        offers = sorted(zip((members.log_odds[mine] <= STRONG).tolist(), members.own_label[mine].tolist(), strict=True))
        label = next((label for _, label in offers if label not in taken), offers[0][1])
        while label in taken:  # After a split, or from two vehicles with one id: m counts up from 2048 instead.
            label = (label | 2048) + 1
        labels[row] = label
        taken.add(label)
