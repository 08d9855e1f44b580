"""The own filter's tracks as the fleet knows them, and as rows of the table that fusion takes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG
from dclmb_ros.fusion.provenance import Fused
from dclmb_ros.fusion.report import MAX_LOG_ODDS, Origin, Reports
from dclmb_ros.lmb.linalg import spread
from dclmb_ros.lmb.posterior import Posterior


class Role(NamedTuple):
    """Per row of a posterior, what fusion has made of the track."""

    label: Array
    named: Array
    moved: Array
    weight: Array
    """Its share of the fleet's information on the object: 1 if nobody else reports it."""


def find(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """The places in `wanted` of those that the sorted `keys` hold, and their places there."""
    if not len(keys):
        return np.zeros(0, int), np.zeros(0, int)
    there = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    found = (keys[there] == wanted).nonzero()[0]
    return found, there[found]


@dataclass
class OwnTracks:
    _labels: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The filter's, sorted."""
    _role: Role = field(default_factory=lambda: Role(*np.zeros((4, 0), bool)))
    _posterior: Posterior | None = None
    _rows: Role | None = None

    def role(self, local: Posterior) -> Role:
        if local is not self._posterior or self._rows is None:
            rows = Role(local.labels.copy(), np.zeros(len(local), bool), local.moved.copy(), np.ones(len(local)))
            found, there = find(self._labels, local.labels)
            for column, known in zip(rows, self._role, strict=True):
                column[found] = known[there]
            np.logical_or(rows.moved, local.moved, out=rows.moved)
            self._posterior, self._rows = local, rows
        return self._rows

    def reports(self, local: Posterior, session: int, rows: Array) -> Reports:
        p, role, time = local, self.role(local), np.full(len(rows), local.time)
        return Reports(
            [Origin(p.origin, session, p.time, p.pose, p.sectors, p.clutter_density, p.extended, True)],
            np.zeros(len(rows), np.int64),
            label=role.label[rows],
            own_label=p.labels[rows],
            named=role.named[rows],
            moved=role.moved[rows],
            time=time,
            mean=p.mean.take(rows, 0),
            covariance=p.covariance.take(rows, 0),
            shape=p.shape.take(rows),
            scanned=time,
            log_odds=np.minimum(np.maximum(logit(p.existence[rows]), -MAX_LOG_ODDS), MAX_LOG_ODDS),
            unseen_for=p.unseen_for[rows].astype(float),
            missed=p.missed[rows].astype(float),
        )

    def learn(self, local: Posterior, fused: Fused, source: int) -> None:
        """Remember what became of the tracks of `source`, which is this vehicle. The others keep what they had."""
        order = local.labels.argsort()
        self._labels, self._role = local.labels[order], Role(*(c[order] for c in self.role(local)))
        tracks, known, self._rows = fused.tracks, self._role, None
        mine = (tracks.source == source).nonzero()[0]
        rows, objects = self._labels.searchsorted(tracks.own_label[mine]), fused.objects[mine]
        known.label[rows], known.named[rows] = fused.picture.labels[objects], True
        known.moved[rows] = fused.moved[objects]
        information = 1 / spread(tracks.covariance)
        others = np.bincount(fused.objects, information * ((tracks.log_odds > STRONG) & (tracks.source != source)))
        known.weight[rows] = information[mine] / (information[mine] + others[objects])


def merged(others: Reports, own: Reports) -> tuple[Reports, int]:
    """One table, still sorted by origin, and the place of the own origin in it."""
    (me,) = own.origins
    place = sum((origin.id, origin.session) < (me.id, me.session) for origin in others.origins)
    cut = others.source.searchsorted(place)
    columns = {
        name: np.concatenate((column[:cut], getattr(own, name), column[cut:]), dtype=column.dtype)
        for name, column in vars(others).items()
        if isinstance(column, np.ndarray)
    }
    columns["source"][cut : cut + len(own.source)] = place
    columns["source"][cut + len(own.source) :] += 1
    return Reports([*others.origins[:place], me, *others.origins[place:]], **columns), place
