"""Rails and walls as a point radar shows them: standing detections that lie in a row, closer than cars can queue.

A dense row shows in the detections of a few scans, and starts no tracks. Posts some metres apart are too often missed
for that. They are tracked, and the row shows in the tracks. Points are complex numbers x + iy.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.detections import STANDING_RATE
from dclmb_ros.lmb.linalg import close_pairs, run_starts, spread
from dclmb_ros.lmb.points.association import Pairs
from dclmb_ros.lmb.tracks import Look

SCANS = 3  # whose detections are remembered, and between two searches among the tracks
SEARCHES = 3  # whose finds are remembered
REACH = 21.0  # m over which a row is judged
ONWARDS = 42.0  # m from its middle for which it is expected to go on, since its far posts have no tracks yet
DENSE_COUNT = 7.0  # detections a scan within that reach
POST_COUNT = 5  # tracks within it: posts 4 m apart give five, and a queue four at most
STEPS = 6  # into which the reach is cut. A row fills POST_COUNT of them, which groups of people do not.
ROW_WIDTH = 0.6  # m by which two points of a row may lie abreast without noise
MAX_HALF_WIDTH = 1.6  # m, and with it; cars abreast are further apart
CONTRAST = 3.0  # a row's count over the mean of all directions; a crowd has none
MAX_TRIED = 60  # points through which a row is sought
MAX_WITNESSES = 1000
_DIRECTIONS = np.exp(1j * np.linspace(0.0, math.pi, 36, endpoint=False)).astype(np.complex64)


class Stretches(NamedTuple):
    """Straight pieces of row."""

    centre: Array
    direction: Array

    def hold(self, place: Array, half_width: Array, reach: float) -> Array:
        local = (place.view(complex) - self.centre) / self.direction
        return ((np.abs(local.real) < reach) & (np.abs(local.imag) < half_width[:, None] - ROW_WIDTH / 2)).any(1)


class Found(NamedTuple):
    stretches: Stretches
    on_row: Array
    """Per detection."""
    loose: Array
    """Per detection, whether it is of no dense row."""


class Rows:
    def __init__(self) -> None:
        self._scans: deque[Array] = deque(maxlen=SCANS)
        self._posts: deque[Stretches] = deque(maxlen=SEARCHES)

    def find(self, look: Look, measured: Measured) -> Found | None:
        if not self._scans:
            self._posts.clear()
            return None
        if look.scans % SCANS == 0 or not self._posts:
            posts = _posts(look)
            place = look.mean[posts, :2]
            self._posts.append(_seek(place, _half_width(look.covariance[posts] / 4), place, POST_COUNT))
        scan, standing = measured.scan, _standing(measured).nonzero()[0]
        place, half_width = scan.position.take(standing, 0), _half_width(measured.noise[standing])
        dense = _seek(place, half_width, np.concatenate(self._scans), DENSE_COUNT * len(self._scans))
        stretches = Stretches(*map(np.concatenate, zip(dense, *self._posts, strict=True)))
        if not len(stretches.centre):
            return None
        on_row, loose = np.zeros(len(scan), bool), np.ones(len(scan), bool)
        on_row[standing] = stretches.hold(place, half_width, ONWARDS)
        loose[standing] = ~dense.hold(place, half_width, REACH)
        return Found(stretches, on_row, loose)

    def remember(self, measured: Measured, pairs: Pairs, moved: Array) -> None:
        """Keep the scan's standing detections, less those of tracks that have `moved`, if they could be a row."""
        standing = _standing(measured)
        if np.count_nonzero(standing) > POST_COUNT:
            standing = standing & (pairs.share(moved) < 0.5)
        if np.count_nonzero(standing) > POST_COUNT:
            self._scans.append(measured.scan.position[standing].astype(float))
        elif self._scans:
            self._scans.popleft()


def _seek(place: Array, half_width: Array, witnesses: Array, least: float) -> Stretches:
    """The lines from some of `place` on which at least that many `witnesses` lie, to one side."""
    tried, stride = slice(None, None, len(place) // MAX_TRIED + 1), len(witnesses) // MAX_WITNESSES + 1
    place, half_width, witnesses = place[tried], half_width[tried], witnesses[::stride]
    own, other = close_pairs(place, np.full(len(place), REACH**2), witnesses, np.zeros(len(witnesses)))
    enough = np.bincount(own, None, len(place))[own] * stride > least
    own, other = own[enough], other[enough]
    if not len(own):
        return Stretches(np.zeros(0, complex), np.zeros(0, complex))
    offset, width = (witnesses.take(other, 0) - place.take(own, 0)).view(complex), half_width[own, None]
    local = offset.astype(np.complex64) * _DIRECTIONS.conj()
    pair, line = np.divmod((np.abs(local.imag) < width.astype(np.float32)).ravel().nonzero()[0], len(_DIRECTIONS))
    along, own = local.real[pair, line], own[pair]
    ray, rays = 2 * line + (along > 0), 2 * len(_DIRECTIONS)
    step = np.minimum(np.abs(along) * (STEPS / REACH), STEPS - 1).astype(np.intp)
    bins, shape = (own * rays + ray) * STEPS + step, (len(place), rays, STEPS)
    by_step = np.bincount(bins, np.abs(along) > width[pair, 0], math.prod(shape)).reshape(shape)
    counts = by_step @ np.ones(STEPS)
    even = counts * ((by_step > 0) @ np.ones(STEPS) >= POST_COUNT)
    best, most = even.argmax(1), even.max(1)
    found = (most * stride >= least) & (most > CONTRAST * counts.mean(1))
    member = (found[own] & (line == best[own] // 2)).nonzero()[0]
    offset, starts = offset[pair[member], 0], run_starts(own[member])
    count = np.diff(starts, append=len(member))
    mean, square = np.add.reduceat(offset, starts) / count, np.add.reduceat(offset**2, starts) / count
    return Stretches(place[found] @ (1, 1j) + mean, np.exp(0.5j * np.angle(square - mean**2)))


def _half_width(covariance: Array) -> Array:
    return np.minimum(ROW_WIDTH + 2 * np.sqrt(spread(covariance)), MAX_HALF_WIDTH)


def _posts(look: Look) -> Array:
    """The tracks that stand, and always have."""
    tracks, (place, velocity) = look.tracks, look.mean.view(complex).T
    sight = place - complex(*look.detections.sensor.position)
    still = np.abs((velocity * sight.conj()).real) < STANDING_RATE * np.abs(sight)
    still &= np.abs(velocity) ** 2 < STANDING_RATE**2 + spread(look.covariance[:, 2:, 2:])
    return (still & (tracks.existence > 0.5) & ~tracks.moved).nonzero()[0]


def _standing(measured: Measured) -> Array:
    """What a list calls a road user is no structure, so a row of parked cars stays."""
    standing, classes = measured.scan.standing, measured.scan.attributes.classes
    return standing if classes is None else standing & ~(classes.sum(1) > 0.5)
