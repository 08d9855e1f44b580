"""What the receivers hold of each own track, and so which tracks need sending.

A receiver predicts a track's last record at constant velocity. While that is as good as the track itself, a status of
8 bytes says so. A new record is due when the prediction is wrong by enough to move the fused object, which takes less
the fewer others report it, and after a while in any case, for those who lost the last one.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.lmb.tracks import MOVING_SPEED
from dclmb_ros.radio.own_tracks import Role
from dclmb_ros.radio.records import MAX_OFFSET, MOVED, NAMED, UNVOUCHED
from dclmb_ros.radio.unpacking import MEMORY

HINT, HINT_FOR = 0.02, 0.35  # A weak track is shared from this existence on, while it is detected and this young (s).
MAX_HINTS = 32
FADING = 0.01  # existence down to which a track that was reported is listed, as its misses count
TOLERANCE = 0.1  # divergence at which a track that nobody else reports is sent again
VELOCITY_SHARE = 0.1  # of its distance in the divergence: it only moves what is predicted further
VOUCH = 2.0  # divergence up to which the origin vouches for a prediction
SOONEST, LATEST = 0.1, 0.8  # s after which a track is repeated: if nobody else reports it, and at the latest
WELCOME_AGAIN = 0.2  # s, likewise, for a newcomer
STANDING_WORTH = 0.05  # of what has never moved: mostly kerbs, posts and rails
STANDING_SPEED = 2 * MOVING_SPEED  # A faster track may just be too young to count as having moved,
PROVEN_BY = 2.0  # but not after this many seconds.
UNHEARD_WEIGHT = 0.05  # of every track, while nobody is heard
LASTING = 0.5  # s that such a track, or a standing one, must have lived: on real radar many do not
NEWS, COPIES = 4.0, 2  # need of a track that is new or has another label, and how often that is said
NEAR = 30.0  # m at which the urgency has halved
_EARLY = 0.01  # s: a stamp that jitters does not put a repetition off by a whole broadcast
_BLOCKS = [0, 1, 5, 10, 11, 15]  # the entries of a flat covariance that make up _Track's


class Audience(Enum):
    NOBODY = auto()
    """Nobody is heard. There may be a listener all the same, who gets the lasting tracks, coarsely."""
    FLEET = auto()
    NEWCOMER = auto()
    """All is repeated soon, and nothing has to last first."""


class _Track(NamedTuple):
    x: float
    y: float
    vx: float
    vy: float
    var_x: float
    cov_xy: float
    var_y: float
    var_vx: float
    cov_vxy: float
    var_vy: float


class _Told(NamedTuple):
    """A track's last record."""

    track: _Track
    time: float
    sequence: int
    name: tuple[int, int]
    copies: int
    """How many records have had this name."""


@dataclass(slots=True)
class Entry:
    """A track that is shared."""

    row: int
    """In the posterior."""
    own_label: int
    name: tuple[int, int]
    """Its label in the fleet, and its flags."""
    track: _Track
    value: float
    """High for what is likely, near and moving."""
    firm: bool
    need: float = 0.0
    """From 1 on, a record is due."""
    listed: bool = False
    """Whether the receivers have a record that a status can refer to."""
    since: int = UNVOUCHED


