"""How an object's many returns lie about its centre, and what a radar's own returns reveal of that."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import oriented, outer, spread

VEHICLE_SPEED = (2.0, 4.0)  # m/s: slower objects may be small, faster ones are taken to be cars
MEMORY = 500.0  # samples
LEAST_NOISE = 0.05


class Outline:
    """Objects are boxes of the configured size. Three things differ too much between radars to be assumed:

    `surface`: whether returns come from all over a car (0) or from the faces that look at the radar (1).
    `single`: how often an object gives just one return, as a false detection does.
    `noise`: the scatter across the line of sight, as a share of the configured variance. Radars that track
    internally scatter far less than their stated accuracy, and can then tell neighbouring lanes apart.
    """

    def __init__(self, config: FilterConfig) -> None:
        self._length, self._width = config.object_length, config.object_width
        self._along, self._across = self._length**2 / 12, self._width**2 / 12
        self._pairs, self._shallow = 10.0, 5.0
        self.surface = 0.0
        self.single = 0.3
        self.noise = 1.0

    def extents(self, sensor: Pose, mean: Array, covariance: Array) -> Array:
        """Covariance of the returns of each track: a box along its heading, as far as that is known."""
        speed_squared = (mean[:, 2:] ** 2).sum(1)
        known = 1.0 / (speed_squared + 1.0 + 4 * spread(covariance[:, 2:, 2:]))
        box = (self._along - self._across) * outer(mean[:, 2:]) + self._across * speed_squared[:, None, None] * np.eye(
            2
        )
        return box * known[:, None, None] + (1 - speed_squared * known)[:, None, None] * self.unknown_extent(sensor)

    def unknown_extent(self, sensor: Pose) -> Array:
        """Without a heading of its own, an object most likely points the way the sensor is driving."""
        speed = math.hypot(sensor.vx, sensor.vy)
        doubt = (self._along - self._across) / 2 * (1 - 0.8 * min(speed / 3.0, 1.0))
        return oriented(np.array(sensor[3:5]) / max(speed, 1e-9), self._along - doubt, self._across + doubt)

    def to_centre(self, sensor: Pose, mean: Array) -> tuple[Array, Array]:
        """From the middle of the faces in sight to each object's centre, and the covariance of that guess.

        A slow object may be a pedestrian or a post, so it stays where its returns are, with the doubt of a car.
        """
        if not self.surface:
            return np.zeros((len(mean), 2)), np.zeros((len(mean), 2, 2))
        sight, velocity = (mean[:, :2] - sensor[:2]) @ (1, 1j), mean[:, 2:] @ (1, 1j)
        is_car = np.interp(np.abs(velocity), VEHICLE_SPEED, (0.0, 1.0))
        heading = np.exp(1j * np.angle(np.where(is_car > 0, velocity, sight)))
        view = sight / heading
        end = self._width * np.maximum(np.abs(view.real) - self._length / 2, 0.0) + 1e-6
        flank = self._length * np.maximum(np.abs(view.imag) - self._width / 2, 0.0)
        inward = end * np.sign(view.real) * self._length + 1j * flank * np.sign(view.imag) * self._width
        inward *= heading * self.surface / (2 * (end + flank))
        offset = np.stack((inward.real, inward.imag), 1)
        return offset * is_car[:, None], outer(offset * (0.7 - 0.55 * is_car)[:, None])

    def learn(self, returns: Detections, rows: Array, track: Array, mean: Array, shape: Array) -> None:
        """From the returns `rows`, each claimed by its `track`, expected at `mean` with covariance `shape`."""
        order = np.argsort(track, kind="stable")
        rows, track = rows[order], track[order]
        counts = np.bincount(track)
        seen, once = int(np.count_nonzero(counts)), int(np.count_nonzero(counts == 1))
        self.single = min(max(self.single + (once - self.single * seen) / max(seen, 100), 0.1), 0.9)

        direction, velocity = returns.direction[rows], mean[track, 2:]
        speed = np.hypot(*velocity.T)
        end_on = (np.abs((direction * velocity).sum(1)) > 0.97 * speed) & (speed > VEHICLE_SPEED[1])
        # Two returns from all over a car are within a fifth of its length 36 % of the time; from its end, always.
        pairs = (track[1:] == track[:-1]) & end_on[1:]
        shallow = np.abs(np.diff(returns.distance[rows]))[pairs] < 0.2 * self._length
        kept = math.exp(-len(shallow) / MEMORY)
        self._pairs, self._shallow = kept * self._pairs + len(shallow), kept * self._shallow + int(shallow.sum())
        self.surface = min(max((self._shallow / self._pairs - 0.55) / 0.2, 0.0), 1.0)

        # Half of the squared residuals of a Gaussian lie below 0.455 times its variance.
        across = direction[:, ::-1] * (-1, 1)
        stated = returns.azimuth_variance * returns.distance[rows] ** 2
        expected = (outer(across) * shape[track]).sum((1, 2)) + self.noise * stated
        residual = ((returns.position[rows] - mean[track, :2]) * across).sum(1)
        beyond = (residual**2 > 0.3 * expected)[end_on & (stated > self._across)]
        self.noise = min(max(self.noise * math.exp(0.03 * (2 * int(beyond.sum()) - len(beyond))), LEAST_NOISE), 1.0)
