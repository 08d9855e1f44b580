"""The own filter's tracks as the fleet knows them, and as rows of the table that fusion takes."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG
from dclmb_ros.fusion.provenance import Fused
from dclmb_ros.fusion.report import MAX_LOG_ODDS, Origin, Reports
from dclmb_ros.lmb.linalg import spread
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.lmb.shape import SHAPE

_RAW_SHAPE = np.dtype((np.void, SHAPE.itemsize))  # numpy joins these many times faster than named fields


class Role(NamedTuple):
    """What fusion last made of an own track that it reported."""

    label: int
    moved: bool
    weight: float
    """The track's share of the fleet's information on the object: 1 if nobody else has it, 0 if it is unreported."""


class OwnTracks:
    def __init__(self) -> None:
        self.roles: dict[int, Role] = {}
        """By the filter's label."""

    def reports(self, local: Posterior, session: int, rows: Array) -> Reports:
        p, time, own_label = local, np.full(len(rows), local.time), local.labels[rows]
        label, named, moved = own_label.copy(), np.zeros(len(rows), bool), p.moved[rows]
        for row, role in enumerate(map(self.roles.get, own_label.tolist())):
            if role:
                label[row], named[row] = role.label, True
                if role.moved:
                    moved[row] = True
        return Reports(
            [Origin(p.origin, session, p.time, p.pose, p.sectors, p.clutter_density, p.extended, True)],
            np.zeros(len(rows), np.int64),
            label=label,
            own_label=own_label,
            named=named,
            moved=moved,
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
        """Remember what became of the tracks of `source`, which is this vehicle. The others keep their labels."""
        tracks, own = fused.tracks, fused.tracks.source == source
        mine, information = own.nonzero()[0], 1 / spread(tracks.covariance)
        objects = fused.objects[mine]
        total = np.bincount(fused.objects, information * (own | (tracks.log_odds > STRONG)))
        columns = fused.picture.labels[objects], fused.moved[objects], information[mine] / total[objects]
        roles = dict(zip(tracks.own_label[mine].tolist(), map(Role, *(c.tolist() for c in columns)), strict=True))
        unreported = (self.roles.keys() - roles) & set(local.labels.tolist())
        self.roles = roles | {label: self.roles[label]._replace(weight=0.0) for label in unreported}


def merged(others: Reports, own: Reports) -> tuple[Reports, int]:
    """One table, still sorted by origin, and the place of the own origin in it."""
    (me,) = own.origins
    place = sum((origin.id, origin.session) < (me.id, me.session) for origin in others.origins)
    cut = int(others.source.searchsorted(place))
    theirs = vars(others) | {"source": others.source + (others.source >= place), "shape": others.shape.view(_RAW_SHAPE)}
    mine = vars(own) | {"source": own.source + place, "shape": own.shape.view(_RAW_SHAPE)}
    origins = theirs.pop("origins")
    columns = {name: np.concatenate((column[:cut], mine[name], column[cut:])) for name, column in theirs.items()}
    columns["shape"] = columns["shape"].view(SHAPE)
    return Reports([*origins[:place], me, *origins[place:]], **columns), place