class Ledger:
    """Tracks are shared for as long as their existence is `firm`; without `stationary` only those that have moved."""

    def __init__(self, firm: float, stationary: bool) -> None:
        self._firm, self._stationary = firm, stationary
        self._told: dict[int, _Told] = {}

    def entries(
        self, local: Posterior, roles: dict[int, Role], sequence: int, audience: Audience, most_standing: int
    ) -> tuple[list[Entry], bool]:
        """The tracks of broadcast `sequence`, and whether all firm ones are among them."""
        p, rows = local, (local.existence >= FADING).nonzero()[0]
        states, blocks = p.mean.take(rows, 0), p.covariance.reshape(-1, 16).take(rows, 0).take(_BLOCKS, 1)
        columns = rows, p.labels[rows], p.existence[rows], p.moved[rows], p.missed[rows], states, blocks
        table = list(zip(*(column.tolist() for column in columns), strict=True))
        self._told = {label: self._told[label] for label in self._told.keys() & p.labels[rows].tolist()}
        entries: list[Entry] = []
        hints: list[Entry] = []
        standing: list[Entry] = []
        all_firm, unheard, welcome = True, audience is Audience.NOBODY, audience is Audience.NEWCOMER
        for row, label, existence, moved, missed, state, block in table:
            role, told, firm = roles.get(label), self._told.get(label), existence >= self._firm
            listed = told is not None and abs(p.time - told.time) < MEMORY - _EARLY
            reported = role is not None and role.weight > 0
            live = firm or (existence >= HINT and not missed and (reported or _age(label, p.time) < HINT_FOR))
            moved = moved or (role is not None and role.moved)
            if not ((live or (listed and role)) and (moved or self._stationary)):
                continue
            track = _Track(*state, *block)
            distance = math.hypot(track.x - p.pose.x, track.y - p.pose.y)
            if distance >= MAX_OFFSET:
                all_firm &= not firm
                continue
            stands = not moved and (math.hypot(track.vx, track.vy) < STANDING_SPEED or _age(label, p.time) > PROVEN_BY)
            if not listed and (unheard or stands) and not welcome and _age(label, p.time) < LASTING:
                all_firm &= not firm
                continue
            worth = STANDING_WORTH if stands else 1.0
            name = (role.label, NAMED + MOVED * moved) if role else (label, MOVED * moved)
            entry = Entry(row, label, name, track, worth * existence / (1 + distance / NEAR), firm, listed=listed)
            _weigh(
                entry,
                told,
                p.time,
                sequence,
                worth * (UNHEARD_WEIGHT if unheard else role.weight if role else 1.0),
                welcome,
            )
            entry.need *= live
            (standing if stands else hints if live and not firm else entries).append(entry)
        for group, most in ((hints, MAX_HINTS), (standing, most_standing)):
            group.sort(key=lambda entry: -entry.value * (1 + entry.listed))  # Those that are known keep their place.
            entries += group[:most]
        return entries, all_firm and len(standing) <= most_standing

    def note(self, sent: list[Entry], time: float, sequence: int) -> None:
        """Records of these have gone out."""
        for entry in sent:
            told = self._told.get(entry.own_label)
            copies = told.copies + 1 if told and told.name == entry.name else 1
            self._told[entry.own_label] = _Told(entry.track, time, sequence, entry.name, copies)


def _weigh(entry: Entry, told: _Told | None, time: float, sequence: int, weight: float, welcome: bool) -> None:
    """Set the entry's `need`, which grows for as long as it waits, so that none starves; and its `since`."""
    rate = max(weight / SOONEST, 1 / LATEST)
    if told is None:
        entry.need = NEWS + rate * (_age(entry.own_label, time) + MEMORY)
        return
    waited, wrong = abs(time - told.time) + _EARLY, _divergence(told.track, time - told.time, entry.track)
    entry.need = max(wrong * weight / TOLERANCE, waited * rate, float(welcome and waited >= WELCOME_AGAIN))
    if told.name != entry.name or told.copies < COPIES:
        entry.need += NEWS
    if wrong < VOUCH and sequence - told.sequence < 256:
        entry.since = sequence - told.sequence


def _age(label: int, time: float) -> float:
    step, _, _ = unpack(label)
    return max(time - step / STEPS_PER_SECOND, 0.0)


def _divergence(old: _Track, elapsed: float, new: _Track) -> float:
    """Squared Mahalanobis distance of the prediction from the track, and a like term for the change in its variance.

    Together they approximate twice the Kullback-Leibler divergence.
    """
    dx, dy = new.x - old.x - old.vx * elapsed, new.y - old.y - old.vy * elapsed
    position = _distance(dx, dy, new.var_x, new.cov_xy, new.var_y)
    velocity = _distance(new.vx - old.vx, new.vy - old.vy, new.var_vx, new.cov_vxy, new.var_vy)
    return position + VELOCITY_SHARE * velocity + math.log((new.var_x + new.var_y) / (old.var_x + old.var_y)) ** 2


def _distance(dx: float, dy: float, xx: float, xy: float, yy: float) -> float:
    return (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / max(xx * yy - xy * xy, 1e-30)
