"""Which origins have no error to speak of. Correcting those would only add the noise of the estimate.

An origin's errors are either ordinary or nil. The filter assumes the first; the odds of the second are the ratio of
its posterior to its prior density at zero (Savage and Dickey). Origins are struck off the list of exact ones, the least
likely first, and the filter's result is then conditioned on the rest having no errors.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment.joint import JointFilter
from dclmb_ros.fusion.alignment.model import BODY, MAX_MOUNTS, SIZE, SPEED, YAW, X
from dclmb_ros.lmb.geometry import Pose

NIL = np.array([0.12, 0.12, math.radians(0.15), 0.005, 0.0, 0.0, *[math.radians(0.2)] * MAX_MOUNTS]) ** 2
"""Variances of errors that tracks cannot tell from their own lasting ones."""
PER_METRE = np.array([1.0, 1.0, 1 / 60, 1 / 10, 0.0, 0.0, *[1 / 60] * MAX_MOUNTS])
"""The errors that move a track by 1 m, at 60 m and 10 m/s."""
FEW, ALIKE = 4, 0.3  # Of more origins, all go at once whose log odds are this share of the worst.
HYSTERESIS = 1.0  # log odds in favour of the last verdict
_TESTED = ~np.isin(np.arange(SIZE), (SPEED, BODY))


class Verdict(NamedTuple):
    exact: Array
    """Per origin."""
    chance: Array
    """Per exact origin, that it is off after all; 0 for the others."""
    change: Array
    """To be added to the filter's errors."""
    covariance: Array


def may_be_exact(pose: Pose) -> bool:
    return max(pose.var_x, pose.var_y) <= 2 * NIL[X] and pose.var_yaw <= 2 * NIL[YAW]


def judge(joint: JointFilter, possible: Array, before: Array, scatter: Array) -> Verdict:
    """`possible` tells the origins that state no error, and `before` those that were exact last time.

    An error counts as nil while it moves tracks by no more than its `scatter`, since correcting it would gain little.
    """
    negligible = np.maximum(NIL, (scatter[:, None] * PER_METRE) ** 2)
    exact, errors, count = possible.copy(), joint.errors.ravel(), len(possible)
    tested, nil, chance = joint.used & _TESTED, negligible.ravel(), np.zeros(count)
    surprise = (np.log(joint.prior + negligible) * tested).sum(1)
    while (left := np.count_nonzero(exact)) > 1:  # One alone would only be a choice of frame.
        states, rows = (tested & exact[:, None]).ravel().nonzero()[0], exact.nonzero()[0]
        block = np.ix_(states, states)
        inverse = np.linalg.inv(joint.covariance[block] + np.diag(nil[states]))
        information, pull = np.eye(count * SIZE), np.zeros(count * SIZE)
        information[block], pull[states] = inverse, inverse @ errors[states]
        own, pulls = information.reshape(count, SIZE, count, SIZE)[rows, :, rows], pull.reshape(count, SIZE)[rows]
        distance = (np.linalg.solve(own, pulls[..., None])[..., 0] * pulls).sum(1)
        odds = (distance - np.linalg.slogdet(own)[1] - surprise[rows]) / 2
        odds += math.log((count - left + 0.5) / (left - 0.5))  # Origins tend to be like the rest of their fleet.
        doubted = odds + np.where(before[rows], -HYSTERESIS, HYSTERESIS)
        if doubted.max() <= 0:
            chance[rows] = expit(odds)
            if left == count:
                return Verdict(exact, chance, -joint.errors, np.zeros_like(joint.covariance))
            cross = joint.covariance[:, states]
            covariance = joint.covariance - cross @ inverse @ cross.T
            covariance[states] = covariance[:, states] = 0.0
            return Verdict(exact, chance, -(cross @ pull[states]).reshape(count, SIZE), covariance)
        exact[rows[doubted >= doubted.max() * (ALIKE if left > FEW else 1.0)]] = False
    return Verdict(np.zeros(count, bool), chance, np.zeros((count, SIZE)), joint.covariance.copy())
