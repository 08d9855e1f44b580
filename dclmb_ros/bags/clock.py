"""Receive times on the clock of the header stamps, which is the clock that a replayed fleet runs on.

A bag's receive times are kept while they follow the stamps closely. They do not when simulated time was recorded
with the wall clock, or after a loop; from then on the newest stamp is the clock. A look ahead tells such a change
from one wrong stamp, and from one vehicle whose clock is off.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from dclmb_ros.bags.storage import Warn
from dclmb_ros.vehicle.inputs import Input

MIN_LATENCY, MAX_LATENCY = -0.1, 0.5
JUMP = 1.0
LOOK_AHEAD = 0.3
MIN_AHEAD, MAX_AHEAD = 8, 500


def on_stamp_clock(inputs: Iterable[Input], warn: Warn) -> Iterator[tuple[int, Input]]:
    """Each input with the number of resets before it. Between two resets, `received` never falls."""
    clock, ahead = _Clock(warn), deque[Input]()
    for item in inputs:
        ahead.append(item)
        while len(ahead) > MAX_AHEAD or (len(ahead) > MIN_AHEAD and item.received > ahead[0].received + LOOK_AHEAD):
            yield clock.place(ahead.popleft(), ahead)
    while ahead:
        yield clock.place(ahead.popleft(), ahead)


def _latency(item: Input) -> float:
    return item.received - item.message.time


def _prompt(item: Input) -> bool:
    return MIN_LATENCY <= _latency(item) <= MAX_LATENCY


def _alike(one: Input, other: Input) -> bool:
    """Whether two stamps come from one clock, be it slower or faster than the recorder's, or across a gap."""
    return abs(one.message.time - other.message.time) <= JUMP or abs(_latency(one) - _latency(other)) <= JUMP


def _voters(item: Input, ahead: Sequence[Input]) -> Iterator[Input]:
    """The stamped messages that follow `item` closely. After a stall, seconds of them arrive at once."""
    for count, other in enumerate(other for other in ahead if other.message.time > 0 and other is not item):
        if count >= MIN_AHEAD and LOOK_AHEAD < other.message.time - item.message.time <= JUMP:
            return
        yield other


class _Clock:
    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._following_stamps = False
        self._newest: Input | None = None
        self._resets = 0
        self._now = -math.inf

    def place(self, item: Input, ahead: Sequence[Input]) -> tuple[int, Input]:
        if item.message.time > 0:
            self._observe(item, ahead)
        elif self._newest is None and (first := next((other for other in ahead if other.message.time > 0), None)):
            self._observe(first, ahead)
        now = item.received
        if self._following_stamps and self._newest:
            now = self._newest.message.time if item.message.time > 0 else max(0.0, now - _latency(self._newest))
        self._now = max(self._now, now)
        return self._resets, item._replace(received=self._now)

    def _fits(self, item: Input) -> bool:
        return _alike(item, self._newest) if self._following_stamps and self._newest else _prompt(item)

    def _observe(self, item: Input, ahead: Sequence[Input]) -> None:
        if self._fits(item):
            if self._newest is None or item.message.time > self._newest.message.time:
                self._newest = item
        elif self._outvoted(item, ahead):
            self._follow(item)

    def _outvoted(self, item: Input, ahead: Sequence[Input]) -> bool:
        """Whether four in five of the next messages are on `item`'s clock rather than on the present one."""
        present = _latency(self._newest) if self._following_stamps and self._newest else 0.0
        old = new = 0
        for other in _voters(item, ahead):
            nearer = abs(_latency(other) - _latency(item)) < abs(_latency(other) - present)
            if _alike(item, other) and (not self._fits(other) or (self._following_stamps and nearer)):
                new += 1
            elif self._fits(other):
                old += 1
        return new > 4 * old

    def _follow(self, item: Input) -> None:
        before = self._now if self._newest is None else self._newest.message.time
        looped = item.message.time < before - JUMP
        if not self._following_stamps:
            cause = (
                f"its stamps jump back by {before - item.message.time:.1f} s, as at a loop or a clock reset"
                if looped
                else f"its receive times differ from the header stamps by {_latency(item):.1f} s"
            )
            self._warn(f"{cause}; the replay follows the stamps")
        if looped:
            self._resets, self._now = self._resets + 1, -math.inf
        self._following_stamps, self._newest = True, item
