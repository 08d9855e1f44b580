"""Returns paired with those of an earlier scan, and which of them a convention of Doppler explains.

A convention explains a return if an earlier scan has a like one where its range rate says that it was, or if the
return has stayed in its place and its range rate says that it stands. Two conventions are compared on the returns
that only one of them explains (McNemar's test), so traffic that keeps pace, which fits several, decides nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.doppler import RANGE_TOLERANCE, STANDING, Convention, Echoes, candidates

CROWD = 12  # candidates, with more of which a return says nothing
IN_PLACE, IN_PLACE_ANGLE = 0.7, 0.015  # m, and rad of its range, by which what stands may seem to move
DRIVING = 3.0  # m/s. For a slower sensor, a walker who seems to stay in place would outweigh what stands.
TOP_SPEED = 55.0  # m/s over the ground
SIGNIFICANT = 3.7  # standard deviations
LEAST_GAIN = 0.05  # share of the returns


def joined(parts: Sequence[Echoes]) -> Echoes:
    return Echoes(*map(np.concatenate, zip(*parts, strict=True)))


class Pairs(NamedTuple):
    now: Echoes
    before: Echoes
    dt: Array
    first: Array
    """Whether a pair is the first of its later return."""

    @classmethod
    def of(cls, now: Echoes, before: Echoes, dt: float) -> "Pairs":
        possible = candidates(now, before, dt)
        rows, columns = (possible & (possible.sum(axis=1, keepdims=True) <= CROWD)).nonzero()
        return cls(now.take(rows), before.take(columns), np.full(len(rows), dt), np.diff(rows, prepend=-1) > 0)

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        now, before, dt, first = zip(*parts, strict=True)
        return cls(joined(now), joined(before), np.concatenate(dt), np.concatenate(first))

    @property
    def still(self) -> Array:
        return np.abs(self.now.world - self.before.world) < IN_PLACE + IN_PLACE_ANGLE * self.now.distance

    def surplus(self, convention: Convention) -> tuple[Array, Array]:
        """By how much the range changed faster than the Doppler says, and the speed over the ground by the Doppler."""
        now, before = self.now.range_rate(convention), self.before.range_rate(convention)
        surplus = (self.now.distance - self.before.distance) / self.dt - (now + before) / 2
        ground = now + self.now.closing
        if not convention.wrap:
            return surplus, ground
        alias = 2 * convention.wrap * np.rint(surplus / (2 * convention.wrap))
        alias *= (np.abs(ground) > 2 * STANDING) & (np.abs(ground + alias) < TOP_SPEED)  # Posts are no fast object.
        return surplus - alias, ground + alias

    def explained(self, convention: Convention) -> Array:
        """One entry per return."""
        surplus, ground = self.surplus(convention)
        stands, follows = np.abs(ground) < STANDING, np.abs(surplus) * self.dt < RANGE_TOLERANCE
        alongside = np.abs(self.now.distance - self.before.distance) < RANGE_TOLERANCE  # as a guard rail stays
        passed = self.still & (np.abs(self.now.own) > DRIVING)
        return self.any(np.where(passed, stands, follows | (stands & alongside)))

    def any(self, of_pairs: Array) -> Array:
        return np.logical_or.reduceat(of_pairs, self.first.nonzero()[0]) if len(of_pairs) else of_pairs


def standing(echoes: Echoes, convention: Convention) -> Array:
    """Which returns would stand. Where they are too dense to pair, most do under the right convention."""
    ground = echoes.range_rate(convention) + echoes.closing
    if convention.wrap:
        ground = (ground + convention.wrap) % (2 * convention.wrap) - convention.wrap
    return (np.abs(ground) < STANDING) & (np.abs(echoes.own) > DRIVING)


def beats(one: Array, other: Array) -> bool:
    won, lost = np.count_nonzero(one & ~other), np.count_nonzero(other & ~one)
    return bool(won > 2 * lost and won - lost >= max(SIGNIFICANT * math.sqrt(won + lost), LEAST_GAIN * len(one), 1))


def outweighs(one: Array, other: Array) -> bool:
    return bool(np.count_nonzero(one & ~other) > 3 * np.count_nonzero(other & ~one))
