"""What stands still and is no road user: buildings, which hide things, and reflectors, which echo and mirror."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.sim.motion import Bodies, as_complex
from dclmb_ros.sim.scenario import Reflectors, Scenario

MAX_REFLECTORS = 1_000_000


class Mirrors(NamedTuple):
    """Straight pieces of rail or wall, one row each. Points are complex numbers."""

    start: Array
    end: Array
    share: Array
    """Of its length that mirrors."""


class Scenery(NamedTuple):
    """What stands within one radar's range."""

    buildings: Bodies
    reflectors: Array
    reflector_rcs: Array
    mirrors: Mirrors


class Surroundings:
    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        boxes = np.reshape(
            [[b.x, b.y, math.radians(b.yaw_deg), b.length, b.width] for b in scenario.buildings], (-1, 5)
        )
        self._buildings = Bodies(boxes[:, :3], np.zeros((len(boxes), 3)), boxes[:, 3:])
        self._building_tree = KDTree(boxes[:, :2])
        self._building_radius = float(np.hypot(*self._buildings.size.T).max(initial=0.0)) / 2
        if sum(_along(row)[-1] / row.spacing for row in scenario.reflectors) > MAX_REFLECTORS:
            raise InputError(f"reflectors: more than the limit of {MAX_REFLECTORS:,}; raise their spacing")
        rows = [_place(row, random) for row in scenario.reflectors]
        self._reflectors = np.concatenate([np.zeros((0, 2)), *rows])
        self._rcs = np.repeat([row.rcs for row in scenario.reflectors], np.array([len(row) for row in rows], int))
        self._reflector_tree = KDTree(self._reflectors)
        pieces = [(*a, *b, row.mirror) for row in scenario.reflectors for a, b in pairwise(row.line) if a != b]
        table = np.reshape([piece for piece in pieces if piece[-1]], (-1, 5))
        self._mirrors = Mirrors(as_complex(table), as_complex(table[:, 2:]), table[:, -1])

    def near(self, point: Array, radius: float) -> Scenery:
        rows, (start, end, _) = _within(self._reflector_tree, point, radius), self._mirrors
        close = abs((start + end) / 2 - complex(*point)) < radius + abs(end - start) / 2
        mirrors = Mirrors(*(column[close] for column in self._mirrors))
        return Scenery(self.buildings_near(point, radius), as_complex(self._reflectors[rows]), self._rcs[rows], mirrors)

    def buildings_near(self, point: Array, radius: float) -> Bodies:
        return self._buildings.take(_within(self._building_tree, point, radius + self._building_radius))


def _within(tree: KDTree, point: Array, radius: float) -> Array:
    return np.array(tree.query_ball_point(point, radius, return_sorted=True) if tree.n else [], int)


def _along(row: Reflectors) -> Array:
    """Each corner's distance from the line's start."""
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(row.line, axis=0).T)))


def _place(row: Reflectors, random: np.random.Generator) -> Array:
    corners = _along(row)
    distances = np.arange(0.0, corners[-1] + 1e-6, row.spacing)
    points = np.column_stack([np.interp(distances, corners, axis) for axis in np.transpose(row.line)])
    return points + random.normal(0.0, row.spread, points.shape)
