"""What the returns that a track has claimed say of its size, its place and its velocity."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.density import Summary
from dclmb_ros.lmb.extended.association import Claims
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import CYCLE, FAINT, FAINT_RANGE, LEAST_EVIDENCE, Boxes, Sizes
from dclmb_ros.lmb.extended.likelihood import Fit
from dclmb_ros.lmb.extended.pairs import Pairs
from dclmb_ros.lmb.linalg import run_starts

CORRELATION = 0.1  # between the position errors of one scan's returns of an object
RATE_CORRELATION = 0.3
SIZE_TRUST = 0.7  # on the evidence of size: the same parts of an object reflect in scan after scan
SIZE_MEMORY = 130.0  # detections
MOST_GAIN = 0.7  # log likelihood that one update can add to a size: a ghost that crosses a car makes no lorry of it
CROWD = 4.0  # further returns in a scan that allow as much again
YOUNG = 20.0  # detections within which it can add several times that
FEW, MANY = 0.02, 0.14  # shares of a track's returns in a stretch outside its object, and in one inside it
END_MARGIN, END_REACH = 0.3, 6.0  # m before a box's near end between which the first stretch lies
END_DEPTH = 2.5  # m behind that end, or a quarter of the box, which the second covers
PROOF = 7.0  # log likelihood
SLIDE = 1.5  # m
LEAST_OWN = 0.1  # share of a return's predicted variance that is its own and not the track's


class Correction:
    """Sums over each track's pairs. Arrays of candidate sizes are indexed (candidate, pair or track)."""

    def __init__(self, pairs: Pairs, fitted: Fit, found: Claims, ratios: Array) -> None:
        self._pairs, self._fit, self._found = pairs, fitted, found
        self._starts = run_starts(pairs.track)
        self._rows = pairs.track[self._starts]
        self._hit = found.hit[self._rows]
        self._scans = found.shown.sum(0)[self._rows]
        self._further = np.maximum(self._sum(found.chance) / np.maximum(self._scans, 1.0) - 1, 0.0)
        """Returns in a scan besides the first."""
        self._trust = 1 / (1 + CORRELATION * self._further)
        shares = ratios * found.left
        self._likelihood = np.expm1(np.minimum(self._sum(np.log1p(shares)), 600.0)) + 1e-30
        given_hit = np.repeat(1 + 1 / self._likelihood, np.diff(self._starts, append=len(pairs.track)), 1)
        self.chances = (shares / (1 + shares) * given_hit).astype(np.float32)
        """That each pair's return is the track's, if that is detected and has this size."""

    def weigh_sizes(self, boxes: Boxes, distance: Array) -> None:
        rows, hit = self._rows, self._hit
        relative = self._likelihood / (self._likelihood * boxes.weights[rows].T).sum(0)
        evidence = boxes.evidence[rows].T * (1 - self._scans / SIZE_MEMORY)
        gain = SIZE_TRUST * self._trust * np.log(1.0 + 1e-9 + hit * (relative - 1))
        gain[FAINT] = np.where(distance[rows] > FAINT_RANGE, np.maximum(gain[FAINT], gain[CYCLE]), gain[FAINT])
        most = MOST_GAIN * (1 + self._further / CROWD + YOUNG / np.maximum(boxes.looks[rows], 1.0))
        evidence += np.minimum(gain, most)
        boxes.evidence[rows] = np.maximum(evidence - evidence.max(0), LEAST_EVIDENCE).T

    def slide(self, boxes: Boxes, bodies: Bodies, rigid: Array, free: Array) -> Array:
        """How far to move each of the `free` boxes whose near end has proved not to be its object's.

        No candidate could mend that, as all share that end. There are two of Page's cumulative tests: on too many
        returns in the lane before the end, and on too few just behind it.
        """
        pairs, rows, fitted, chance = self._pairs, self._rows, self._fit, self._found.chance
        half, blur = bodies.size[pairs.track] / 2, 2 * np.sqrt(fitted.noise + fitted.prior)
        before = -pairs.place.real * fitted.away[0] - half.real
        in_lane = np.abs(pairs.place.imag) < half.imag + blur[1] / 2
        early = in_lane & (before > blur[0] + END_MARGIN) & (before < END_REACH)
        early = early * (self._found.free[pairs.point] + chance)
        at_end = (before > -np.maximum(END_DEPTH, half.real / 2)) * chance
        gains = np.array([early, -at_end]) * math.log(MANY / FEW) + np.array([[FEW - MANY], [MANY - FEW]]) * chance
        boxes.misplaced[rows] = np.maximum(boxes.misplaced[rows] + self._sum(gains * rigid).T, 0.0) * free[rows]
        proved = boxes.misplaced > PROOF
        boxes.misplaced[proved] = PROOF / 2
        nearer, further = proved.T
        boxes.evidence[nearer | further] /= 3
        away = np.maximum(SLIDE, bodies.size.real / 4) * further - SLIDE * nearer
        return 2 * away * boxes.lever.real * boxes.heading

    def summary(self, boxes: Boxes, sizes: Sizes, mean: Array, rigid: Array, lead: Array) -> Summary:
        """All of a track's returns as one measurement of its state.

        `rigid` is the chance that a pair's range rate is the body's, and `lead` how much later its scan is than `mean`.
        """
        rows, pairs, chance = self._rows, self._pairs, self._found.chance
        step, information = self._step(sizes.weights(boxes.evidence[rows], boxes.top_speed[rows]).T)
        precision = chance * rigid / pairs.rate_noise
        total = self._sum(precision) + 1e-12
        heading = boxes.heading[rows]
        root, rate_root = np.sqrt(information), np.sqrt(total / (1 + RATE_CORRELATION * self._further))
        matrix = np.zeros((len(rows), 3, 2), complex)
        matrix[:, 0, 0], matrix[:, 1, 0] = heading * root[0], 1j * heading * root[1]
        matrix[:, :2, 1] = matrix[:, :2, 0] * (self._sum(chance * lead) / (self._sum(chance) + 1e-12))[:, None]
        matrix[:, 2, 1] = self._sum(precision * pairs.sight) * heading * (rate_root / total)
        prior = self._fit.prior.take(self._starts, 1)
        rate_residual = self._sum(precision * pairs.rate_residual) * rate_root / total
        residual = np.array([*(step * (1 / prior + information) / root), rate_residual]).T
        return Summary(rows, matrix.view(float).swapaxes(1, 2), mean[rows], residual, self._hit)

    def _step(self, weights: Array) -> tuple[Array, Array]:
        """One Newton step for each candidate. Returns their mean step and information, along and across."""
        # Each return's slope is that of its predictive density; dividing out the prior leaves its own.
        prior, (slope, information) = self._fit.prior[:, None], self._fit.gradient()
        own = self.chances / np.maximum(1 - prior.astype(np.float32) * information, LEAST_OWN)
        slope, information = self._sum(slope * own) * self._trust, self._sum(information * own) * self._trust
        steps = slope / (1 / prior.take(self._starts, 2) + information)
        return (steps * weights).sum(1), (information * weights).sum(1) + 1e-6

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, -1)
