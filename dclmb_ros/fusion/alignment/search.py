"""Which landmarks of two origins are the same, while their offset is still unknown.

Matching each to its nearest would take the next lane or the next car for it. So every likely pair starts a hypothesis,
which takes in the pairs that fit it best, one Kalman update each. Its score is the log likelihood ratio against the
two origins seeing different things. In evenly spaced traffic several hypotheses score alike, and none is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment import model
from dclmb_ros.fusion.alignment.landmarks import Landmarks
from dclmb_ros.fusion.grouping import assign, candidates
from dclmb_ros.lmb.linalg import mahalanobis_2d, run_starts, spread

WIDEST = np.diag([3.5, 3.5, math.radians(3.5), 0.15]) ** 2  # reaches 5 m, 5° and 0.3 s on either side
SETTLED = np.diag([0.15, 0.15, math.radians(0.2), 0.003]) ** 2  # of the hypothesis that the offset is as assumed
GATE = 12.0
LEAST_DENSITY = 1 / 400  # of strangers that move alike, per m²
MOST_PAIRS = 200
SEEDS = 24
GROWTH = 4  # pairs that update a hypothesis; the rest only add to its score
CONVINCING = 3.0  # log odds, over strangers and over the best hypothesis that says otherwise


class Match(NamedTuple):
    first: Array
    second: Array
    """Rows of the landmarks that are the same."""
    as_assumed: bool


class _Pairs(NamedTuple):
    first: Array
    second: Array
    gap: Array
    slope: Array
    noise: Array
    bonus: Array
    """What a pair adds to the score, apart from the density of its gap."""

    def gains(self, mean: Array, covariance: Array) -> Array:
        """(hypotheses, pairs)."""
        misfit = self.gap - (self.slope @ mean.T).transpose(2, 0, 1)
        products = self.slope[:, :, None, :, None] * self.slope[:, None, :, None, :]
        total = (covariance.reshape(-1, 16) @ products.reshape(-1, 16).T).reshape(len(mean), -1, 2, 2) + self.noise
        distance, determinant = mahalanobis_2d(misfit[..., 0], misfit[..., 1], total)
        return self.bonus - 0.5 * (distance + np.log(determinant)) - math.log(math.tau)


def search(marks: Landmarks, first: int, second: int) -> Match | None:
    """Between the origins in two rows of the filter."""
    pairs = _pairs(marks, (marks.row == first).nonzero()[0], (marks.row == second).nonzero()[0])
    if not len(pairs.first):
        return None
    seeds = np.argsort(-pairs.gains(np.zeros((1, 4)), WIDEST[None])[0], kind="stable")[:SEEDS]
    each = np.arange(len(seeds) + 1)
    mean, covariance = np.zeros((len(each), 4)), np.array([SETTLED, *[WIDEST] * len(seeds)])
    score, free = np.zeros(len(each)), np.ones((len(each), len(pairs.first)), bool)
    for turn in range(GROWTH):
        gains = np.where(free, pairs.gains(mean, covariance), -np.inf)
        best = gains.argmax(1)
        take = gains[each, best] > 0
        if turn == 0:
            best[1:], take[1:] = seeds, True
        score += np.where(take, gains[each, best], 0.0)
        free &= ~take[:, None] | (pairs.first != pairs.first[best, None]) & (pairs.second != pairs.second[best, None])
        slope = pairs.slope[best] * take[:, None, None]
        cross = covariance @ slope.swapaxes(1, 2)
        gain = cross @ np.linalg.inv(slope @ cross + pairs.noise[best])
        mean = mean + (gain @ (pairs.gap[best, :, None] - slope @ mean[..., None]))[..., 0]
        covariance = covariance - gain @ cross.swapaxes(1, 2)
    gains = np.maximum(pairs.gains(mean, covariance), 0.0)
    score += np.maximum.reduceat(gains * free, run_starts(pairs.first), 1).sum(1)
    winner = int(score.argmax())
    chosen = assign(pairs.first, pairs.second, gains[winner])
    alike = 2 * (gains[:, chosen] > 0).sum(1) > len(chosen)
    if not len(chosen) or score[winner] < score[~alike].max(initial=0.0) + CONVINCING:
        return None
    return Match(pairs.first[chosen], pairs.second[chosen], bool(score[0] > score[winner] - CONVINCING))


def _pairs(marks: Landmarks, first: Array, second: Array) -> _Pairs:
    """Those that some offset could join, sorted by `first`."""
    velocity = model.points(marks.mean[first, 2:])
    slope = model.slopes(marks.lever[first], velocity)
    doubt = slope @ WIDEST @ slope.swapaxes(1, 2)
    i, j = candidates(marks.mean[first], GATE * spread(doubt), marks.mean[second], np.zeros(len(second)))
    gap, noise = marks.mean[first[i]] - marks.mean[second[j]], marks.covariance[first[i]] + marks.covariance[second[j]]
    sideways = (1j * velocity[i]).view(float).reshape(-1, 2, 1)
    turning = sideways * sideways.swapaxes(1, 2) * WIDEST[model.YAW, model.YAW]
    apart, determinant = mahalanobis_2d(gap[:, 0], gap[:, 1], noise[:, :2, :2] + doubt[i])
    pace = mahalanobis_2d(gap[:, 2], gap[:, 3], noise[:, 2:, 2:] + turning)[0]
    bodies = (marks.mount[first[i]] == model.BODY) & (marks.mount[second[j]] == model.BODY)
    near = ((apart < GATE) & (pace < GATE) & ~bodies).nonzero()[0][:MOST_PAIRS]
    rivals = np.bincount(i[near])[i[near]] - 1
    density = LEAST_DENSITY + rivals / (math.pi * GATE * np.sqrt(determinant[near]))
    bonus = -np.log(density) - pace[near] / 2
    return _Pairs(first[i[near]], second[j[near]], gap[near, :2], slope[i[near]], noise[near, :2, :2], bonus)
