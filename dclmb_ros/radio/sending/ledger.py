"""What the receivers hold of each own track, and so which tracks need sending.

A receiver predicts a track's last record at constant velocity. While that is as good as the track itself, a status of
8 bytes says so. A new record is due when the prediction is wrong by enough to move the fused object, which takes less
the fewer others report it, and after a while in any case, for those who lost the last one.
"""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.lmb.linalg import mahalanobis_2d, spread
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.lmb.tracks import MOVING_SPEED
from dclmb_ros.radio.own_tracks import Role, find
from dclmb_ros.radio.records import MAX_OFFSET, UNVOUCHED
from dclmb_ros.radio.store import MEMORY

HINT, HINT_FOR = 0.02, 0.35  # A weak track is shared from this existence on, while it is detected and this young (s).
MAX_HINTS = 32
FADING = 0.01  # existence down to which a track that was shared is listed, as its misses count
TOLERANCE = 0.1  # divergence at which a track that nobody else reports is sent again
VELOCITY_SHARE = 0.1  # of its distance in the divergence
VOUCH = 2.0  # divergence up to which the origin vouches for a prediction
SOONEST, LATEST = 0.1, 0.8  # s after which a track is repeated: if nobody else reports it, and at the latest
WELCOME_AGAIN = 0.2  # s, likewise, for a newcomer
STANDING_WORTH = 0.1  # of what has never moved: mostly kerbs, posts and rails
STANDING_SPEED = 2 * MOVING_SPEED  # A faster track may just be too young to count as having moved.
NEWS = 4.0  # need of a track that is new, or has another label
COPIES = 2  # of such a record, as one may be lost
NEAR = 30.0  # m at which the urgency has halved
_EARLY = 0.01  # s: a stamp that jitters does not put a repetition off by a whole broadcast

_TOLD = np.dtype(
    [
        ("own_label", np.int64),
        ("label", np.int64),
        ("flags", np.int64),
        ("sequence", np.int64),
        ("time", float),
        ("mean", float, 4),
        ("spread", float),
        ("copies", np.int64),  # how many records have had this label and these flags
    ]
)


class Needs(NamedTuple):
    """One entry for each track that is shared."""

    rows: Array
    """In the posterior."""
    listed: Array
    """Whether the receivers have a record that a status can refer to."""
    since: Array
    """For that status."""
    due: Array
    urgency: Array
    left_out: bool
    """Whether a firm track is not among them."""


class Ledger:
    """Tracks are shared for as long as their existence is `firm`."""

    def __init__(self, firm: float) -> None:
        self._firm = firm
        self._told = np.zeros(0, _TOLD)
        """The last record sent of each track, sorted by its label."""

    def needs(self, local: Posterior, role: Role, flags: Array, sequence: int, welcome: bool, most: int) -> Needs:
        """For broadcast `sequence`. To `welcome` a newcomer all is repeated soon. At `most` so many standing tracks."""
        p = local
        rows = ((p.existence >= FADING) & (np.abs(p.mean[:, :2] - p.pose.position).max(1) < MAX_OFFSET)).nonzero()[0]
        mean, existence, labels = p.mean.take(rows, 0), p.existence[rows], p.labels[rows]
        standing = ~role.moved[rows] & (np.hypot(mean[:, 2], mean[:, 3]) < STANDING_SPEED)
        worth = np.where(standing, STANDING_WORTH, 1.0)
        weight = worth * role.weight[rows]
        age = np.maximum(p.time - unpack(labels)[0] / STEPS_PER_SECOND, 0.0)

        found, there = find(self._told["own_label"], labels)
        told, old = self._told.take(there), rows[found]
        self._told = self._told.take(np.sort(there))
        waited, wrong, news = age + MEMORY, np.zeros(len(rows)), np.ones(len(rows), bool)
        waited[found] = np.abs(p.time - told["time"]) + _EARLY
        wrong[found] = _divergence(told, p.time, mean.take(found, 0), p.covariance.take(old, 0))
        news[found] = (told["label"] != role.label[old]) | (told["flags"] != flags[old]) | (told["copies"] < COPIES)
        need = np.maximum(wrong * weight / TOLERANCE, waited * np.maximum(weight / SOONEST, 1 / LATEST)) + NEWS * news
        since, broadcasts = np.full(len(rows), UNVOUCHED), sequence - told["sequence"]
        since[found] = np.where((wrong[found] < VOUCH) & (broadcasts < 256), broadcasts, UNVOUCHED)

        firm, listed = existence >= self._firm, waited < MEMORY
        hint = ~firm & ((age < HINT_FOR) | role.named[rows]) & (existence >= HINT) & (p.missed[rows] == 0)
        live = firm | _best(hint, existence, MAX_HINTS)
        value = worth * existence / (1 + np.hypot(mean[:, 0] - p.pose.x, mean[:, 1] - p.pose.y) / NEAR)
        shared = live | listed
        shared &= ~standing | _best(shared & standing, value * (1 + listed), most)
        due = live & ((need >= 1) | (welcome & (waited >= WELCOME_AGAIN)))
        left_out = np.count_nonzero(firm & shared) < np.count_nonzero(p.existence >= self._firm)
        return Needs(rows[shared], listed[shared], since[shared], due[shared], (need * value)[shared], bool(left_out))

    def note(self, local: Posterior, rows: Array, labels: Array, flags: Array, sequence: int) -> None:
        """Records of these rows have gone out."""
        sent = np.empty(len(rows), _TOLD)
        sent["own_label"], sent["label"], sent["flags"] = local.labels[rows], labels, flags
        sent["sequence"], sent["time"], sent["copies"] = sequence, local.time, 1
        sent["mean"], sent["spread"] = local.mean.take(rows, 0), spread(local.covariance)[rows]
        found, there = find(self._told["own_label"], sent["own_label"])
        told = self._told.take(there)
        sent["copies"][found] += told["copies"] * ((told["label"] == labels[found]) & (told["flags"] == flags[found]))
        both = np.frombuffer(sent.tobytes() + self._told.tobytes(), _TOLD)
        self._told = both.take(np.unique(both["own_label"], return_index=True)[1])


def _divergence(told: Array, time: float, mean: Array, covariance: Array) -> Array:
    """Squared Mahalanobis distance of the prediction from the track, and a like term for the change in its variance.

    Together they approximate twice the Kullback-Leibler divergence. The velocity counts for less: it only moves what
    is predicted further.
    """
    gap = mean - told["mean"]
    gap[:, :2] -= told["mean"][:, 2:] * (time - told["time"])[:, None]
    position = mahalanobis_2d(gap[:, 0], gap[:, 1], covariance)[0]
    velocity = mahalanobis_2d(gap[:, 2], gap[:, 3], covariance[:, 2:, 2:])[0]
    return position + VELOCITY_SHARE * velocity + np.log(spread(covariance) / told["spread"]) ** 2


def _best(mask: Array, score: Array, most: int) -> Array:
    """The mask, cut down to its `most` highest scores."""
    if np.count_nonzero(mask) <= most:
        return mask
    best = np.zeros(len(mask), bool)
    best[np.argsort(-score * mask, kind="stable")[:most]] = True
    return best & mask
