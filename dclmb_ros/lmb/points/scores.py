"""What a detector's scores say of whether a detection is of an object.

A score is seldom a probability, and each detector has a scale of its own. So the scores of the detections that settled
tracks take are compared with the scores of those that nothing follows. The logits of both are taken to be Gaussian
with one variance, which makes the log likelihood ratio linear. If the two do not differ, the score says nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.tracks import CERTAIN, IN_SIGHT, Look, Tracks

SURE = 0.98  # no score counts as nearer to 1 than this, or as near to 0
FIRST_TRUST = 5.0  # detections of each kind that the start counts for, at which a score is a probability
MEMORY = 2000.0  # detections
LEAST_VARIANCE = 0.05  # of the logits
MAX_EVIDENCE = 4.0  # log likelihood ratio
TRACK_MEMORY = 0.5  # s over which a track's scores are averaged
MISS_MEMORY = 0.25  # s over which its misses are
MARGIN = 1.0  # standard deviations above clutter's scores, at which a track is as likely false as not
TELLING = 0.3  # divergence between the two kinds of score, from which they count in full
BLIND_ODDS = 5.0  # log odds that a track is an object, where scores tell nothing


class _Fit(NamedTuple):
    """In logits of the score."""

    slope: float
    """Of the log likelihood ratio."""
    middle: float
    """Where that is 0."""
    offset: float
    """A track's log odds at a logit of 0."""
    false: float
    """Clutter's mean."""


class Scores:
    def __init__(self) -> None:
        self._sums = FIRST_TRUST * np.array([[1.0, 0.5, 1.25], [1.0, -0.5, 1.25]])
        """Of tracked and of false detections: their number, and the sums of the logits and of their squares."""
        self._fit = self._fitted()

    def falseness(self, score: Array) -> Array:
        """How much likelier each score is of clutter than of an object; 1 where it is NaN."""
        evidence = self._fit.slope * (score_logit(score) - self._fit.middle)
        return np.exp(-np.where(np.isnan(evidence), 0.0, evidence.clip(-MAX_EVIDENCE, MAX_EVIDENCE)))

    def judge(self, tracks: Tracks, rows: Array, score: Array, interval: float) -> None:
        """Let the odds that the tracks `rows` are objects follow their detections' scores.

        A false detection lasts, and its score with it. So scores are averaged, where independent ones would add up.
        No track is held less likely than its detector says.
        """
        known = ~np.isnan(score)
        rows, told = rows[known], score_logit(score[known])
        odds = np.minimum(np.maximum(self._fit.offset + self._fit.slope * told, told), CERTAIN)
        before = np.where(np.isinf(tracks.genuine[rows]), odds, tracks.genuine[rows])
        gain = np.maximum(1 / tracks.hits[rows], min(interval / TRACK_MEMORY, 1.0))
        tracks.genuine[rows] = before + gain * (odds - before)

    def judge_missed(self, look: Look, detected: Array) -> None:
        """A detector misses an object whose score falls below its threshold, so a miss counts as clutter's score."""
        tracks = look.tracks
        missed = (tracks.in_view * tracks.visibility[:, look.radar] > IN_SIGHT) & np.isfinite(tracks.genuine)
        missed[detected] = False
        odds = self._fit.offset + self._fit.slope * self._fit.false
        tracks.genuine[missed] += min(look.interval / MISS_MEMORY, 1.0) * np.minimum(odds - tracks.genuine[missed], 0.0)

    def learn(self, score: Array, tracked: Array, false: Array) -> None:
        """From the chances that each detection is a settled track's, and that it is false."""
        known = ~np.isnan(score)
        new = np.array([tracked[known], false[known]]) @ score_logit(score[known])[:, None] ** np.arange(3)
        self._sums = self._sums / (1 + new[:, :1] / MEMORY) + new
        self._fit = self._fitted()

    def _fitted(self) -> _Fit:
        (tracked, tracked_square), (false, false_square) = (self._sums[:, 1:] / self._sums[:, :1]).tolist()
        var_false = max(false_square - false**2, LEAST_VARIANCE)
        variance, gap = (max(tracked_square - tracked**2, LEAST_VARIANCE) + var_false) / 2, max(tracked - false, 0.0)
        slope, middle = gap / variance, (tracked + false) / 2
        blind = BLIND_ODDS * max(1 - gap * slope / 2 / TELLING, 0.0)
        return _Fit(slope, middle, blind - slope * min(false + MARGIN * var_false**0.5, middle), false)


def score_logit(score: Array) -> Array:
    return logit(np.minimum(np.maximum(score, 1 - SURE), SURE))
