"""The rate of change of a noisy quantity, for localisers that give no twist."""

import math

ACCELERATION = 1.0  # m²/s³: white acceleration of a road vehicle
TURNING = 0.05  # rad²/s³, likewise
NOISE_MEMORY = 30  # samples over which the noise is averaged
FIRST_SAMPLES = 2  # needed for a rate


class Rate:
    """A constant-velocity Kalman filter that learns its measurement noise from second differences.

    On exact values it is a difference quotient without lag; on noisy ones it smooths as much as they need.
    A position is x + iy.
    """

    def __init__(self, agility: float) -> None:
        self._agility = agility
        self.rate, self.variance, self.noise = 0j, math.inf, 0.0
        """The estimate, its variance, and that of one sample."""
        self._count, self._time, self._dt = 0, -math.inf, 0.0
        self._sample = self._quotient = self._value = 0j
        self._var_value = self._covariance = 0.0

    @property
    def known(self) -> bool:
        return self._count >= FIRST_SAMPLES

    def add(self, time: float, sample: complex, turn_rate: float = 0.0) -> None:
        """A sample that is not the newest is ignored. The rate is taken to turn at `turn_rate` meanwhile."""
        if (dt := time - self._time) <= 0:
            return
        if self._count:
            quotient = (sample - self._sample) / dt
            if self.known:
                self._learn_noise(quotient, dt)
                self._update(sample, dt, turn_rate)
            else:
                self._value, self.rate, self.variance = sample, quotient, self._agility * dt
            self._quotient, self._dt = quotient, dt
        self._count, self._time, self._sample = self._count + 1, time, sample

    def add_angle(self, time: float, angle: float) -> None:
        self.add(time, self._sample.real + math.remainder(angle - self._sample.real, math.tau))

    def _learn_noise(self, quotient: complex, dt: float) -> None:
        gain = 2 * (1 / dt**2 + 1 / (dt * self._dt) + 1 / self._dt**2)  # of noise in a change of the quotient
        unexplained = max(abs(quotient - self._quotient) ** 2 / 2 - self._agility * dt, 0.0) / gain
        self.noise += (unexplained - self.noise) / min(self._count - 1, NOISE_MEMORY)
        if self._count == FIRST_SAMPLES:
            self._var_value, self._covariance = self.noise, self.noise / self._dt
            self.variance += 2 * self.noise / self._dt**2

    def _update(self, sample: complex, dt: float, turn_rate: float) -> None:
        half = complex(math.cos(turn_rate * dt / 2), math.sin(turn_rate * dt / 2))
        value, rate, q = self._value + self.rate * half * dt, self.rate * half * half, self._agility
        var_value = self._var_value + 2 * dt * self._covariance + dt**2 * self.variance + q * dt**3 / 3
        covariance = self._covariance + dt * self.variance + q * dt**2 / 2
        total, surprise = var_value + self.noise, sample - value
        self._value, self.rate = value + var_value / total * surprise, rate + covariance / total * surprise
        self._var_value, self._covariance = var_value * self.noise / total, covariance * self.noise / total
        self.variance += q * dt - covariance**2 / total
