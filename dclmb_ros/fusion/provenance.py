"""Provenance fusion: from each origin's newest tracks to one picture, with each origin counted once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.fusion import existence
from dclmb_ros.fusion.alignment.aligner import Aligned, Aligner, offset_doubt
from dclmb_ros.fusion.alignment.frames import in_fleet_frame
from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.evidence import STRONG, Evidence, gather, stated_doubt
from dclmb_ros.fusion.grouping import group
from dclmb_ros.fusion.members import Members
from dclmb_ros.fusion.naming import Naming
from dclmb_ros.fusion.picture import Picture, is_stationary, tuples
from dclmb_ros.fusion.pieces import join_pieces
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.fusion.shapes import combine_shapes
from dclmb_ros.lmb.linalg import best_in_group, mahalanobis_2d, run_starts, spread
from dclmb_ros.lmb.shape import centre_doubt

SHARED_ERROR = 0.12  # correlation between the tracking errors of two origins
SHARED_BOX_ERROR = 0.3  # likewise of boxes, whose centres all origins infer from the near sides by the same rule
TRUST = 2.0  # degrees of freedom for which the tracks' own covariances count against their scatter
WORST_MISFIT = 25.0  # squared standard deviations


class Fused(NamedTuple):
    picture: Picture
    """All objects, the fleet's vehicles included."""
    moved: Array
    """Per object, whether any origin has seen it move."""
    tracks: Evidence
    objects: Array
    """Per track, its object."""
    calibration: Calibration


class _Objects(NamedTuple):
    """Those that are reported, still without labels."""

    tracks: Evidence
    of_track: Array
    log_odds: Array
    mean: Array
    covariance: Array
    shape: Array
    age: Array
    support: Array


class ProvenanceFusion:
    """One vehicle's fusion. The origin with `own_id` and `session` is that vehicle itself.

    Without one, there is no frame to align to, and the origins' poses are taken as they are stated.
    """

    def __init__(self, config: ConsensusConfig, lifetime: float, own_id: int = -1, session: int = 0) -> None:
        self._config, self._lifetime, self._id, self._session = config, lifetime, own_id, session
        self._least = float(logit(config.report_existence))
        self._naming = Naming(config.label_memory)
        self._aligner = Aligner((own_id, session)) if own_id >= 0 else None
        self.members = Members()

    def fuse(self, reports: Reports, time: float) -> Fused:
        if self._aligner is None:
            return self._fuse(Aligned(reports, stated_doubt(reports)), time, Calibration())
        aligned = self._aligner.align(reports, time)
        fused = self._fuse(aligned, time, self._aligner.calibration)
        own = [origin for origin in reports.origins if (origin.id, origin.session) == (self._id, self._session)]
        if self._config.frame == "own" or not own:
            return fused
        return fused._replace(picture=in_fleet_frame(fused.picture, own[0].pose, fused.calibration.correction))

    def _fuse(self, aligned: Aligned, time: float, calibration: Calibration) -> Fused:
        origins = aligned.reports.origins
        evidence = gather(aligned.reports, time, self._lifetime, aligned.doubt)
        lone = len(origins) == 1 and origins[0].id == self._id and origins[0].session == self._session
        tracks, index, log_odds, mean, covariance, shape, age, support = (
            self._alone(evidence) if lone else self._together(evidence, origins, aligned.scatter)
        )
        labels = self._naming.labels(tracks, index, mean, covariance, time)
        if aligned.unproven is not None:  # An object is as well placed as by the best proven origin that sees it.
            best = tracks.source[best_in_group(index, -spread(aligned.unproven)[tracks.source])]
            covariance += offset_doubt(origins, aligned.unproven, best, mean)
        speakers = {origin.id: origin for origin in origins if origin.id != self._id or origin.session == self._session}
        poses = [] if lone else [(origin.id, origin.pose_at(time)) for origin in speakers.values()]
        extended = any(origin.extended for origin in origins)
        picture = Picture(
            time,
            labels=labels,
            existence=expit(log_odds),
            mean=mean,
            covariance=covariance,
            age=np.maximum(age, 0.0),
            member=self.members.identify(poses, extended, labels, mean, covariance, support),
            stationary=is_stationary(mean, covariance),
            support=support,
            shape=shape,
        )
        return Fused(picture, np.bincount(index, tracks.moved, len(labels)) > 0, tracks, index, calibration)

    def _alone(self, evidence: Evidence) -> _Objects:
        reported = evidence.log_odds >= self._least
        tracks = evidence if reported.all() else take_rows(evidence, reported)
        index, support = np.arange(len(tracks)), np.empty(len(tracks), object)
        support.fill((self._id,))
        covariance = tracks.covariance.copy()
        return _Objects(
            tracks, index, tracks.log_odds, tracks.mean, covariance, tracks.shape, -tracks.detected, support
        )

    def _together(self, evidence: Evidence, origins: Sequence[Origin], scatter: float) -> _Objects:
        groups = join_pieces(evidence, group(evidence, scatter))
        log_odds = existence.log_odds(evidence, groups, origins, self._config.period, self._least)
        reported = (log_odds >= self._least) & ~existence.held_back(evidence, groups, origins, self._id)
        rows = reported[groups.index].nonzero()[0]
        rows = rows[np.argsort(groups.index[rows], kind="stable")]
        tracks, index = take_rows(evidence, rows), (np.cumsum(reported) - 1)[groups.index[rows]]
        count, starts = int(reported.sum()), run_starts(index)

        strong = tracks.log_odds > STRONG
        trusted = strong | (np.bincount(index, strong, count) == 0)[index]
        tracks, shape = combine_shapes(tracks, index, starts)
        mean, covariance = combine(tracks, index, starts, self._aligner is not None)
        covariance += centre_doubt(shape)
        age, support = (
            -np.maximum.reduceat(tracks.detected, starts),
            tuples(tracks.origin[trusted], index[trusted], count),
        )
        return _Objects(tracks, index, log_odds[reported], mean, covariance, shape, age, support)


