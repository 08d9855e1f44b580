"""An emulated radar: which echoes reach it, and how it measures them. Points are complex numbers x + iy."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.sim.echoes import NOBODY, Echoes, joined, of_reflectors, of_road_users
from dclmb_ros.sim.equipment import RadarSetup
from dclmb_ros.sim.ghosts import Phantoms, bounced, mirrored
from dclmb_ros.sim.motion import Bodies, as_complex
from dclmb_ros.sim.surroundings import Scenery

CLUTTER_SPEED = 15.0
"""Clutter's range rate is uniform within this of the ground's, m/s."""
CLUTTER_RCS = -10.0  # dBsm, on average, where the radar is sensitive enough
OUTLINE = np.array([0, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2
"""A body's centre and corners, in lengths and widths."""


class View(NamedTuple):
    """A radar's true pose and what is around it, its own vehicle left out."""

    sensor: Pose
    users: Bodies
    scenery: Scenery


class Radar:
    def __init__(self, setup: RadarSetup, random: np.random.Generator, echo_random: np.random.Generator) -> None:
        """`echo_random` serves ghosts and strengths, so that reporting `rcs` changes no return."""
        self.setup, self._random, self._echo_random = setup.as_built(), random, echo_random
        self._half_angle = math.radians(setup.fov_deg) / 2
        self._phantoms = Phantoms(self.setup, echo_random) if setup.ghosts.phantoms else None

    def scan(self, view: View) -> tuple[Array, Array | None, Attributes]:
        """Points in the sensor's frame, range rates and cross-sections, in random order."""
        users = of_road_users(self.setup, complex(*view.sensor.position), view.users, self._random)
        echoes = joined(users, of_reflectors(self.setup, view.scenery, self._random))
        echoes = echoes.take(self._visible(view, echoes.place, echoes.owner))
        if ghosts := self._ghosts(view, echoes):
            images = joined(*ghosts)
            echoes = joined(echoes, images.take(self._visible(view, images.place, images.owner)))
        if self.setup.rcs or self.setup.sensitivity is not None:
            echoes = echoes._replace(rcs=echoes.rcs + self._fluctuation(len(echoes.rcs)))
            echoes = echoes.take(echoes.rcs > self._weakest(abs(echoes.place - complex(*view.sensor.position))))
        return self._measure(view.sensor, echoes)

    def can_see(self, view: View) -> Array:
        """Per road user, whether its centre is in sight or, with many returns, two of its centre and corners."""
        (pose, _, size), many = view.users, self.setup.returns_per_object == "many"
        outline = OUTLINE if many else OUTLINE[:1]
        levers = (size[:, :1] * outline.real + 1j * size[:, 1:] * outline.imag) * np.exp(1j * pose[:, 2:])
        places, owner = (as_complex(pose)[:, None] + levers).ravel(), np.arange(len(pose)).repeat(len(outline))
        return self._visible(view, places, owner).reshape(levers.shape).sum(axis=1) >= (2 if many else 1)

    def _visible(self, view: View, place: Array, owner: Array) -> Array:
        eye, buildings = complex(*view.sensor.position), view.scenery.buildings
        offset = (place - eye) * cmath.rect(1.0, -view.sensor.yaw)
        seen = (abs(offset) <= self.setup.max_range) & (abs(np.angle(offset)) <= self._half_angle)
        if len(buildings.pose):
            seen[seen] = ~buildings.block(eye, place[seen]).any(axis=1)
        if self.setup.occlusion:
            others = owner[seen, None] != np.arange(len(view.users.pose))
            seen[seen] = ~(view.users.block(eye, place[seen]) & others).any(axis=1)
        return seen

    def _ghosts(self, view: View, echoes: Echoes) -> list[Echoes]:
        ghosts, mirrors, bounces = [], view.scenery.mirrors, self.setup.ghosts.bounces
        if len(mirrors.start):
            ghosts.append(mirrored(view.sensor, echoes.take(echoes.owner != NOBODY), mirrors, self._echo_random))
        if bounces:
            ghosts.append(bounced(view.sensor, echoes.take(echoes.owner != NOBODY), bounces, self._echo_random))
        if self._phantoms:
            ghosts.append(self._phantoms.next_scan(view.sensor))
        return ghosts

    def _fluctuation(self, count: int) -> Array:
        """dB. The power of many scatterers with random phases is exponential, anew in each scan (Swerling 1)."""
        return 10 * np.log10(self._echo_random.exponential(size=count))

    def _weakest(self, distance: Array) -> Array:
        """The smallest cross-section that shows, dBsm. Received power falls with the fourth power of range."""
        if self.setup.sensitivity is None:
            return np.full(len(distance), -np.inf)
        return self.setup.sensitivity + 40 * np.log10(np.maximum(distance / self.setup.max_range, 1e-6))

    def _measure(self, sensor: Pose, echoes: Echoes) -> tuple[Array, Array | None, Attributes]:
        """Add noise and clutter."""
        radar, random, to_sensor = self.setup, self._random, cmath.rect(1.0, -sensor.yaw)
        offset, velocity = (echoes.place - complex(*sensor.position)) * to_sensor, echoes.velocity * to_sensor
        range_noise, azimuth_noise, rate_noise = random.standard_normal((3, len(offset)))
        area, bearing, speed = random.random((3, random.poisson(radar.clutter_per_scan)))
        clutter_ranges = radar.max_range * np.sqrt(area)
        ranges = np.append(abs(offset) + radar.sigma_range * range_noise, clutter_ranges)
        azimuths = np.append(np.angle(offset), self._half_angle * (2 * bearing - 1))
        over_ground = (velocity * np.exp(-1j * np.angle(offset))).real + radar.sigma_range_rate * rate_noise
        range_rates = np.append(over_ground, CLUTTER_SPEED * (2 * speed - 1))
        range_rates -= (complex(*sensor.velocity) * to_sensor * np.exp(-1j * azimuths)).real
        azimuths[: len(offset)] += math.radians(radar.sigma_azimuth_deg) * azimuth_noise

        order = random.permutation(np.flatnonzero(ranges > 0))
        points, attributes = np.column_stack([ranges * np.cos(azimuths), ranges * np.sin(azimuths)]), Attributes()
        if radar.rcs:
            clutter = CLUTTER_RCS + self._fluctuation(len(area))
            clutter = 10 * np.log10(10 ** (clutter / 10) + 10 ** (self._weakest(clutter_ranges) / 10))
            attributes = Attributes(rcs=np.append(echoes.rcs, clutter)[order])
        return points[order], range_rates[order] if radar.doppler else None, attributes
