"""Scans of a sensor that gives one detection per object. Places and velocities are complex numbers."""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros import Detections, Pose
from dclmb_ros.lmb.detections import Attributes

FIXED = Pose()


def rows(values):
    return np.ascontiguousarray(values, complex).view(float).reshape(-1, 2)


def exact(model, place, velocity=None, sensor=FIXED):
    """Without a velocity there is no range rate."""
    offset = np.asarray(place, complex) - complex(*sensor.position)
    rate = None if velocity is None else ((velocity - complex(*sensor.velocity)) / offset).real * abs(offset)
    return Detections.from_polar(model, sensor, abs(offset), np.angle(offset) - sensor.yaw, rate)


def radar(model, rng, place, velocity, sensor=FIXED, sigmas=(0.25, 1.0, 0.25), chance=0.9, clutter=0.0):
    """What a radar with these true figures gives of the objects in its range."""
    scan = exact(model, place, velocity, sensor)
    seen = (rng.random(len(scan)) < chance) & (scan.distance < model.max_range)
    true = np.array([scan.distance, np.arctan2(*scan.direction.T[::-1]) - sensor.yaw, scan.range_rate])[:, seen]
    true += rng.normal(size=true.shape) * np.array([[sigmas[0]], [math.radians(sigmas[1])], [sigmas[2]]])
    even = rng.random((3, rng.poisson(clutter)))
    false = [model.max_range * np.sqrt(even[0]), math.tau * even[1], 40 * even[2] - 20]
    return Detections.from_polar(model, sensor, *np.hstack((true, false)))


def listing(model, place, tracked=False, **told):
    """An object list of a fixed sensor. Attributes are given for each object, or one for all."""
    shapes = {"size": (2,), "classes": (4,), "position_covariance": (2, 2), "velocity_covariance": (2, 2)}
    velocity = told.pop("velocity", None)
    told = {name: np.broadcast_to(value, (len(place), *shapes.get(name, ()))) for name, value in told.items()}
    if velocity is not None:
        told["velocity"] = rows(velocity)
    return replace(exact(model, place, velocity), attributes=Attributes(**told), tracked=tracked)


def reported(posterior):
    return posterior.mean[posterior.existence >= 0.5].view(complex)[:, 0]


def inside_95(posterior, truth):
    """For each true place, whether the nearest reported track's 95 % ellipse holds it."""
    shown = posterior.existence >= 0.5
    nearest = abs(truth[:, None] - reported(posterior)).argmin(1)
    error, covariance = rows(truth - reported(posterior)[nearest]), posterior.covariance[shown][nearest, :2, :2]
    return (error[:, None] @ np.linalg.solve(covariance, error[..., None])).ravel() < 5.99


def circling(time, count=12):
    """Places and velocities of objects that stay 12 to 42 m from the origin, and never meet."""
    radius, centre = 4.0, np.linspace(16, 38, count) * np.exp(2.4j * np.arange(count))
    turn = np.exp(1j * (0.3 * time + np.arange(count)))
    return centre + radius * turn, 0.3j * radius * turn