def combine(tracks: Evidence, index: Array, starts: Array, aligned: bool) -> tuple[Array, Array]:
    """States by information: P⁻¹ = Σ Pᵢ⁻¹ and P⁻¹x = Σ Pᵢ⁻¹xᵢ over the origins.

    All origins lag the same manoeuvre, so their errors are not quite independent; the covariance allows for that,
    and grows where they scatter more than they claim.
    Origins that are `aligned` to one frame also share the doubt about their offsets, which so does not average out.
    """
    if not len(starts):
        return np.zeros((0, 4)), np.zeros((0, 4, 4))
    reference = tracks.mean.take(starts, 0)
    information = np.linalg.inv(tracks.covariance)
    covariance = np.linalg.inv(np.add.reduceat(information, starts))
    pull = np.add.reduceat(information @ (tracks.mean - reference.take(index, 0))[..., None], starts)
    precision = 1 / spread(tracks.covariance)
    misplaced = spread(tracks.misplaced) * precision
    correlation = np.where(tracks.extended[starts], SHARED_BOX_ERROR, SHARED_ERROR)
    inflation = 1 + correlation * (np.bincount(index, (1 - misplaced) * (tracks.log_odds > STRONG)).clip(1, 8) - 1)
    mean = reference + (covariance @ pull)[..., 0]
    gap = tracks.mean - mean.take(index, 0)
    scatter = np.bincount(index, np.minimum(mahalanobis_2d(gap[:, 0], gap[:, 1], tracks.covariance)[0], WORST_MISFIT))
    inflation *= np.maximum((scatter + TRUST) / (2 * np.bincount(index) - 2 + TRUST), 1.0)
    covariance = (covariance + covariance.swapaxes(1, 2)) * (inflation / 2)[:, None, None]
    if aligned and misplaced.any():
        weight = precision / np.add.reduceat(precision, starts)[index]
        foreign = weight * (misplaced > 0)
        shared = foreign * (np.add.reduceat(foreign, starts)[index] - foreign)
        covariance += np.add.reduceat(shared[:, None, None] * tracks.misplaced, starts)
    return mean, covariance
