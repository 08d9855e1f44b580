"""False returns that last, each placed where the length and direction of its signal's path put it."""

import cmath
import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.sim.echoes import NOBODY, Echoes, joined
from dclmb_ros.sim.equipment import RadarSetup
from dclmb_ros.sim.surroundings import Mirrors

MIRROR_LOSS = 3.0
"""dB for each reflection in a rail or wall."""
MIRROR_PATTERN = 60.0
"""A mirror's bright and dull stretches repeat after this many metres, so an image lasts a second or so in traffic."""
PATH_CHANCE = 0.5
"""That a return's signal takes one of the paths by way of a bright stretch."""
BOUNCE_LOSS = 10.0  # dB
BOUNCE_RANGE = 20.0
"""Only from this near is an echo strong enough to make the trip twice, m."""
PHANTOM_LIFE = 2.0  # s, on average
PHANTOM_RCS = -8.0  # dBsm


def mirrored(sensor: Pose, sources: Echoes, mirrors: Mirrors, random: np.random.Generator) -> Echoes:
    """The images of `sources` in rails and walls.

    A signal that takes the mirror both ways shows the mirror image. One that takes it one way only shows the mean of
    the two ranges and of the two range rates, in the direction from which it comes back: the image's or the source's.
    """
    along = (mirrors.end - mirrors.start) / abs(mirrors.end - mirrors.start)
    eye = (complex(*sensor.position) - mirrors.start) / along  # From here on, each mirror is the real axis.
    place = (sources.place[:, None] - mirrors.start) / along
    source, mirror = np.nonzero(place.imag * eye.imag > 0)
    eye, place, along = eye[mirror], place[source, mirror], along[mirror]
    spot = eye.real + (place.real - eye.real) * eye.imag / (eye.imag + place.imag)
    on_mirror = (spot >= 0) & (spot <= abs(mirrors.end - mirrors.start)[mirror])
    bright = on_mirror & (spot / MIRROR_PATTERN % 1 < mirrors.share[mirror])

    direct = sources.take(source)
    image_place, image_velocity = mirrors.start[mirror] + place.conj() * along, (direct.velocity / along).conj() * along
    image = Echoes(direct.owner, image_place, image_velocity, direct.rcs - 2 * MIRROR_LOSS)
    (to_source, source_rate), (to_image, image_rate) = _sight(sensor, direct), _sight(sensor, image)
    distance, rate = (abs(to_source) + abs(to_image)) / 2, (source_rate + image_rate) / 2
    one_way = direct._replace(rcs=direct.rcs - MIRROR_LOSS)
    paths = image, *(_appearing(sensor, one_way, ray / abs(ray) * distance, rate) for ray in (to_image, to_source))
    return joined(*(path.take(bright & (random.random(len(bright)) < PATH_CHANCE)) for path in paths))


def bounced(sensor: Pose, sources: Echoes, chance: float, random: np.random.Generator) -> Echoes:
    """Echoes that the radar's own vehicle throws back, and that arrive again from twice as far, twice as fast."""
    near = abs(sources.place - complex(*sensor.position)) < BOUNCE_RANGE
    sources = sources.take(near & (random.random(len(near)) < chance))
    ray, rate = _sight(sensor, sources)
    return _appearing(sensor, sources._replace(rcs=sources.rcs - BOUNCE_LOSS), 2 * ray, 2 * rate)


class Phantoms:
    """Returns that stay put in the radar's frame for a while, as reflections within its own vehicle do."""

    def __init__(self, radar: RadarSetup, random: np.random.Generator) -> None:
        self._radar, self._random = radar, random
        self._offsets = self._new(radar.ghosts.phantoms)

    def next_scan(self, sensor: Pose) -> Echoes:
        kept = math.exp(-1 / (self._radar.rate * PHANTOM_LIFE))
        lasting = self._offsets[self._random.random(len(self._offsets)) < kept]
        self._offsets = np.append(lasting, self._new(self._radar.ghosts.phantoms * (1 - kept)))
        shown = self._offsets[self._random.random(len(self._offsets)) < self._radar.detection_probability]
        rays, count = shown * cmath.rect(1.0, sensor.yaw), len(shown)
        place, velocity = complex(*sensor.position) + rays, np.full(count, complex(*sensor.velocity))
        return Echoes(np.full(count, NOBODY), place, velocity, np.full(count, PHANTOM_RCS))

    def _new(self, mean: float) -> Array:
        """Anywhere in the nearer half of the range."""
        distance, bearing = self._random.uniform((0.0, -0.5), 0.5, (self._random.poisson(mean), 2)).T
        return distance * self._radar.max_range * np.exp(1j * bearing * math.radians(self._radar.fov_deg))


def _sight(sensor: Pose, echoes: Echoes) -> tuple[Array, Array]:
    """The rays from the sensor, and the range rates."""
    ray = echoes.place - complex(*sensor.position)
    return ray, ((echoes.velocity - complex(*sensor.velocity)) * np.exp(-1j * np.angle(ray))).real


def _appearing(sensor: Pose, echoes: Echoes, ray: Array, rate: Array) -> Echoes:
    """The inverse of `_sight`."""
    velocity = complex(*sensor.velocity) + rate * np.exp(1j * np.angle(ray))
    return echoes._replace(place=complex(*sensor.position) + ray, velocity=velocity)
