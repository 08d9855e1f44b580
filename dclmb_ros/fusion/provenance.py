"""Provenance fusion: from each origin's newest tracks to one picture, with each origin counted once."""

import numpy as np
from scipy.special import expit, logit

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.errors import Health
from dclmb_ros.fusion import existence
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.evidence import STRONG, Evidence, gather
from dclmb_ros.fusion.grouping import group
from dclmb_ros.fusion.members import Members
from dclmb_ros.fusion.naming import Naming
from dclmb_ros.fusion.picture import Picture, is_stationary, tuples
from dclmb_ros.lmb.linalg import run_starts
from dclmb_ros.radio.packets import Packet

SHARED_ERROR = 0.12  # correlation between the tracking errors of two origins


class ProvenanceFusion:
    def __init__(self, config: ConsensusConfig, lifetime: float, health: Health) -> None:
        self._config, self._lifetime, self._health = config, lifetime, health
        self._least = float(logit(config.report_existence))
        self._naming = Naming(config.label_memory)
        self.members = Members()

    def fuse(self, origins: list[list[Packet]], time: float) -> tuple[Picture, Array, Evidence, Array]:
        """All objects at `time`, the fleet's vehicles included, and whether each has moved; their tracks, and each
        track's object. `origins` holds each origin's packets, newest first."""
        speakers = {packets[0].origin: packets[0] for packets in origins}  # Of two with one id, the later one counts.
        origins = sorted(origins, key=lambda packets: packets[0][:2])
        evidence, absurd = gather(origins, time, self._lifetime)
        if absurd:
            self._health.drop("values", "a posterior has tracks with impossible labels", absurd)
        groups = group(evidence)
        log_odds = existence.log_odds(evidence, groups, origins, self._config.period, self._least)
        reported = log_odds >= self._least
        rows = reported[groups.index].nonzero()[0]
        rows = rows[np.argsort(groups.index[rows], kind="stable")]
        tracks, index = take_rows(evidence, rows), (np.cumsum(reported) - 1)[groups.index[rows]]
        count, starts = int(reported.sum()), run_starts(index)

        strong = tracks.log_odds > STRONG
        trusted = strong | (np.bincount(index, strong, count) == 0)[index]
        mean, covariance = combine(tracks, index, starts)
        labels = self._naming.labels(tracks, index, mean, covariance, time)
        support = tuples(tracks.origin[trusted], index[trusted], count)
        poses = [(origin, packet.pose.after(time - packet.time)) for origin, packet in sorted(speakers.items())]
        extended = any(packets[0].extended for packets in origins)
        picture = Picture(
            time,
            labels=labels,
            existence=expit(log_odds[reported]),
            mean=mean,
            covariance=covariance,
            age=np.maximum(-np.maximum.reduceat(tracks.detected, starts), 0.0),
            member=self.members.identify(poses, extended, labels, mean, covariance, support),
            stationary=is_stationary(mean, covariance),
            support=support,
        )
        return picture, np.bincount(index, tracks.moved, count) > 0, tracks, index


def combine(tracks: Evidence, index: Array, starts: Array) -> tuple[Array, Array]:
    """States by information: P⁻¹ = Σ Pᵢ⁻¹ and P⁻¹x = Σ Pᵢ⁻¹xᵢ over the origins.

    All origins lag the same manoeuvre, so their errors are not quite independent; the covariance allows for that.
    """
    if not len(starts):
        return np.zeros((0, 4)), np.zeros((0, 4, 4))
    reference = tracks.mean.take(starts, 0)
    information = np.linalg.inv(tracks.covariance)
    covariance = np.linalg.inv(np.add.reduceat(information, starts))
    pull = np.add.reduceat(information @ (tracks.mean - reference.take(index, 0))[..., None], starts)
    inflation = 1 + SHARED_ERROR * (
        np.bincount(index, tracks.tracking_share * (tracks.log_odds > STRONG)).clip(1, 8) - 1
    )
    mean = reference + (covariance @ pull)[..., 0]
    return mean, (covariance + covariance.swapaxes(1, 2)) * (inflation / 2)[:, None, None]
