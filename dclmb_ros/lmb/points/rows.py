"""Rails and walls as a point radar shows them: standing detections that lie in a row, closer than cars can queue.

Each object gives one detection, so the rule is simpler than for many returns. Points are complex numbers x + iy.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.linalg import close_pairs, run_starts, spread
from dclmb_ros.lmb.points.association import Pairs

SCANS = 3  # that are remembered
REACH = 21.0  # m to either side over which a row is judged
LEAST_COUNT = 4.2  # detections a scan within that reach, on each side: posts 4 m apart give five, a queue at most four
LEAST_STANDING = 9  # detections in a scan, then
ROW_WIDTH = 0.6  # m by which two detections of a row may lie abreast without noise
MAX_HALF_WIDTH = 1.6  # m, and with it; cars abreast are further apart
CONTRAST = 2.0  # a row's count over the mean of all directions; a crowd has none
MAX_TRIED = 60  # detections of a scan
MAX_REMEMBERED = 1000
_DIRECTIONS = np.exp(1j * np.linspace(0.0, math.pi, 36, endpoint=False)).astype(np.complex64)


class Found(NamedTuple):
    """Straight stretches of the rows in a scan."""

    loose: Array
    """Per detection, whether it lies on none."""
    centre: Array
    direction: Array


class Rows:
    def __init__(self) -> None:
        self._scans: deque[Array] = deque(maxlen=SCANS)

    def find(self, measured: Measured) -> Found | None:
        """Stretches of row are sought through some of the standing detections; all that lie on one are of it."""
        if not self._scans:
            return None
        scan, standing = measured.scan, _standing(measured).nonzero()[0]
        place = scan.position.take(standing, 0)
        half_width = np.minimum(ROW_WIDTH + 2 * np.sqrt(spread(measured.noise)[standing]), MAX_HALF_WIDTH)
        tried = slice(None, None, len(place) // MAX_TRIED + 1)
        centre, direction = self._stretches(place[tried], half_width[tried])
        local = (place.view(complex) - centre) / direction
        on_row = (np.abs(local.real) < REACH) & (np.abs(local.imag) < half_width[:, None] - ROW_WIDTH / 2)
        loose = np.ones(len(scan), bool)
        loose[standing] = ~on_row.any(1)
        return Found(loose, centre, direction) if len(centre) else None

    def _stretches(self, place: Array, half_width: Array) -> tuple[Array, Array]:
        """The lines through each `place` that have enough of the remembered detections on both sides."""
        earlier = np.concatenate(self._scans)
        stride = len(earlier) // MAX_REMEMBERED + 1
        earlier = earlier[::stride]
        own, other = close_pairs(place, np.full(len(place), REACH**2), earlier, np.zeros(len(earlier)))
        offset, width = (earlier.take(other, 0) - place.take(own, 0)).view(complex), half_width[own, None]
        local = offset.astype(np.complex64) * _DIRECTIONS.conj()
        pair, line = np.divmod((np.abs(local.imag) < width.astype(np.float32)).ravel().nonzero()[0], len(_DIRECTIONS))
        along, own = local.real[pair, line], own[pair]
        bins, shape = (own * len(_DIRECTIONS) + line) * 2 + (along > 0), (len(place), len(_DIRECTIONS), 2)
        behind, ahead = np.bincount(bins, np.abs(along) > width[pair, 0], math.prod(shape)).reshape(shape).T
        counts = np.minimum(behind, ahead)
        best, most = counts.argmax(0), counts.max(0)
        found = (most * stride >= LEAST_COUNT * len(self._scans)) & (most > CONTRAST * (behind + ahead).mean(0) / 2)
        member = (found[own] & (line == best[own])).nonzero()[0]
        offset, starts = offset[pair[member], 0], run_starts(own[member])
        count = np.diff(starts, append=len(member))
        mean, square = np.add.reduceat(offset, starts) / count, np.add.reduceat(offset**2, starts) / count
        return place[found] @ (1, 1j) + mean, np.exp(0.5j * np.angle(square - mean**2))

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
