"""Which convention a sensor's Doppler follows, by how its returns move from scan to scan.

A convention explains a return if an earlier scan has a like one where its range rate says that it was, or if the
return has stayed in its place and its range rate says that it stands. Two conventions are compared on the returns
that only one of them explains (McNemar's test), so traffic that keeps pace, which fits several, decides nothing.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple, get_args

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.doppler import LONGEST, RANGE_TOLERANCE, STANDING, Convention, Echoes, candidates
from dclmb_ros.vehicle.sensor_config import DopplerKind

BASELINE = 0.25  # s at least between the scans that are compared
SPACING = 0.15  # s between samples
SAMPLE = 30  # returns of a scan
CROWD = 12  # candidates, with more of which a return says nothing
BATCHES = (8, 16, 28, 60)  # samples after which they are judged
REST = 20.0  # s between batches
SIGNIFICANT = 3.7  # standard deviations
LEAST_GAIN = 0.05  # share of the returns
IN_PLACE = 0.7  # m, and
IN_PLACE_ANGLE = 0.015  # rad, by which what stands may seem to move
LEAST_STILL = 30  # returns
TOP_SPEED = 55.0  # m/s over the ground
DECOYS = (0.8, 1.3)  # factors that make a limit of the range rate wrong
_CONVENTIONS = [
    Convention(sign, compensated, kind)
    for kind, compensated, sign in itertools.product(get_args(DopplerKind), (False, True), (1, -1))
]
"""The plainer come first."""


class _Pairs(NamedTuple):
    now: Echoes
    before: Echoes
    dt: Array
    owner: Array
    """The number of the later return."""

    @property
    def still(self) -> Array:
        return np.abs(self.now.world - self.before.world) < IN_PLACE + IN_PLACE_ANGLE * self.now.distance

    def surplus(self, convention: Convention) -> tuple[Array, Array]:
        """By how much the range changed faster than the Doppler says, and the speed over the ground by the Doppler."""
        now, before = self.now.range_rate(convention), self.before.range_rate(convention)
        surplus, ground = (
            (self.now.distance - self.before.distance) / self.dt - (now + before) / 2,
            now + self.now.closing,
        )
        if convention.wrap:
            alias = 2 * convention.wrap * np.rint(surplus / (2 * convention.wrap))
            # Evenly spaced posts are not one fast object.
            alias *= (np.abs(ground) > 2 * STANDING) & (np.abs(ground + alias) < TOP_SPEED)
            return surplus - alias, ground + alias
        return surplus, ground

    def explained(self, convention: Convention) -> Array:
        surplus, ground = self.surplus(convention)
        stands, follows = np.abs(ground) < STANDING, np.abs(surplus) * self.dt < RANGE_TOLERANCE
        alongside = np.abs(self.now.distance - self.before.distance) < RANGE_TOLERANCE  # as a guard rail stays
        return self.any(np.where(self.still, stands, follows | (stands & alongside)))

    def any(self, of_pairs: Array) -> Array:
        return np.bincount(self.owner, of_pairs) > 0


class DopplerCheck:
    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._scans: deque[tuple[float, Echoes]] = deque()
        self._samples: list[_Pairs] = []
        self._next = self._last = -math.inf
        self._taken = self._returns = self._judged = 0
        self._low, self._high = math.inf, -math.inf
        self._advice: Advice | None = None

    def wants(self, time: float) -> bool:
        """Whether a scan at `time` would be used."""
        if time < self._last - 1.0:  # A loop.
            self._next = -math.inf
            self._scans.clear()
        self._last = time
        return time >= self._next - LONGEST

    def add(self, time: float, echoes: Echoes, configured: Convention, vectors: bool) -> None:
        """`vectors` says that the values are the radial parts of whole velocities."""
        self._configured, self._vectors = configured, vectors
        echoes = echoes.take(np.isfinite(echoes.value + echoes.direction))
        if len(echoes.value):
            self._low, self._high = min(self._low, echoes.value.min()), max(self._high, echoes.value.max())
        while self._scans and not 0 <= time - self._scans[0][0] < LONGEST:
            self._scans.popleft()
        if time >= self._next and self._scans and time - self._scans[0][0] >= BASELINE:
            self._next = time + SPACING
            self._sample(echoes, self._scans[0][1], time - self._scans[0][0])
            if self._taken in BATCHES:
                self._judge()
            if self._taken == BATCHES[-1]:
                self._samples, self._taken, self._returns, self._judged, self._next = [], 0, 0, 0, time + REST
        self._scans.append((time, echoes))

    def advice(self, final: bool = False) -> Advice | None:
        """With `final`, the samples since the last judgement count too."""
        if final and self._taken > self._judged:
            self._judge()
        return self._advice

    def _sample(self, now: Echoes, before: Echoes, dt: float) -> None:
        now = now.take(slice(self._taken % (step := len(now.value) // SAMPLE + 1), None, step))
        possible = candidates(now, before, dt)
        rows, columns = (possible & (possible.sum(axis=1, keepdims=True) <= CROWD)).nonzero()
        self._taken += 1
        if len(rows):
            owner = np.unique(rows, return_inverse=True)[1] + self._returns
            self._samples.append(_Pairs(now.take(rows), before.take(columns), np.full(len(rows), dt), owner))
            self._returns = int(owner[-1]) + 1

    def _judge(self) -> None:
        self._judged = self._taken
        if not self._samples:
            return
        now, before, dt, owner = zip(*self._samples, strict=True)
        sides = (Echoes(*map(np.concatenate, zip(*side, strict=True))) for side in (now, before))
        pairs = _Pairs(next(sides), next(sides), np.concatenate(dt), np.concatenate(owner))
        self._advice = self._conclude(pairs) or self._advice

    def _conclude(self, pairs: _Pairs) -> Advice | None:
        configured, subject = self._configured, f"the Doppler on {self._topic}"
        if self._low == self._high:
            if np.count_nonzero(pairs.any(~pairs.still) | pairs.any(np.abs(pairs.now.own) > 1)) < LEAST_STILL:
                return None
            return Advice(f"{subject} is always {self._low + 0.0:g}", {"doppler_field": "none"})
        best, explained = self._best(pairs)
        still = pairs.any(pairs.still)
        if still.sum() >= max(LEAST_STILL, len(still) / 4) and explained[still].mean() < 1 / 3:
            return Advice(f"{subject} is no range rate in m/s, nor of any other known kind", {"doppler_field": "none"})
        keys = {
            f"doppler_{key}": new for key, new, old in zip(best._fields, best, configured, strict=True) if new != old
        }
        return Advice(f"{subject} {_describe(best)}", keys) if keys else None

    def _best(self, pairs: _Pairs) -> tuple[Convention, Array]:
        plain = {c: pairs.explained(c) for c in _CONVENTIONS if c.kind == "radial" or not self._vectors}
        rivals = plain | ({} if self._vectors else self._wrapped(pairs, plain))
        best, explained = self._configured, pairs.explained(self._configured)
        top = max(rivals.values(), key=np.sum)
        if _beats(top, explained):
            margin = max(math.sqrt(top.sum()) / 2, 1.0)  # A plainer convention that is nearly as good is preferred.
            best, explained = next((c, e) for c, e in rivals.items() if e.sum() > top.sum() - margin)
        return best, explained

    def _wrapped(self, pairs: _Pairs, plain: dict[Convention, Array]) -> dict[Convention, Array]:
        """Aliases explain some returns by chance, so a limit counts only if it also outweighs wrong ones."""
        found, reach = {}, max(-self._low, self._high)
        for convention in _CONVENTIONS[:4]:
            surplus = np.abs(pairs.surplus(convention)[0])[~plain[convention][pairs.owner]]
            surplus = np.sort(surplus[surplus > 2 * reach - 2.0])
            if len(surplus) < SIGNIFICANT**2:
                continue
            ends = np.searchsorted(surplus, surplus + 3.0)
            start = int(np.argmax(ends - np.arange(len(ends))))
            seen = float(np.median(surplus[start : ends[start]])) / 2
            for wrap in (float(reach), max(seen, float(reach))):
                rival = convention._replace(wrap=round(max(wrap, 0.5), 2))
                explained = pairs.explained(rival)
                decoys = (pairs.explained(rival._replace(wrap=wrap * factor)) for factor in DECOYS)
                if _beats(explained, plain[convention]) and all(_outweighs(explained, decoy) for decoy in decoys):
                    found[rival] = explained
        return found


def _beats(one: Array, other: Array) -> bool:
    won, lost = np.count_nonzero(one & ~other), np.count_nonzero(other & ~one)
    return bool(won > 2 * lost and won - lost >= max(SIGNIFICANT * math.sqrt(won + lost), LEAST_GAIN * len(one)))


def _outweighs(one: Array, other: Array) -> bool:
    return bool(np.count_nonzero(one & ~other) > 3 * np.count_nonzero(other & ~one))


def _describe(convention: Convention) -> str:
    kinds = {"radial": "a range rate", "forward": "a forward speed"}
    kind = kinds.get(convention.kind, "a forward speed over the azimuth's cosine")
    reference = "over the ground" if convention.compensated else "relative to the sensor"
    wrap = f", wrapped at ±{convention.wrap:g} m/s" if convention.wrap else ""
    return f"is {kind} {reference}, positive when {'receding' if convention.sign > 0 else 'approaching'}{wrap}"
