"""A point sensor's noise: what is stated, what its residuals show, and the part of it that lasts from scan to scan.

Noise is kept along and across the line of sight, for position and velocity. The residuals of settled tracks show the
*white* share of each of these four variances. Where nothing is stated, that is the noise. An object list's errors
are largely the same in scan after scan, so no residual shows them and no number of scans removes them. They are added
to the track's covariance: for a tracker all of its variance, and for a detector what the white share leaves of it.
If nobody states a detector's variance, the white part is all that is known, and what lasts is taken to grow with it,
up to what a tracker's would be.
"""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE, Detections
from dclmb_ros.lmb.linalg import oriented
from dclmb_ros.lmb.points.association import Pairs
from dclmb_ros.lmb.points.listed import LASTING_TIME
from dclmb_ros.lmb.points.trend import Trend
from dclmb_ros.lmb.tracks import Look
from dclmb_ros.settings import Assumed

RANGE, AZIMUTH, RATE, SIDEWAYS = range(4)
SIDEWAYS_NOISE = 3.0  # times the range rate's: a velocity across the line of sight is inferred, not measured
LEAST_SHARE, MOST_SHARE = 0.02, 64.0  # of the starting variance
PARTICLE_SHARE = 1.0  # a narrower likelihood would leave too few particles
LIST_SHARE = 0.3  # of a list's variance: the least that is taken to be white, and the least that lasts
DETECTOR_SHARES = np.array([0.1, 0.1, LIST_SHARE, LIST_SHARE])  # the least white ones: a lidar is finer than a radar
LASTING_RATIO = 4.0  # of the variance that lasts to the white one, for a detector of which nothing is stated
FIRST_TRUST = 5.0  # residuals that the starting values count for
MEMORY = 500.0  # residuals
MAX_SURPRISE = 12.0  # squared standard deviations that one residual counts for
LEAST_VARIANCE = 1e-4  # m² and (m/s)², added to a covariance that a message states
MAX_VARIANCE = 1e4  # (m/s)²: a velocity this vague is not measured


def from_detector(scan: Detections) -> bool:
    """Whether it lists objects as they were found in one sweep or image."""
    return scan.listed and not scan.tracked


