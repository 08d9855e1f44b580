"""What the origins say of the road: the table that provenance fusion takes, however it has travelled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import Posterior

MAX_LOG_ODDS = 16.0  # no origin is surer than this of a track


class Origin(NamedTuple):
    """A vehicle whose evidence is at hand, as of its newest scan."""

    id: int
    session: int
    time: float
    pose: Pose
    sectors: Sequence[Sector]
    clutter_density: float
    extended: bool
    whole: bool
    """Whether all of its tracks are at hand, so that the lack of one means something."""

    def pose_at(self, time: float) -> Pose:
        return self.pose.after(time - self.time) if abs(time - self.time) > 1e-4 else self.pose


@dataclass(frozen=True, eq=False)
class Reports:
    """One row per track and origin, sorted by origin. Each is in its origin's frame and on its origin's clock."""

    origins: Sequence[Origin]
    """Sorted by id and session."""
    source: Array
    """Index into `origins`."""
    label: Array
    """The origin's name for the track in the fleet."""
    own_label: Array
    """The label that the origin's filter gave it."""
    named: Array
    """Whether the origin has reported `label`."""
    moved: Array
    time: Array
    """The time of `mean` and `covariance`."""
    mean: Array
    covariance: Array
    """Without the origin's pose error."""
    shape: Array
    scanned: Array
    """The time of the newest scan for which the origin vouches for `log_odds`, `unseen_for` and `missed`."""
    log_odds: Array
    unseen_for: Array
    missed: Array

    @classmethod
    def of(cls, posteriors: Sequence[Posterior]) -> "Reports":
        """From whole posteriors, sorted by origin."""
        origins = [
            Origin(p.origin, 0, p.time, p.pose, p.sectors, p.clutter_density, p.extended, True) for p in posteriors
        ]
        source = np.repeat(np.arange(len(origins)), [len(posterior) for posterior in posteriors])
        time = np.array([origin.time for origin in origins])[source]

        def joined(name: str) -> Array:
            return np.concatenate([getattr(posterior, name) for posterior in posteriors])

        return cls(
            origins,
            source,
            label=joined("labels"),
            own_label=joined("labels"),
            named=np.zeros(len(source), bool),
            time=time,
            scanned=time,
            log_odds=logit(joined("existence")).clip(-MAX_LOG_ODDS, MAX_LOG_ODDS),
            **{name: joined(name) for name in ("moved", "mean", "covariance", "shape", "unseen_for", "missed")},
        )
