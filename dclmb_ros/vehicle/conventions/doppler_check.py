"""Which convention a sensor's Doppler follows, by its standing returns and by how the others move."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import get_args

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.doppler import LONGEST, Convention, Echoes
from dclmb_ros.vehicle.conventions.doppler_evidence import Pairs, beats, joined, outweighs, standing
from dclmb_ros.vehicle.sensor_config import DopplerKind

BASELINE = 0.25  # s at least between the scans that are compared
SPACING = 0.09  # s between samples
SAMPLE = 30  # returns of a scan
BATCHES = (12, 24, 48, 80)  # samples after which they are judged
REST = 30.0  # s between batches
LEAST_RETURNS = 30
DECOYS = (0.8, 1.3)  # factors that make a limit of the range rate wrong
PEAK = 3.0  # m/s over which the surplus of wrapped returns spreads
WALKING = 2.0  # m/s, at which a return still seems to stay in place
KM_H = 1 / 3.6
_CONVENTIONS = [
    Convention(sign, compensated, kind)
    for kind, compensated, sign in itertools.product(get_args(DopplerKind), (False, True), (1, -1))
]
"""The plainer come first."""
Explained = dict[Convention, Array]


class DopplerCheck:
    def __init__(self, topic: str) -> None:
        self._subject = f"the Doppler on {topic}"
        self._scans: deque[tuple[float, Echoes]] = deque()
        self._samples: list[tuple[Echoes, Pairs]] = []
        self._next = self._last = -math.inf
        self._judged = 0
        self._low, self._high = math.inf, -math.inf
        self._configured, self._vectors = Convention(), False
        self._advice: Advice | None = None

    def wants(self, time: float) -> bool:
        """Whether a scan at `time` would be used."""
        if time < self._last - 1.0:  # A loop, which would show the same again.
            self._scans.clear()
            self._samples, self._judged, self._next = [], 0, -math.inf
        self._last = time
        return time >= self._next - LONGEST

    def add(self, time: float, echoes: Echoes, configured: Convention, vectors: bool) -> None:
        """`vectors` says that the values are the radial parts of whole velocities."""
        self._configured, self._vectors, scans = configured, vectors, self._scans
        echoes = echoes.take(np.isfinite(echoes.value + echoes.direction))
        self._low, self._high = echoes.value.min(initial=self._low), echoes.value.max(initial=self._high)
        while scans and not 0 <= time - scans[0][0] < LONGEST:
            scans.popleft()
        if time >= self._next and (earlier := [scan for scan in scans if time - scan[0] >= BASELINE]):
            taken, step = len(self._samples), len(echoes.value) // SAMPLE + 1
            sample, (then, before) = echoes.take(slice(taken % step, None, step)), earlier[-(taken % 2)]
            self._samples.append((sample, Pairs.of(sample, before, time - then)))
            self._next = time + SPACING
            if taken + 1 in BATCHES:
                self._judge()
            if taken + 1 == BATCHES[-1]:
                self._samples, self._judged, self._next = [], 0, time + REST
        scans.append((time, echoes))

    def advice(self, final: bool = False) -> Advice | None:
        """With `final`, the samples since the last judgement count too."""
        if final and len(self._samples) > self._judged:
            self._judge()
        return self._advice

    def _judge(self) -> None:
        self._judged = len(self._samples)
        singles, pairs = zip(*self._samples, strict=True)
        self._advice = self._conclude(joined(singles), Pairs.joined(pairs)) or self._advice

    def _conclude(self, singles: Echoes, pairs: Pairs) -> Advice | None:
        if self._low == self._high:
            moving = np.count_nonzero(np.abs(singles.closing) > 1) + np.count_nonzero(~pairs.any(pairs.still))
            reason = f"{self._subject} is always {self._low + 0.0:g}"
            return Advice(reason, {"doppler_field": "none"}) if moving >= LEAST_RETURNS else None
        plain = {c: pairs.explained(c) for c in _CONVENTIONS if c.kind == "radial" or not self._vectors}
        best = self._best(singles, pairs, plain)
        if fault := self._unusable(singles, pairs, plain, best):
            return Advice(f"{self._subject} {fault}", {"doppler_field": "none"})
        changed = zip(best._fields, best, self._configured, strict=True)
        keys = {f"doppler_{key}": new for key, new, old in changed if new != old}
        return Advice(f"{self._subject} {_describe(best)}", keys) if keys else None

    def _best(self, singles: Echoes, pairs: Pairs, plain: Explained) -> Convention:
        configured = self._configured
        explained, wrapped = (
            pairs.explained(configured),
            [] if self._vectors else list(self._wraps(singles, pairs, plain)),
        )
        rivals = plain | {convention: pairs.explained(convention) for convention in wrapped}
        top = max(rivals.values(), key=np.sum)
        if beats(top, explained):
            good = (rival for rival, own in rivals.items() if beats(own, explained) and not beats(top, own))
            return next(good)
        stands = standing(singles, configured)
        return next((c for c in wrapped if beats(standing(singles, c), stands)), configured)

    def _wraps(self, singles: Echoes, pairs: Pairs, plain: Explained) -> Iterator[Convention]:
        """Aliases explain some returns by chance, so a limit counts only if it also outweighs wrong ones."""
        reach = float(max(-self._low, self._high, 0.5))
        for whole in _CONVENTIONS[:2]:
            unexplained = ~plain[whole][pairs.first.cumsum() - 1]
            surplus = np.sort(np.abs(pairs.surplus(whole)[0][unexplained]))
            surplus = surplus[surplus > 2 * reach - PEAK / 2]
            ends = np.searchsorted(surplus, surplus + PEAK)
            start = int(np.argmax(ends - np.arange(len(ends)))) if len(ends) else 0
            seen = float(np.median(surplus[start : ends[start]])) / 2 if len(ends) else reach
            for wrap in dict.fromkeys((reach, max(seen, reach))):
                rival, *decoys = (whole._replace(wrap=round(wrap * factor, 2)) for factor in (1, *DECOYS))
                explained, stands = pairs.explained(rival), standing(singles, rival)
                by_motion = beats(explained, plain[whole]) and _at_both_baselines(pairs, explained & ~plain[whole])
                if by_motion and all(outweighs(explained, pairs.explained(decoy)) for decoy in decoys):
                    yield rival
                elif (
                    wrap == reach
                    and stands.mean() > 2 * standing(singles, whole).mean()
                    and not _drive(pairs, rival, whole)
                ):
                    wrong = (standing(singles, decoy) & ~standing(singles, whole) for decoy in decoys)
                    if beats(stands, standing(singles, whole)) and all(outweighs(stands, other) for other in wrong):
                        yield rival

    def _unusable(self, singles: Echoes, pairs: Pairs, plain: Explained, best: Convention) -> str | None:
        explained, still = pairs.explained(best), pairs.any(pairs.still)
        if self._low >= 0 and beats(plain[Convention()] | plain[Convention(-1)], explained):
            return "has no sign"
        for scaled in (Convention(KM_H), Convention(-KM_H)):
            fits = pairs.explained(scaled)
            if beats(fits, explained) or (
                beats(standing(singles, scaled), standing(singles, best)) and outweighs(fits, explained)
            ):
                return "is in km/h, not m/s"
        walks = pairs.any(np.abs(pairs.surplus(best)[1]) < WALKING)
        if still.sum() >= max(LEAST_RETURNS, len(still) / 4) and (explained | walks)[still].mean() < 1 / 3:
            return "is no range rate, nor of any other known kind"
        return None


def _drive(pairs: Pairs, wrapped: Convention, whole: Convention) -> bool:
    """Whether the returns that would stand only if wrapped are traffic, which moves as its Doppler says."""
    disputed = pairs.any(standing(pairs.now, wrapped) & ~standing(pairs.now, whole))
    return bool(disputed.any() and (pairs.explained(whole) & ~pairs.any(pairs.still))[disputed].mean() > 0.7)


def _at_both_baselines(pairs: Pairs, gained: Array) -> bool:
    """An evenly spaced queue passes for one fast object only over one particular time."""
    dt = pairs.dt[pairs.first]
    return bool(np.ptp(dt) < BASELINE / 4 or 0.15 < np.mean(dt[gained] > dt.mean()) < 0.85)


def _describe(convention: Convention) -> str:
    kinds = {"radial": "a range rate", "forward": "a forward speed"}
    kind = kinds.get(convention.kind, "a forward speed over the azimuth's cosine,")
    reference = "over the ground" if convention.compensated else "relative to the sensor"
    wrap = f", wrapped at ±{convention.wrap:g} m/s" if convention.wrap else ""
    return f"is {kind} {reference}, positive when {'receding' if convention.sign > 0 else 'approaching'}{wrap}"
