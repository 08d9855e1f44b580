"""Rails and walls as a point radar shows them: standing detections that lie in a row, closer than cars can queue.

Each object gives one detection, so the rule is simpler than for many returns. Points are complex numbers x + iy.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.linalg import close_pairs, spread
from dclmb_ros.lmb.points.association import Pairs

SCANS = 3  # that are remembered
REACH = 12.0  # m to either side over which a row is judged
LEAST_COUNT = 3.2  # detections a scan within that reach, on each side; a queue has two
LEAST_STANDING = 7  # detections in a scan, then
ROW_WIDTH = 0.6  # m by which two detections of a row may lie abreast without noise
MAX_HALF_WIDTH = 1.6  # m, and with it; cars abreast are further apart
CONTRAST = 2.0  # a row's count over the mean of all directions; a crowd has none
MAX_PAIRS = 150_000
_DIRECTIONS = np.exp(1j * np.linspace(0.0, math.pi, 24, endpoint=False))


class Found(NamedTuple):
    """A scan's detections that are of a row, and short straight stretches of those rows."""

    detection: Array
    centre: Array
    direction: Array


class Rows:
    def __init__(self) -> None:
        self._scans: deque[Array] = deque(maxlen=SCANS)

    def find(self, measured: Measured) -> Found | None:
        """Which detections have enough of the remembered ones on both sides, along some line through them."""
        if not self._scans:
            return None
        scan, standing = measured.scan, _standing(measured).nonzero()[0]
        place, earlier = scan.position.take(standing, 0), np.concatenate(self._scans)
        stride = len(place) * len(earlier) // MAX_PAIRS + 1
        earlier = earlier[::stride]
        own, other = close_pairs(place, np.full(len(place), REACH**2), earlier, np.zeros(len(earlier)))
        offset = (earlier.take(other, 0) - place.take(own, 0)).view(complex)
        half_width = np.minimum(ROW_WIDTH + 2 * np.sqrt(spread(measured.noise)[standing]), MAX_HALF_WIDTH)
        width = half_width[own, None]
        local = offset.astype(np.complex64) * _DIRECTIONS.conj().astype(np.complex64)
        on_line = (np.abs(local.imag) < width) & (np.abs(local.real) > width)
        pair, line = on_line.nonzero()
        bins = (own[pair] * len(_DIRECTIONS) + line) * 2 + (local.real[on_line] > 0)
        counts = np.bincount(bins, None, 2 * len(_DIRECTIONS) * len(place)).reshape(len(place), len(_DIRECTIONS), 2)
        # At the rim of the field of view only one side can show.
        at_rim = scan.sector.depth(place)[:, None] < REACH
        counts = np.where(at_rim, counts.max(2), counts.min(2)) * (stride / len(self._scans))
        best, most = counts.argmax(1), counts.max(1)
        rows = ((most >= LEAST_COUNT) & (most > CONTRAST * counts.mean(1))).nonzero()[0]
        if not len(rows):
            return None
        member = on_line[np.arange(len(own)), best[own]]
        own, offset = own[member], offset[member, 0]
        sums = np.zeros((len(place), 3), complex)
        np.add.at(sums, own, offset[:, None] ** np.arange(3))
        mean, square = sums[rows, 1:].T / sums[rows, 0]
        points = place.view(complex)[:, 0]
        centre, direction = points[rows] + mean, np.exp(0.5j * np.angle(square - mean**2))
        # A row's ends, and its noisier detections, lie on the line of one that was found.
        rest = np.delete(np.arange(len(place)), rows)
        stride = len(rest) * len(rows) // MAX_PAIRS + 1
        local = (points[rest, None] - centre[::stride]) / direction[::stride]
        beside = ((np.abs(local.real) < REACH) & (np.abs(local.imag) < half_width[rest, None] - ROW_WIDTH / 2)).any(1)
        return Found(standing[np.concatenate((rows, rest[beside]))], centre, direction)

    def remember(self, measured: Measured, pairs: Pairs, moved: Array) -> None:
        """Keep the scan's standing detections, less those of tracks that have `moved`."""
        standing = _standing(measured)
        if np.count_nonzero(standing) >= LEAST_STANDING:
            standing = standing & (pairs.share(moved) < 0.5)
        if np.count_nonzero(standing) >= LEAST_STANDING:
            self._scans.append(measured.scan.position[standing].astype(float))
        elif self._scans:
            self._scans.popleft()


def _standing(measured: Measured) -> Array:
    """What a list calls a road user is no structure, so a row of parked cars stays."""
    standing, classes = measured.scan.standing, measured.scan.attributes.classes
    return standing if classes is None else standing & ~(classes.sum(1) > 0.5)
