"""What the filter needs of the tracks' state densities, whether they are Gaussians or particles."""

from typing import NamedTuple, Protocol, TypeVar

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Sector

Found = TypeVar("Found")


class Summary(NamedTuple):
    """All of a scan's returns of each track in `rows`, as one linear measurement of three values with unit noise."""

    rows: Array
    matrix: Array
    """(n, 4, 3): the measurement matrix, transposed."""
    mean: Array
    """(n, 4): the states at which `residual` was taken."""
    residual: Array
    """(n, 3)."""
    chance: Array
    """That the track gave any of the returns."""


class Measured(NamedTuple):
    """A point sensor's scan, with the noise that the filter takes it to have."""

    scan: Detections
    value: Array
    """(n, 2): positions; or (n, 4), with velocities over the ground."""
    noise: Array
    """The covariance of `value`."""
    rate_variance: Array | None
    """Of the scan's range rates; None if it has none, or if the velocities hold them."""
    azimuth_variance: float

    @property
    def moves(self) -> bool:
        return self.rate_variance is not None or self.value.shape[1] == 4


class Density(Protocol[Found]):
    """One density per track, in the order of the rows of `Tracks`. States are (x, y, vx, vy)."""

    def predict(self, dt: float) -> None: ...

    def shift(self, dt: float) -> None:
        """Move along the velocity without noise, forwards or back, to meet a scan that came out of order."""

    def moments(self) -> tuple[Array, Array]: ...

    def particles(self) -> Array | None: ...

    def inside(self, sector: Sector) -> Array:
        """The probability that each track lies in the sector."""

    def weigh(self, measured: Measured, track: Array, detection: Array, noise: Array) -> tuple[Array, Found]:
        """The likelihood of each pair of a track and a detection, and what `correct` needs of it.

        `noise` is the covariance of the measured value in each pair.
        """

    def correct(self, found: Found, pair_weight: Array, miss_weight: Array, detectable: Array, trust: Array, /) -> None:
        """Replace each track by its mixture over detections and the miss.

        `trust` is how far each track may teach how road users move.
        """

    def absorb(self, summary: Summary) -> None:
        """Replace each of the summary's tracks by its mixture over that measurement and a miss."""

    def displace(self, offset: Array) -> None:
        """Move each track's position by a row of `offset`."""

    def renew(self, keep: Array, mean: Array, covariance: Array) -> None:
        """Keep the rows `keep` and append new tracks with these moments."""
