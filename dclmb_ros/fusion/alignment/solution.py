"""What is made of the estimate until the next look: the errors to correct, their doubt, and whom to leave out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment import exact, scale
from dclmb_ros.fusion.alignment.estimator import Estimator
from dclmb_ros.fusion.alignment.joint import JointFilter
from dclmb_ros.fusion.alignment.model import CLOCK, MOUNT, OFFSET, ORDINARY, SIZE, YAW, X, Y, stated
from dclmb_ros.lmb.linalg import spread

NEGLIGIBLE = 0.01  # m²
SURVEYED = 2.0  # times the scatter that is put up with from a fixed unit, whose pose somebody has measured
SHARED = [X, Y, CLOCK]  # errors of which no measurement shows the common part; it is Hodges and Lehmann's median


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays have a row for each of the filter's origins."""

    own: int
    places: Array
    exact: Array
    chance: Array
    """That an exact origin is off after all."""
    change: Array
    """To be added to the filter's errors."""
    covariance: Array
    """Of the flattened errors."""
    doubt: Array
    """(n + 1, 4, 4): of an origin's shift, yaw and clock in the own frame; last, of one that is not in the filter."""
    unproven: Array
    """The same for the chance that it, or the vehicle, is wrongly taken for exact."""
    company: Array
    """How many origins landmarks have tied together with it, itself included."""
    tied: Array
    """Whether it is tied to the vehicle."""
    aside: Array
    """Whether it contradicts the others."""
    ignored: Array
    """Whether its tracks are left out. A vehicle that contradicts the others cannot place theirs, and keeps its own."""

    @cached_property
    def certain(self) -> bool:
        """Whether there is nothing to correct and nothing to doubt."""
        return bool(self.exact.all() and spread(self.unproven[:-1]).max() < NEGLIGIBLE)

    def errors(self, joint: JointFilter) -> Array:
        errors = joint.errors + self.change
        errors[self.exact] = 0.0
        return errors


def solve(estimator: Estimator) -> Solution:
    joint, peers, own = estimator.joint, list(estimator.peers.values()), estimator.row(estimator.own)
    aside, rows = np.array([peer.standing.aside for peer in peers]), np.arange(len(peers))
    possible = np.array([exact.may_be_exact(peer.reckoning.pose) for peer in peers]) & ~aside
    scatter = estimator.scatter * np.array([1.0 if peer.reckoning.has_moved else SURVEYED for peer in peers])
    verdict = exact.judge(joint, possible, np.array([peer.exact for peer in peers]), scatter)
    for peer, is_exact in zip(peers, verdict.exact.tolist(), strict=True):
        peer.exact = is_exact
    if not verdict.exact.all():
        verdict = scale.fitted(joint, verdict, np.array([stated(peer.reckoning.pose) for peer in peers]))

    # Until a vehicle moves, its heading and its mounts look alike. Its own tracks are then left as they are.
    mounts = MOUNT + np.arange(joint.mounts[own])
    states = SIZE * own + mounts
    unsure = min(2 * verdict.covariance[np.ix_(states, states)].sum() / max(joint.prior[own, mounts].sum(), 1e-12), 1)
    change = verdict.change.copy()
    common = unsure * (joint.errors + change)[own, mounts].sum() / max(len(mounts), 1)
    change[own, mounts] -= common
    change[own, YAW] += common

    company, tied = estimator.company(), np.array([peer.cluster == peers[own].cluster for peer in peers])
    if not verdict.exact.any() and company[own] > 2:  # One origin that is far off must not drag the fleet's frame.
        shared = (joint.errors + change)[tied][:, SHARED]
        change[:, SHARED] -= np.median((shared + shared[:, None])[np.triu_indices(len(shared))], 0) / 2

    places = np.array([complex(*peer.reckoning.pose.position) for peer in peers])
    chance = np.maximum(verdict.chance, verdict.chance[own])
    doubt, unproven = np.zeros((2, len(peers) + 1, 4, 4))
    unproven[:-1] = chance[:, None, None] * joint.relative(joint.covariance, places, own, 1.0)
    if not verdict.exact.all():
        doubt[:-1] = joint.relative(verdict.covariance, places, own, unsure)
    share_off = (np.count_nonzero(~verdict.exact) + 0.5) / (len(peers) + 1)
    (doubt if share_off > 0.5 else unproven)[-1] = 2 * share_off * np.diag(ORDINARY[OFFSET])
    return Solution(
        own,
        places,
        verdict.exact,
        verdict.chance,
        change,
        verdict.covariance,
        doubt,
        unproven,
        company=company,
        tied=tied,
        aside=aside,
        ignored=rows != own if aside[own] else aside,
    )
