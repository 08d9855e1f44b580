"""A small world of boxes, rails and mirror images, for the filter alone. Points are complex numbers."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from dclmb_ros import Detections, LmbFilter, Pose, RadarModel
from dclmb_ros.lmb.detections import Attributes

MODEL = RadarModel(max_range=70, returns_per_object="many")
CAR, LORRY, PERSON, POST = 4.4 + 1.8j, 15 + 2.5j, 0.4 + 0.5j, 0.1 + 0.1j


@dataclass
class Body:
    start: complex
    velocity: complex = 0j
    size: complex = CAR
    returns: float = 3.0
    rcs: float = 10.0
    turn: float = 0.0
    since: float = 0.0

    def at(self, time):
        """Centre, velocity and heading."""
        spin = cmath.exp(1j * self.turn * time)
        way = (spin - 1) / (1j * self.turn) if self.turn else time
        return self.start + self.velocity * way, self.velocity * spin, cmath.exp(1j * cmath.phase(self.velocity)) * spin

    def reflect(self, time, eye, body_share, rng):
        centre, velocity, heading = self.at(time)
        count, seen = 1 + rng.poisson(self.returns - 1), (eye - centre) / heading
        x, y = rng.uniform(-0.5, 0.5, (2, count))
        flank, end = abs(seen.imag) * self.size.real, abs(seen.real) * self.size.imag
        outside, on_flank = rng.random(count) > body_share, rng.random(count) < flank / (flank + end)
        x[outside & ~on_flank], y[outside & on_flank] = math.copysign(0.5, seen.real), math.copysign(0.5, seen.imag)
        arm = (x * self.size.real + 1j * y * self.size.imag) * heading
        return np.array([centre + arm, velocity + 1j * self.turn * arm, np.full(count, self.rcs)])


@dataclass
class Street:
    bodies: list
    speed: float = 0.0
    rails: tuple = ()
    mirror: float | None = None
    body_share: float = 0.3
    sigmas: tuple = (0.15, 0.7, 0.1)
    detection: float = 0.9
    clutter: float = 5.0
    rcs: bool = False
    doppler: bool = True

    def scan(self, time, rng, model=MODEL):
        eye = self.speed * time + 0j
        present = [body for body in self.bodies if time >= body.since and rng.random() < self.detection]
        parts = [body.reflect(time, eye, self.body_share, rng) for body in present]
        if self.mirror is not None:
            near = [part for part in parts if (part[0].imag < self.mirror).all()]
            parts += [np.array([p[0].conj() + 2j * self.mirror, p[1].conj(), p[2] - 10]) for p in near]
        for y in self.rails:
            parts.append(np.array([eye + rng.uniform(-60, 60, 25) + 1j * y, np.zeros(25), np.zeros(25)]))
        count = rng.poisson(self.clutter)
        rays = np.exp(1j * rng.uniform(0, math.tau, count))
        spots = eye + rays * model.max_range * np.sqrt(rng.random(count))
        parts.append(np.array([spots, rays * rng.uniform(-20, 20, count), np.zeros(count)]))
        place, velocity, rcs = np.hstack(parts)
        keep = abs(place - eye) < model.max_range
        ray, velocity, rcs = place[keep] - eye, velocity[keep], rcs[keep].real
        noise = rng.normal(size=(3, len(ray))) * np.array(self.sigmas)[:, None]
        rate = ((velocity - self.speed) * ray.conj()).real / abs(ray) + noise[2]
        polar = abs(ray) + noise[0], np.angle(ray) + np.radians(noise[1]), rate if self.doppler else None
        scan = Detections.from_polar(model, Pose(eye.real, vx=self.speed), *polar)
        return replace(scan, attributes=Attributes(rcs=rcs + rng.normal(0, 3, len(rcs)))) if self.rcs else scan

    def drive(self, duration, seed=0, model=MODEL, radars=1, **options):
        """One posterior for each tenth of a second."""
        rng, tracker, results = np.random.default_rng(seed), LmbFilter(radars=radars, **options), []
        for step in range(1, round(10 * duration) + 1):
            for radar in range(radars):
                time = (step - (radars - 1 - radar) / radars) / 10
                tracker.update(time, self.scan(time, rng, model), radar)
            results.append(tracker.posterior())
        return results


def reported(posterior):
    return np.flatnonzero(posterior.existence > 0.5)


def rows_on(posterior, body, within=1.5):
    rows = reported(posterior)
    return rows[abs(posterior.mean[rows, :2] @ (1, 1j) - body.at(posterior.time)[0]) < within]


def found(results, body, within=1.5):
    """The share of the posteriors with exactly one track on the body."""
    return np.mean([len(rows_on(posterior, body, within)) == 1 for posterior in results])


def labels_on(results, body, within=1.5):
    return {label for posterior in results for label in posterior.labels[rows_on(posterior, body, within)]}


def mean_count(results):
    return np.mean([len(reported(posterior)) for posterior in results])
