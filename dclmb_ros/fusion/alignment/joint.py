"""One extended Kalman filter of the errors of all origins, the vehicle itself among them.

Being joint, it reaches an origin with nothing in common through the others. No measurement shows a shift or a clock
error that all share: the priors put that at the fleet's mean, and it cancels in the vehicle's own frame.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment.model import MAX_MOUNTS, MOUNT, MOUNTS, OFFSET, SHIFT, SIZE, SPEED, YAW, X, Y
from dclmb_ros.fusion.alignment.reckoning import ORDINARY_WANDER, Leg

DRIFT = np.array([0.04, 0.04, math.radians(0.03), 0.001, 5e-4, 0.02, *[math.radians(0.02)] * MAX_MOUNTS]) ** 2
"""Variance per second of the changes that dead reckoning misses."""


class Measurement(NamedTuple):
    """Σ HᵀR⁻¹H and Σ HᵀR⁻¹r, over the filter's states."""

    information: Array
    pull: Array
    scatter: float
    """Standard deviation along each axis of the tracks about the things that they are of, m."""


class JointFilter:
    def __init__(self) -> None:
        self.errors = np.zeros((0, SIZE))
        self.prior = np.zeros((0, SIZE))
        self.covariance = np.zeros((0, 0))
        """Of the flattened `errors`."""
        self.mounts = np.zeros(0, int)
        """How many radars each origin has."""
        self._elapsed = np.zeros(0)
        self._travel = np.zeros(0, complex)
        self._moved = np.zeros(0, complex)
        self._wander = np.zeros(0)

    @property
    def used(self) -> Array:
        """Which entries of `errors` stand for anything."""
        return np.arange(SIZE) < MOUNT + self.mounts[:, None]

    def renew(self, keep: Sequence[int], priors: Sequence[Array]) -> None:
        """Keep the origins in the rows `keep`, and add one for each of the prior variances."""
        rows, added = np.array(keep, int), np.reshape(priors, (-1, SIZE))
        states = (SIZE * rows[:, None] + np.arange(SIZE)).ravel()
        self.prior = np.concatenate((self.prior[rows], added))
        covariance = np.diag(self.prior.ravel())
        covariance[: len(states), : len(states)] = self.covariance[np.ix_(states, states)]
        self.covariance = covariance
        self.errors = np.concatenate((self.errors[rows], np.zeros_like(added)))
        self.mounts, self._elapsed, self._travel, self._moved, self._wander = (
            np.append(column[rows], np.zeros(len(added), column.dtype))
            for column in (self.mounts, self._elapsed, self._travel, self._moved, self._wander)
        )

    def reopen(self, row: int) -> None:
        """Allow for errors of an origin that have changed unnoticed."""
        states = SIZE * row + np.arange(SIZE)
        self.covariance[states, states] += self.prior[row]

    def forget(self, row: int, columns: slice) -> None:
        states = (SIZE * row + np.arange(SIZE))[columns]
        self.errors[row, columns] = self.covariance[states] = self.covariance[:, states] = 0.0
        self.covariance[states, states] = self.prior[row, columns]

    def predict(self, legs: Sequence[Leg]) -> None:
        """The shift grows by the slip, and by what the errors of heading and speed have added to the travel."""
        errors, count = self.errors, len(legs)
        stated, slip = np.array([(leg.travel, leg.slip) for leg in legs]).T
        duration, turn, slip_doubt, turn_doubt, wander = np.array(
            [(leg.duration, leg.turn, leg.slip_doubt, leg.turn_doubt, leg.wander) for leg in legs]
        ).T
        travel = stated * np.exp(-errors[:, SPEED] - 1j * (errors[:, YAW] + turn / 2))
        moved = slip + stated - travel
        errors[:, X] += moved.real
        errors[:, Y] += moved.imag
        errors[:, YAW] += turn
        self._elapsed += duration
        self._travel += travel
        self._moved += moved
        self._wander += wander

        slope = _travel_slopes(travel)
        for _ in range(2):  # F·P·Fᵀ, where F differs from the identity in the rows of the shifts
            blocks = self.covariance.reshape(count, SIZE, -1)
            blocks[:, SHIFT] += slope @ blocks
            self.covariance = self.covariance.T.copy()
        noise = DRIFT * duration[:, None]
        noise[:, SHIFT] += slip_doubt[:, None]
        noise[:, YAW] += turn_doubt**2
        self.covariance.flat[:: count * SIZE + 1] += noise.ravel()

    def update(self, seen: Measurement | None) -> None:
        """Take what was seen, and that errors stay bounded: a steady slip is a wrong heading or speed."""
        count, used = len(self.errors), self.used.ravel().nonzero()[0]
        slope = _travel_slopes(self._travel)
        weighted = slope.swapaxes(1, 2) / np.maximum(self._wander, 1e-9)[:, None, None]
        anchor = DRIFT * self._elapsed[:, None] / self.prior**2  # keeps an unobserved error at its prior
        anchor[:, SHIFT] *= ORDINARY_WANDER / DRIFT[X]
        pull = -(weighted @ self._moved.view(float).reshape(-1, 2, 1))[..., 0] - anchor * self.errors
        information, rows = np.diag(anchor.ravel()), np.arange(count)
        information.reshape(count, SIZE, count, SIZE)[rows, :, rows] += weighted @ slope
        if seen is not None:
            information += seen.information
            pull += seen.pull.reshape(count, SIZE)
        block = np.ix_(used, used)
        before = self.covariance[block]
        after = np.linalg.solve(np.eye(len(used)) + before @ information[block], before)
        self.covariance[block] = after = (after + after.T) / 2
        self.errors.ravel()[used] += after @ pull.ravel()[used]
        for column in (self._elapsed, self._travel, self._moved, self._wander):
            column[:] = 0

    def relative(self, covariance: Array, places: Array, base: int, mount_share: float) -> Array:
        """(n, 4, 4): `covariance` as that of each origin's shift, yaw and clock in the frame of the origin `base`.

        An origin's yaw includes the mean of its mounts; that of the frame includes `mount_share` of them.
        """
        count, rows = len(self.errors), np.arange(len(self.errors))
        slope = np.zeros((count, 4, count, SIZE))
        slope[rows, :, rows, OFFSET] = np.eye(4)
        slope[rows, YAW, rows, MOUNTS] = self.used[:, MOUNTS] / np.maximum(self.mounts, 1)[:, None]
        frame = slope[base, :, base].copy()
        frame[YAW, MOUNTS] *= mount_share
        slope[:, :, base] -= frame
        slope[:, SHIFT, base] -= (1j * (places - places[base])).view(float).reshape(-1, 2, 1) * frame[YAW]
        flat = slope.reshape(count, 4, -1)
        return (flat.reshape(4 * count, -1) @ covariance).reshape(flat.shape) @ flat.swapaxes(1, 2)


def _travel_slopes(travel: Array) -> Array:
    """(n, 2, SIZE): how the change of the shift over `travel` depends on the errors."""
    slope = np.zeros((len(travel), 2, SIZE))
    slope[:, X, SPEED] = slope[:, Y, YAW] = travel.real
    slope[:, Y, SPEED], slope[:, X, YAW] = travel.imag, -travel.imag
    return slope
