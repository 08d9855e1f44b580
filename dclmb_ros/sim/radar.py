"""An emulated radar. Points and velocities are complex numbers x + iy."""

import cmath
import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.sim.motion import Bodies
from dclmb_ros.sim.scenario import RadarSetup

CLUTTER_SPEED = 15.0
"""Clutter's range rate is uniform within this of the ground's, m/s."""
RESOLUTION = math.radians(2.0)
"""With many returns per object, an object gives one return and on average another for each such angle it fills."""
MAX_FURTHER_RETURNS = 8.0


def scan(
    radar: RadarSetup, sensor: Pose, users: Bodies, buildings: Bodies, reflectors: Array, random: np.random.Generator
) -> tuple[Array, Array | None]:
    """Points in the sensor's frame and range rates, in random order."""
    eye, to_sensor = complex(sensor.x, sensor.y), cmath.rect(1.0, -sensor.yaw)
    half_angle = math.radians(radar.fov_deg) / 2
    owner, place, velocity = _scatterers(radar, eye, users, reflectors, random)

    offset = (place - eye) * to_sensor
    seen = (abs(offset) <= radar.max_range) & (abs(np.angle(offset)) <= half_angle)
    if len(buildings.pose):
        seen[seen] = ~_blocks(buildings, eye, place[seen]).any(axis=1)
    if radar.occlusion:
        others = owner[seen, None] != np.arange(len(users.pose))
        seen[seen] = ~(_blocks(users, eye, place[seen]) & others).any(axis=1)
    offset, velocity = offset[seen], velocity[seen] * to_sensor

    noise = random.standard_normal((3, len(offset)))
    clutter = random.random((3, random.poisson(radar.clutter_per_scan)))
    ranges = np.append(abs(offset) + radar.sigma_range * noise[0], radar.max_range * np.sqrt(clutter[0]))
    azimuths = np.append(np.angle(offset), half_angle * (2 * clutter[1] - 1))
    over_ground = (velocity * np.exp(-1j * np.angle(offset))).real + radar.sigma_range_rate * noise[2]
    range_rates = np.append(over_ground, CLUTTER_SPEED * (2 * clutter[2] - 1))
    range_rates -= (complex(sensor.vx, sensor.vy) * to_sensor * np.exp(-1j * azimuths)).real
    azimuths[: len(offset)] += math.radians(radar.sigma_azimuth_deg) * noise[1]

    order = random.permutation(np.flatnonzero(ranges > 0))
    points = np.column_stack([ranges * np.cos(azimuths), ranges * np.sin(azimuths)])
    return points[order], range_rates[order] if radar.doppler else None


def _scatterers(
    radar: RadarSetup, eye: complex, users: Bodies, reflectors: Array, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """What gives a return in this scan if it is in sight: its row in `users` or −1, its place and its velocity."""
    owner = np.flatnonzero(random.random(len(users.pose)) < radar.detection_probability)
    lever = np.zeros(len(owner), complex)
    if radar.returns_per_object == "many":
        rows, lever = _many_points(users.take(owner), eye, radar.body_share, random)
        owner = owner[rows]
    pose, rate = users.pose[owner], users.rate[owner]
    static = _complex(reflectors[random.random(len(reflectors)) < radar.detection_probability])
    return (
        np.append(owner, np.full(len(static), -1)),
        np.append(_complex(pose) + lever, static),
        np.append(_complex(rate) + 1j * rate[:, 2] * lever, np.zeros(len(static))),
    )


def _many_points(users: Bodies, eye: complex, body_share: float, random: np.random.Generator) -> tuple[Array, Array]:
    """Row and offset from the centre of points in the body or, by apparent size, on the facing end and flank."""
    heading, (length, width) = np.exp(1j * users.pose[:, 2]), users.size.T
    view = (eye - _complex(users.pose)) / heading
    end, flank = width * np.maximum(abs(view.real) - length / 2, 0), length * np.maximum(abs(view.imag) - width / 2, 0)
    angle = (end + flank) / np.maximum(abs(view) ** 2, 1e-6)
    rows = np.repeat(np.arange(len(view)), 1 + random.poisson(np.minimum(angle / RESOLUTION, MAX_FURTHER_RETURNS)))
    on_end = random.random(len(rows)) * (end + flank)[rows] < end[rows]
    on_side = random.random(len(rows)) >= body_share
    x, y = random.uniform(-1.0, 1.0, (2, len(rows)))
    x = np.where(on_side & on_end, np.sign(view.real[rows]), x) * length[rows] / 2
    y = np.where(on_side & ~on_end, np.sign(view.imag[rows]), y) * width[rows] / 2
    return rows, (x + 1j * y) * heading[rows]


def _blocks(boxes: Bodies, eye: complex, targets: Array) -> Array:
    """(targets, boxes): whether the line of sight crosses the box, by clipping it to the box's two slabs."""
    to_box = np.exp(-1j * boxes.pose[:, 2])
    start, ray = (eye - _complex(boxes.pose)) * to_box, (targets - eye)[:, None] * to_box
    enters, leaves = np.zeros(ray.shape), np.full(ray.shape, 1 - 1e-6)
    for origin, direction, extent in zip((start.real, start.imag), (ray.real, ray.imag), boxes.size.T, strict=True):
        direction = np.where(direction == 0, 1e-12, direction)
        middle, half = -origin / direction, extent / 2 / abs(direction)
        enters, leaves = np.maximum(enters, middle - half), np.minimum(leaves, middle + half)
    return leaves - enters > 1e-9


def _complex(rows: Array) -> Array:
    return rows[:, 0] + 1j * rows[:, 1]
