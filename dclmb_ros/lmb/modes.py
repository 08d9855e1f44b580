"""The ways in which the Gaussian density expects road users to move, and how common each one is."""

import math
from functools import lru_cache

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig

STEADY, RESTLESS, MANOEUVRING = range(3)
MODES = 3
ACCELERATION_TIME = 2.0  # s over which an acceleration persists
JOLT_TIME = 0.1  # s over which a restless one does
POSITION_NOISE = 0.001  # m²/s: the reflecting point wanders on the object
MIXING_RATE = 0.7  # per s at which a track draws its mode anew
FIRST_SHARES = (0.68, 0.04, 0.28)
LEAST_SHARE = 0.01  # however calm the traffic has been, somebody may brake
LEARNING_RATE = 0.1
MAX_STEP = 0.2  # of a share's logarithm in one scan


class Modes:
    """Steady and manoeuvring, the acceleration is a Gauss-Markov process (Singer's model), which stands for braking
    and turning alike. Restless, it lies between those two but does not last, so that the velocity walks at random.
    """

    def __init__(self, config: FilterConfig) -> None:
        self._settings = config.steady_acceleration, config.manoeuvre_acceleration, config.velocity_noise
        self.birth_acceleration = np.array([[self._settings[0]], [0.0], [self._settings[1]]]) ** 2 / 2
        self.shares = np.array(FIRST_SHARES)[:, None]

    def transition(self, dt: float) -> tuple[Array, Array, Array]:
        """Per mode: Fᵀ, (F ⊗ F)ᵀ and the flattened Q."""
        return _transition(round(dt, 5), *self._settings)

    def learn(self, gain: Array) -> None:
        """Climb the likelihood of the shares. `gain` is the probability that each mode gained from one scan."""
        shares = [
            max(share * math.exp(min(LEARNING_RATE * gained / math.sqrt(share), MAX_STEP)), LEAST_SHARE)
            for share, gained in zip(self.shares.ravel().tolist(), gain.tolist(), strict=True)
        ]
        self.shares = np.array(shares)[:, None] / sum(shares)


@lru_cache(maxsize=16)
def _transition(dt: float, steady: float, manoeuvre: float, velocity_noise: float) -> tuple[Array, Array, Array]:
    jerk = np.array([[dt**5 / 20, dt**4 / 8, dt**3 / 6], [dt**4 / 8, dt**3 / 3, dt**2 / 2], [dt**3 / 6, dt**2 / 2, dt]])
    walk = np.array([[dt**3 / 3, dt**2 / 2, 0.0], [dt**2 / 2, dt, 0.0], [0.0, 0.0, 0.0]])
    gained = -ACCELERATION_TIME * math.expm1(-dt / ACCELERATION_TIME)
    lasting = [[1.0, dt, ACCELERATION_TIME * (dt - gained)], [0, 1, gained], [0, 0, 1 - gained / ACCELERATION_TIME]]
    axis = np.array([lasting, [[1.0, dt, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.0]], lasting])
    noise = np.multiply.outer([2 * steady**2, 0.0, 2 * manoeuvre**2], jerk / ACCELERATION_TIME)
    noise[RESTLESS] = 2 * JOLT_TIME * steady * manoeuvre * walk
    noise += velocity_noise**2 * walk
    noise[:, 0, 0] += POSITION_NOISE * dt
    transposed, noises = np.zeros((2, MODES, 6, 6))
    transposed[:, ::2, ::2] = transposed[:, 1::2, 1::2] = axis.swapaxes(1, 2)
    noises[:, ::2, ::2] = noises[:, 1::2, 1::2] = noise
    squared = transposed[:, :, None, :, None] * transposed[:, None, :, None, :]
    squared = (squared + squared.swapaxes(3, 4)) / 2  # This also undoes the asymmetry that rounding leaves.
    return transposed, squared.reshape(MODES, 36, 36), noises.reshape(MODES, 1, 36)
