"""Whether each group of tracks is an object, with every origin's evidence counted once."""

import math
from collections.abc import Sequence

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG, Evidence
from dclmb_ros.fusion.grouping import Groups
from dclmb_ros.fusion.pieces import LEAST_LENGTH
from dclmb_ros.fusion.report import Origin
from dclmb_ros.lmb.linalg import best_in_group, spread

CONFIRMED = 4.5  # log odds from which an origin that is detecting a track cannot be overruled
CLUTTER_VELOCITY = 1e-3  # density of a false track's velocity, per (m/s)²
MAX_AGREEMENT = 7.0  # log odds that one agreeing track can add
YOUNG = 0.6  # s within which a filter confirms a track, and its clock and label may differ
PROBATION = 0.5  # s
HIDDEN = 0.2  # chance that an object in an origin's field of view is hidden from it
ONE_MISS = 3.0  # `missed` stays below this after a single miss
LOST_TOGETHER = 0.35  # s: an origin that lost a track earlier than the others had its view blocked


def log_odds(evidence: Evidence, groups: Groups, origins: Sequence[Origin], period: float, least: float) -> Array:
    """The paper's odds sum over distinct origins, then what their agreement and their misses add.

    For groups that are below `least` in any case, the result is an upper bound.
    """
    index, count = groups.index, groups.count
    best = best_in_group(index, evidence.log_odds)
    other = np.ones(len(evidence), bool)
    other[best] = False
    detecting = (evidence.missed == 0) & (evidence.scanned - evidence.detected < 1.5 * period)
    # A track that stays weak although it has had time is a suspected ghost, and other radars see the same ghosts.
    suspected = (evidence.log_odds <= STRONG) & (evidence.age > YOUNG)
    odds = np.log(np.bincount(index, np.exp(evidence.log_odds) * ~(suspected & other), count))

    # Independent radars seldom put false returns on one spot.
    by_chance = np.log(np.maximum(evidence.clutter_density, 1e-6) * CLUTTER_VELOCITY)
    agreement = np.minimum(np.maximum(groups.fit - by_chance, 0.0), MAX_AGREEMENT)
    odds += np.bincount(index, agreement * (detecting & other & ~suspected & ~suspected[best][index]), count)

    # Misses since the last detection by anyone, unless that detection is the newest that could have arrived.
    confirmed = detecting & (evidence.log_odds >= CONFIRMED)
    overruled = np.bincount(index, confirmed & (evidence.scanned > -0.95 * period), count) == 0
    counts = (evidence.log_odds > STRONG) | ~other
    last = evidence.detected[best_in_group(index, np.where(counts, evidence.detected, -np.inf))][index]
    since = (evidence.scanned - last) / np.maximum(evidence.scanned - evidence.detected, 1e-3)
    relevant = other & (last - evidence.detected < LOST_TOGETHER)
    odds -= overruled * np.bincount(index, evidence.missed * np.minimum(np.maximum(since, 0.0), 1.0) * relevant, count)

    # Origins that have no track here at all count only against what is weak or coasting.
    established = evidence.named & (evidence.log_odds > STRONG) & (evidence.missed < ONE_MISS)
    doubtful = ((np.bincount(index, confirmed | established, count) == 0) & (odds >= least)).nonzero()[0]
    if len(doubtful):
        odds[doubtful] += _unseen(evidence, index, doubtful, best[doubtful], origins)
    return odds


def held_back(evidence: Evidence, groups: Groups, origins: Sequence[Origin], own: int) -> Array:
    """Which groups are one neighbour's new track of a vehicle, where another origin looks and has nothing.

    Mirror images come and go within a second or so, and those of all origins would add up. People and cycles are never
    held back, nor is what the vehicle sees itself, nor what an origin finds on starting.
    """
    held, index = np.zeros(groups.count, bool), groups.index
    new = evidence.extended & (evidence.age < PROBATION) & (evidence.shape["length"] > LEAST_LENGTH)
    rows = (new & (evidence.origin != own) & (evidence.log_odds > STRONG)).nonzero()[0]
    if len(rows):
        running = np.bincount(evidence.source, evidence.age > 2 * PROBATION) > 0
        rows = rows[(np.bincount(index)[index[rows]] == 1) & running[evidence.source[rows]]]
        held[index[rows]] = _unseen(evidence, index, index[rows], rows, origins) < 0
    return held


def _unseen(evidence: Evidence, index: Array, doubtful: Array, best: Array, origins: Sequence[Origin]) -> Array:
    """Log likelihood that the origins which cover each doubtful group, and have no track in it, see nothing there."""
    watching = [(source, *sector) for source, origin in enumerate(origins) if origin.whole for sector in origin.sectors]
    if not watching:
        return np.zeros(len(doubtful))
    source, x, y, yaw, reach, half_angle, chance = np.array(watching).T
    dx, dy = evidence.mean[best, :1] - x, evidence.mean[best, 1:2] - y
    distance = np.hypot(dx, dy)
    bearing = np.abs((np.arctan2(dy, dx) - yaw + math.pi) % math.tau - math.pi)
    margin = 1.0 + np.sqrt(spread(evidence.covariance[best]))[:, None]
    covers = (reach - distance > margin) & ((half_angle > 3.14) | (distance * (half_angle - bearing) > margin))
    covers &= distance > 3.0 + margin  # A radar does not see its own vehicle.
    has_track = np.zeros((index.max() + 1, len(origins)), bool)
    has_track[index, evidence.source] = True
    covers &= ~has_track[doubtful][:, source.astype(int)]
    return covers @ np.log(1 - (1 - HIDDEN) * chance)
