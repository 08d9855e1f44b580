"""A map of standing structure: rails, walls and verges, from the standing returns of the last seconds.

The map is a raster along and across the road, which is taken to be the curve on which those returns line up best.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.surroundings.parked import of_standing_cars

MEMORY = 2.0  # s
RENEWAL = 0.3  # s between two rasters
MAX_POINTS = 12_000
SAMPLE = 500  # points by which the road is found
CELL = 2.0 + 1.0j  # m along and across
CELLS = (128, 96)
ALONG, ACROSS = 0, 1
ROW_WIDTH = 2  # cells across which a rail may stray
ROW_GAP = 3  # cells: posts this far apart still form a row
ROW_WINDOW = 21  # cells over which a row is judged
ROW_COVER = 0.65  # of that window: 27 m, which is more than a lorry or three cars in a queue
VERGE_WIDTH = 5  # cells across which lasting returns, a little further apart, may stray and still form a verge
VERGE_GAP, VERGE_COVER = 4, 0.9
ROW_SHARE = 0.1  # of the densest row beside it, below which a row is only the road's surface
MIRROR_SHARE = 0.25  # likewise, from which a row bounds the road
QUEUE_SHARE = 0.4  # of a row's returns that must lie in heaps like cars for those to be cars
MAX_OBJECT = 36  # connected cells that one standing object can fill
OWN_LANE = 2  # cells to either side of a moving radar in which no barrier can be
OWN_WAY = 25  # cells ahead in which what stands in the middle of that lane is never taken for a row
CARRIAGEWAY = 8.0  # m between two barriers that have traffic between them
DRIVING = 3.0  # m/s from which the radar's course says where the road leads
_TURNS, _BENDS = np.repeat([0.0, -0.012, 0.012], 3), np.tile([0.0, -3e-4, 3e-4], 3)


class Road(NamedTuple):
    origin: complex = 0j
    direction: complex = 1 + 0j
    bend: float = 0.0
    """Curvature, 1/m."""

    def place(self, points: Array) -> Array:
        """Along + i·across."""
        local = (points - self.origin) * self.direction.conjugate()
        return local - 0.5j * self.bend * local.real**2

    def heading(self, points: Array) -> Array:
        return self.direction * np.exp(1j * self.bend * self.place(points).real)


class Structure:
    def __init__(self) -> None:
        self._scans: deque[tuple[float, Array]] = deque()
        self._renewed, self._renewals = -math.inf, 0
        self.road = Road()
        self._density = np.zeros(CELLS)
        self._parked = np.zeros(CELLS, bool)
        self._barriers = np.full((2, 2, CELLS[0]), math.inf)

    def add(self, time: float, points: Array, eye: complex, velocity: complex) -> None:
        """Take one scan's standing returns, less those of road users."""
        self._scans.append((time, points))
        age = time - self._scans[0][0]
        if abs(time - self._renewed) >= min(RENEWAL, age / 2):
            while abs(time - self._scans[0][0]) > MEMORY:
                self._scans.popleft()
            self._renewed, self._renewals = time, self._renewals + 1
            points = np.concatenate([points for _, points in self._scans])[-MAX_POINTS:]
            self.road = self._find_road(points[:: len(points) // SAMPLE + 1] - eye, eye, velocity)
            self._draw(points, max(min(age, MEMORY), 0.1), abs(velocity) > DRIVING)

    def density(self, points: Array) -> Array:
        """Returns of structure per m² and s at each point; 0 off the structure."""
        return self._density.take(_cells(self.road.place(points)))

    def parked(self, points: Array) -> Array:
        """Whether each point lies where the standing returns are shaped like a car's."""
        return self._parked.take(_cells(self.road.place(points)))

    def barriers(self, along: Array) -> Array:
        """(2, 2, n): how far the first and the second barrier lie to the right and to the left; infinite if none."""
        return self._barriers.take((along / CELL.real + CELLS[0] // 2).astype(np.intp), 2, mode="clip")

    def _find_road(self, points: Array, eye: complex, velocity: complex) -> Road:
        """One step of a climb from the last road; the own course, or other directions in turn, may take its place."""
        driving, last = abs(velocity) > DRIVING, self.road.heading(np.array([eye]))[0]
        course = velocity / abs(velocity) if driving else last
        if len(points) < 30 or (last * course.conjugate()).real < 0.95:
            return Road(eye, course)
        others = np.zeros(1) if driving else math.pi * ((0.618 * (12 * self._renewals + np.arange(12))) % 1 - 0.5)
        directions = np.append(last * np.exp(1j * _TURNS), course * np.exp(1j * others))
        bends = np.append(self.road.bend + _BENDS, np.zeros(len(others))).clip(-0.01, 0.01)
        local = points * directions.conj()[:, None]
        lanes = (local.imag - bends[:, None] / 2 * local.real**2).clip(-127, 127) + 128
        counts = np.bincount(
            (lanes.astype(np.intp) + 256 * np.arange(len(bends))[:, None]).ravel(), None, 256 * len(bends)
        )
        counts = counts.reshape(-1, 256)[:, 2:-2]
        best = int(((counts[:, 1:] + counts[:, :-1]) ** 2).sum(1).argmax())
        return Road(eye, complex(directions[best]), float(bends[best]))

    def _draw(self, points: Array, duration: float, driving: bool) -> None:
        place = self.road.place(points)
        cells = _cells(place)
        hits, of_cars = _count(cells), _count(cells[of_standing_cars(place)])
        queue = ndimage.uniform_filter(of_cars - QUEUE_SHARE * hits, (ROW_WINDOW, 3)) > 0
        self._parked = _spread((of_cars > 0) & queue, 3, ACROSS)
        hits[self._parked] = hits[[0, -1]] = hits[:, [0, -1]] = 0
        level = ndimage.uniform_filter1d(hits, ROW_WINDOW, ALONG)
        share = level / (level.max(ACROSS, keepdims=True) + 1e-6)
        rails = (_cover(hits > 0, ROW_WIDTH, ROW_GAP) > ROW_COVER) & (share > ROW_SHARE)
        verges = (_cover(hits > 1, VERGE_WIDTH, VERGE_GAP) > VERGE_COVER) & (level * ROW_WINDOW > 1.5)
        verges &= ~_spread(rails, 2 * VERGE_WIDTH - 1, ACROSS)  # What stands beside a rail is no part of it.
        rows = _spread(rails | verges, ROW_WINDOW, ALONG)
        here, middle, free = CELLS[ALONG] // 2, CELLS[ACROSS] // 2, OWN_LANE * driving
        rows[here : here + OWN_WAY, middle - free // 2 : middle + free // 2] = False

        parts, _ = ndimage.label((hits > 0) & ~rows, np.ones((3, 3)))
        large = np.bincount(parts.ravel()) > MAX_OBJECT
        large[0] = False
        self._density = np.where((rows | large[parts]) & ~self._parked, np.maximum(hits, level).clip(0.5), 0.0)
        self._density /= duration * CELL.real * CELL.imag
        mirrors = _spread(rails & (share > MIRROR_SHARE), ROW_WINDOW, ALONG)
        sides = np.array([mirrors[:, middle - 1 - free :: -1], mirrors[:, middle + free :]])
        further = sides & (np.arange(sides.shape[2]) > sides.argmax(2)[..., None] + CARRIAGEWAY / CELL.imag)
        both = np.array([sides, further])
        self._barriers = np.where(both.any(3), (both.argmax(3) + free + 0.5) * CELL.imag, math.inf)


def _cover(marked: Array, width: int, gap: int) -> Array:
    """The share of the window about each cell that a row of marks covers, if it may stray and have gaps."""
    closed = _spread(_spread(marked, width, ACROSS), gap, ALONG)
    return ndimage.uniform_filter1d(closed.astype(np.float32), ROW_WINDOW, ALONG)


def _count(cells: Array) -> Array:
    return np.bincount(cells, None, CELLS[0] * CELLS[1]).reshape(CELLS).astype(np.float32)


def _spread(marked: Array, cells: int, axis: int) -> Array:
    return ndimage.maximum_filter1d(marked, cells, axis)


def _cells(place: Array) -> Array:
    along = (place.real / CELL.real + CELLS[0] // 2).clip(0, CELLS[0] - 1).astype(np.intp)
    return along * CELLS[1] + (place.imag / CELL.imag + CELLS[1] // 2).clip(0, CELLS[1] - 1).astype(np.intp)