class Noise:
    def __init__(self, model: RadarModel, gaussian: bool) -> None:
        self._model = model
        sigmas = model.sigma_range, model.sigma_azimuth_deg, model.sigma_range_rate, Assumed()
        self._free = np.array([isinstance(sigma, Assumed) for sigma in sigmas])
        self._first = sigmas[:SIDEWAYS]
        self._any_free = bool(self._free[:SIDEWAYS].any())
        self._least = LEAST_SHARE if gaussian else PARTICLE_SHARE
        self._white = np.ones(4)
        self._information = np.full(4, FIRST_TRUST)
        self._share = np.ones(4)
        """Of each starting variance, as the newest scan was given it."""
        self._whole = np.zeros((0, 2, 2, 2))
        """A list's newest starting covariances of position and of velocity."""
        self._trend = Trend() if gaussian else None
        self._guessed = np.zeros((2, 0), bool)
        """Along and across, for which of a detector's newest detections nobody has stated the variance."""

    @property
    def sigmas(self) -> list[float]:
        """Of range, of azimuth in degrees, and of range rate."""
        return [sigma * share**0.5 for sigma, share in zip(self._first, self._share.tolist(), strict=False)]

    def _learns(self, scan: Detections) -> bool:
        return self._any_free or scan.listed

    def measured(self, scan: Detections) -> Measured:
        """The scan with the noise that the filter takes it to have."""
        rate_variance = scan.rate_variance if scan.has_rates else None
        if not self._learns(scan):
            return Measured(scan, scan.position, scan.noise, rate_variance, scan.azimuth_variance)
        least = (
            np.maximum(self._least, DETECTOR_SHARES)
            if from_detector(scan)
            else max(self._least, LIST_SHARE * scan.listed)
        )
        self._share = share = np.where(self._free, np.maximum(self._white, least), 1.0)
        if rate_variance is not None:
            rate_variance = np.where(rate_variance < MAX_VARIANCE, rate_variance * share[RATE], rate_variance)
        if scan.listed:
            return self._of_list(scan, rate_variance)
        noise = _scaled(scan.noise, scan.direction, share[RANGE], share[AZIMUTH])
        return Measured(scan, scan.position, noise, rate_variance, scan.azimuth_variance * share[AZIMUTH])

    def lasting(self, measured: Measured, rows: Array) -> Array:
        """(n, 4, 4): the covariance of the lasting error of a list's detections `rows`."""
        share = np.maximum(self._white, 1.0)
        if not measured.scan.tracked:
            share *= np.maximum(1 - self._white, LIST_SHARE)
        direction, whole, lasting = measured.scan.direction[rows], self._whole[rows], np.zeros((len(rows), 4, 4))
        guess = np.minimum(LASTING_RATIO * np.maximum(self._white, DETECTOR_SHARES), np.maximum(self._white, 1.0))
        along, across = np.where(self._guessed[:, rows], guess[:RATE, None], share[:RATE, None])
        position = _scaled(whole[:, 0], direction, along, across)
        velocity = position / LASTING_TIME**2  # what the wandering position feigns
        if measured.moves:
            own = _scaled(whole[:, 1], direction, share[RATE], share[SIDEWAYS])
            velocity = np.linalg.inv(np.linalg.inv(velocity) + np.linalg.inv(own))
            position += velocity * LASTING_TIME**2
        lasting[:, :2, :2], lasting[:, 2:, 2:] = position, velocity
        return lasting

    def learn(self, look: Look, measured: Measured, pairs: Pairs, settled: Array, body: Array | None) -> None:
        """A step of recursive maximum likelihood on the residuals, each weighed by how `settled` its track is.

        A pair with a `body` between them tells nothing of the sensor.
        """
        scan, track, detection = measured.scan, pairs.track, pairs.detection
        if not self._learns(scan):
            return
        weight = pairs.chance * settled[track] * (1.0 if body is None else body[:, 0, 0] == 0)
        sight, covariance = _sight(scan)[detection], look.covariance.take(track, 0)
        place, velocity = look.mean.take(track, 0).view(complex).T
        value = measured.value.take(detection, 0).view(complex)
        offset = (value[:, 0] - place) / sight
        predicted = np.array([*_along_and_across(covariance, sight), *_along_and_across(covariance[:, 2:, 2:], sight)])
        if scan.listed:
            whole = self._whole.take(detection, 0)
            start = np.array([*_along_and_across(whole[:, 0], sight), *_along_and_across(whole[:, 1], sight)])
        else:
            rate = scan.rate_variance[detection]
            start = np.array([*_along_and_across(scan.noise.take(detection, 0), sight), rate, rate])
        used = start < MAX_VARIANCE
        if value.shape[1] == 2:
            slip = (value[:, 1] - velocity) / sight
        else:
            slip, used[SIDEWAYS] = scan.ground_rate[detection] - (velocity / sight).real, False
            across = ((velocity - complex(*scan.sensor.velocity)) / sight).imag
            predicted[RATE] += measured.azimuth_variance * across**2
        white = start * self._white[:, None]
        total = predicted + white
        surprise = np.minimum(np.array([offset.real, offset.imag, slip.real, slip.imag]) ** 2 / total, MAX_SURPRISE)
        part = used * white / total
        if self._trend and from_detector(scan):
            self._trend.learn(detection, weight, part[:RATE] * self._guessed[:, detection], surprise[:RATE])
        self._information = np.minimum(self._information, MEMORY) + part**2 @ weight
        step = np.minimum((part * (surprise - 1)) @ weight / self._information, 1.0)
        self._white = np.minimum(np.maximum(self._white * np.exp(step), LEAST_SHARE), MOST_SHARE)

    def _of_list(self, scan: Detections, rate_variance: Array | None) -> Measured:
        """A list's own covariances replace the model's, and are widened where its residuals belie them."""
        told, model, direction, share = scan.attributes, self._model, scan.direction, self._share
        wider = np.maximum(self._white, 1.0)
        # The middle of an object is no surer across the line of sight than along it, however near it is.
        usual = scan.noise + oriented(direction, 0.0, model.sigma_range**2)
        position, stated = _or_else(told.position_covariance, usual)
        self._guessed = self._free[:RATE, None] & ~stated & from_detector(scan)
        if self._trend and from_detector(scan):
            position = _scaled(position, direction, *np.where(self._guessed, self._trend.factors(scan), 1.0))
        along, across = np.where(stated, wider[:RATE, None], share[:RATE, None])
        noise = _scaled(position, direction, along, across)

        velocity = oriented(direction, scan.rate_variance, UNKNOWN_RATE_VARIANCE)
        value = scan.position
        if told.velocity is not None and (known := np.isfinite(told.velocity.sum(1))).any():
            usual = oriented(direction, model.sigma_range_rate**2, (SIDEWAYS_NOISE * model.sigma_range_rate) ** 2)
            given, stated = _or_else(told.velocity_covariance, usual)
            velocity = np.where(known[:, None, None], given, velocity)
            radial = direction * (scan.ground_rate * (scan.rate_variance < MAX_VARIANCE))[:, None]
            value = np.hstack((value, np.where(known[:, None], told.velocity, radial)))
            noise, block, rate_variance = np.zeros((len(scan), 4, 4)), noise, None
            along, across = np.where(stated, wider[RATE:, None], share[RATE:, None])
            noise[:, :2, :2], noise[:, 2:, 2:] = block, _scaled(velocity, direction, along, across)
        self._whole = np.stack((position, velocity), 1)
        return Measured(scan, value, noise, rate_variance, scan.azimuth_variance * share[AZIMUTH])


def _sight(scan: Detections) -> Array:
    return scan.direction[:, 0] + 1j * scan.direction[:, 1]


def _along_and_across(covariance: Array, sight: Array) -> tuple[Array, Array]:
    """The variances of the leading 2×2 blocks along each complex unit vector, and across it."""
    xx, xy, yy, twice = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1], sight * sight
    mean, oval = (xx + yy) / 2, (xx - yy) / 2 * twice.real + xy * twice.imag
    return mean + oval, mean - oval


def _scaled(covariance: Array, direction: Array, along: Array | float, across: Array | float) -> Array:
    """2×2 covariances whose variances along and across each unit vector are multiplied by these."""
    stretch = oriented(direction, along**0.5, across**0.5)
    return stretch @ covariance @ stretch


def _or_else(stated: Array | None, usual: Array) -> tuple[Array, Array]:
    """The stated covariances where they are such, else the usual ones; and which were stated."""
    if stated is None:
        return usual, np.zeros(len(usual), bool)
    with np.errstate(invalid="ignore", over="ignore"):
        xx, xy, yy = stated[:, 0, 0], (stated[:, 0, 1] + stated[:, 1, 0]) / 2, stated[:, 1, 1]
        valid = (xx > 0) & (yy > 0) & (xx * yy >= xy * xy) & (xx + yy < 4 * UNKNOWN_RATE_VARIANCE)
        stated = (stated + stated.swapaxes(1, 2)) / 2 + LEAST_VARIANCE * np.eye(2)
    return np.where(valid[:, None, None], stated, usual), valid
