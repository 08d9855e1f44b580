"""What stands still and is no road user: buildings, which hide things, and reflectors, which give returns."""

import math

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.sim.motion import Bodies
from dclmb_ros.sim.scenario import Reflectors, Scenario

MAX_REFLECTORS = 1_000_000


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
        self._reflectors = np.concatenate([np.zeros((0, 2)), *(_place(row, random) for row in scenario.reflectors)])
        self._reflector_tree = KDTree(self._reflectors)

    def buildings_near(self, point: Array, radius: float) -> Bodies:
        return self._buildings.take(_within(self._building_tree, point, radius + self._building_radius))

    def reflectors_near(self, point: Array, radius: float) -> Array:
        return self._reflectors[_within(self._reflector_tree, point, radius)]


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
