"""A point radar's ghosts: the second bounces of near objects, and the mirror images of road users in rails and walls.

Points are complex numbers x + iy.
"""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.linalg import spread
from dclmb_ros.lmb.points.association import Pairs
from dclmb_ros.lmb.points.rows import Stretches
from dclmb_ros.lmb.tracks import CERTAIN, IN_SIGHT, Look, Tracks

SOURCE = 0.2  # existence from which a track may have images
MAX_SOURCES = 100
BOUNCE_RANGE = 20.0  # m: a second bounce fades with the eighth power of range
NEAREST = 3  # objects that may give one; others lie behind those
OWN_BODY = 3.0  # m: nearer than this, an image is not told from its source
SAME_PACE = 0.3  # m/s of range rate, below which a source's second bounce looks like the next car of a convoy
KNOWN = 8.0  # detections after which a track that was never suspected may go anywhere
DRIVING = 1.0  # m/s from which a track counts as a source of mirror images
MIRROR_REACH = 8.0  # m from a stretch's centre over which it is taken as a straight mirror
MIRROR_BLUR = 0.3  # m² that not knowing a mirror's place adds to an image's
MIRROR_TILT = 0.02  # rad by which not knowing its direction turns an image
GATE = 12.0  # squared standard deviations
# Log odds that a track is an object. An object is detected in about 9 scans of 10, and an image in 6.
SUSPECT = -2.0  # of a new track where an image is expected
LIKELY = 5.0  # the most that it reaches while it stays there
LEAST = -5.0
AS_IMAGE = -0.4  # for each detection there
AS_EITHER = math.log(0.9 / 0.6)  # where the next car of a convoy would be too
MISSED = math.log(0.1 / 0.4)
ELSEWHERE = 1.5
AS_POST = -4.0


class _Images(NamedTuple):
    """Where ghosts are expected."""

    place: Array
    """x + iy."""
    range_rate: Array
    var_place: Array
    var_rate: Array
    odds: Array
    """What a detection there says."""


def judge(look: Look, measured: Measured, pairs: Pairs, mirrors: Stretches | None) -> None:
    """Move each track's odds of being an object by whether its detection lies where an image is expected."""
    tracks, (rows, detection) = look.tracks, pairs.taken
    doubted = tracks.genuine < CERTAIN
    judged = (doubted | (tracks.hits < KNOWN))[rows].nonzero()[0]
    if not len(judged) and not np.count_nonzero(doubted):
        return
    rows, detection = rows[judged], detection[judged]
    sources = ((tracks.existence > SOURCE) & (tracks.genuine > 0)).nonzero()[0][:MAX_SOURCES]
    images = _bounces(look, sources)
    if mirrors:
        mirrored = _mirrored(look, sources[np.abs(look.mean[sources, 2:]).sum(1) > DRIVING], mirrors)
        images = _Images(*map(np.concatenate, zip(images, mirrored, strict=True)))
    odds = np.where(_matches(images, measured, detection), images.odds[:, None], ELSEWHERE).min(0, initial=ELSEWHERE)
    most = np.where(odds == ELSEWHERE, CERTAIN, np.where(doubted[rows], LIKELY, SUSPECT))
    before = np.minimum(tracks.genuine[rows], most)
    tracks.genuine[(tracks.genuine < 0) & (tracks.in_view * tracks.visibility[:, look.radar] > IN_SIGHT)] += MISSED
    tracks.genuine[rows] = before + odds
    np.maximum(tracks.genuine, LEAST, out=tracks.genuine)


def judge_posts(tracks: Tracks, pairs: Pairs, on_row: Array) -> None:
    """Two detections on a row make a post of a track that never moved. One may be a stalled car's noise."""
    rows, detection = pairs.taken
    rows = rows[on_row[detection] & ~tracks.moved[rows]]
    tracks.genuine[rows] = np.maximum(np.minimum(tracks.genuine[rows], LIKELY) + AS_POST, LEAST)


def _bounces(look: Look, sources: Array) -> _Images:
    """A near object's echo bounces off the own vehicle and returns again, at twice the range and the range rate."""
    sensor = look.detections.sensor
    offset, velocity = (look.mean.take(sources, 0) - (*sensor.position, *sensor.velocity)).view(complex).T
    distance = np.abs(offset)
    near = ((distance < BOUNCE_RANGE) & (distance > OWN_BODY)).nonzero()[0]
    near = near[np.argsort(distance[near])[:NEAREST]]
    offset, covariance = offset[near], look.covariance.take(sources[near], 0)
    rate = (velocity[near] / offset).real * distance[near]
    var_rate = np.minimum(spread(covariance[:, 2:, 2:]) / 2, SAME_PACE**2)
    odds = np.where(np.abs(rate) > SAME_PACE, AS_IMAGE, AS_EITHER)
    var_place = np.minimum(2 * spread(covariance), 4 * spread(look.detections.noise).min(initial=1.0))
    return _Images(2 * offset + complex(*sensor.position), 2 * rate, var_place, 4 * var_rate, odds)


def _mirrored(look: Look, sources: Array, mirrors: Stretches) -> _Images:
    """The images in those stretches of a row that lie where the ray from the radar to a source would strike it."""
    sensor, (centre, velocity) = look.detections.sensor, look.mean.take(sources, 0).view(complex).T
    origin, direction = mirrors.centre, mirrors.direction
    source, eye = (centre[:, None] - origin) / direction, (complex(*sensor.position) - origin) / direction
    strikes = np.abs(source.real * eye.imag + eye.real * source.imag) < MIRROR_REACH * np.abs(source.imag + eye.imag)
    row, mirror = (strikes & (source.imag * eye.imag > 0) & (np.abs(source.imag) > OWN_BODY / 2)).nonzero()
    source, direction = source[row, mirror], direction[mirror]
    image = origin[mirror] + source.conj() * direction
    sight = image - complex(*sensor.position)
    relative = velocity[row].conj() * direction**2 - complex(*sensor.velocity)
    rate = (relative * sight.conj()).real / (np.abs(sight) + 1e-6)
    var_rate = SAME_PACE**2 + np.abs(MIRROR_TILT * velocity[row]) ** 2
    return _Images(image, rate, MIRROR_BLUR + np.abs(MIRROR_TILT * source) ** 2, var_rate, np.full(len(row), AS_IMAGE))


def _matches(images: _Images, measured: Measured, rows: Array) -> Array:
    """(images, rows): which images and detections agree in place and range rate."""
    scan = measured.scan
    apart = np.abs(images.place[:, None] - scan.position[rows] @ (1, 1j)) ** 2
    apart /= images.var_place[:, None] + spread(measured.noise)[rows] / 2
    slip = images.range_rate[:, None] - scan.range_rate[rows]
    return apart + slip**2 / (images.var_rate[:, None] + scan.rate_variance[rows]) < GATE
