"""Pedestrians who stroll, alone or abreast, from place to place within a rectangle. Points are complex numbers."""

import cmath
import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array
from dclmb_ros.sim.motion import SAMPLE_STEP, SECOND, Snapshot
from dclmb_ros.sim.scenario import USUAL_SIZE, Crowd

DT = SAMPLE_STEP / SECOND
REACTION_TIME = 0.5
LOOK_AHEAD = 2.0
MAX_ACCELERATION = 2.0
MAX_TURN_RATE = 1.0
MAX_PAUSE = 4.0


def pedestrian_names(crowd: Crowd) -> list[str]:
    return [f"pedestrian_{number + 1}" for number in range(crowd.count)]


def stroll(crowd: Crowd, random: np.random.Generator) -> Iterator[Snapshot]:
    """Endless samples of the crowd."""
    walkers, names, yaw = _Walkers(crowd, random), pedestrian_names(crowd), math.radians(crowd.yaw_deg)
    for _ in range(round(3.0 / DT)):  # The run opens on people who have found their stride.
        walkers.step()
    for step in count():
        walkers.step()
        place = complex(crowd.x, crowd.y) + walkers.position * cmath.rect(1.0, yaw)
        poses = np.column_stack([place.real, place.imag, walkers.heading[walkers.group] + yaw])
        yield Snapshot.of(step * SAMPLE_STEP, names, poses, [USUAL_SIZE["pedestrian"]] * crowd.count)


class _Walkers:
    def __init__(self, crowd: Crowd, random: np.random.Generator) -> None:
        self._crowd, self._random = crowd, random
        sizes = np.minimum(random.geometric(0.6, crowd.count), crowd.largest_group)
        self.group = np.repeat(np.arange(crowd.count), sizes)[: crowd.count]
        self._sizes = np.bincount(self.group)
        groups = len(self._sizes)
        rank = np.arange(crowd.count) - np.searchsorted(self.group, self.group) - (self._sizes[self.group] - 1) / 2
        self._abreast = 1j * rank * crowd.spacing * random.uniform(1.05, 1.8, groups)[self.group]
        self._speed = crowd.speed * random.uniform(0.7, 1.3, groups)
        self._pause = np.zeros(groups)
        start, self._goal = self._places(groups), self._places(groups)
        self.heading = np.angle(self._goal - start)
        facing = np.exp(1j * self.heading)[self.group]
        self.position = self._kept_apart(start[self.group] + self._abreast * facing)
        self._velocity = self._speed[self.group] * facing

    def step(self) -> None:
        acceleration = (self._wanted_velocity() - self._velocity) / REACTION_TIME + self._evasion()
        acceleration /= np.maximum(abs(acceleration) / MAX_ACCELERATION, 1.0)
        position = self._kept_apart(self.position + (self._velocity + acceleration * DT) * DT)
        self.position, self._velocity = position, (position - self.position) / DT

    def _places(self, number: int) -> Array:
        x, y = self._random.uniform(-0.5, 0.5, (2, number))
        return x * self._crowd.length + 1j * y * self._crowd.width

    def _wanted_velocity(self) -> Array:
        """Each group heads for its goal, lingers there and picks another; each member keeps its place in the row."""
        centre = _sums(self.group, self.position, len(self._sizes)) / self._sizes
        arrived = abs(self._goal - centre) < 1.0
        self._goal[arrived] = self._places(arrived.sum())
        self._pause[arrived] = self._random.uniform(0.0, MAX_PAUSE, arrived.sum())
        self._pause -= DT
        turn = np.angle((self._goal - centre) * np.exp(-1j * self.heading))
        self.heading += np.clip(turn, -MAX_TURN_RATE * DT, MAX_TURN_RATE * DT)
        pace = self._speed * np.maximum(np.cos(turn), 0.0) * (self._pause <= 0)
        facing = np.exp(1j * self.heading)[self.group]
        return pace[self.group] * facing + (centre[self.group] + self._abreast * facing - self.position)

    def _evasion(self) -> Array:
        """Step aside from whoever would pass too close, the harder the sooner. Companions need less room."""
        a, b = _pairs(self.position, 2 * self._crowd.speed * LOOK_AHEAD)
        apart, closing = self.position[a] - self.position[b], self._velocity[a] - self._velocity[b]
        soon = np.clip(-(apart * closing.conj()).real / (abs(closing) ** 2 + 1e-9), 0.0, LOOK_AHEAD)
        closest = apart + closing * soon
        room = self._crowd.spacing * np.where(self.group[a] == self.group[b], 1.1, 2.0)
        push = 6.0 * np.maximum(room - abs(closest), 0.0) / (soon + REACTION_TIME) * np.exp(1j * np.angle(closest))
        return _sums(a, push, self._crowd.count) - _sums(b, push, self._crowd.count)

    def _kept_apart(self, position: Array) -> Array:
        while True:
            a, b = _pairs(position, self._crowd.spacing)
            if not len(a):
                return position
            apart = position[a] - position[b]
            push = (1.01 * self._crowd.spacing - abs(apart)) / 2 * np.exp(1j * np.angle(apart))
            position = position + _sums(a, push, len(position)) - _sums(b, push, len(position))


def _pairs(points: Array, distance: float) -> Array:
    return KDTree(np.column_stack([points.real, points.imag])).query_pairs(distance, output_type="ndarray").T


def _sums(rows: Array, values: Array, length: int) -> Array:
    return np.bincount(rows, values.real, length) + 1j * np.bincount(rows, values.imag, length)
