"""Sensor messages that wait, still serialised, so that a node which has fallen behind can skip them for free."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

Role = Literal["scan", "pose"]
_STAMP = slice(4, 12)
"""Where a serialised message that begins with a std_msgs/Header has its stamp."""


@dataclass(frozen=True, eq=False)
class Stream:
    role: Role
    receive: Callable[[bytes], None]


class _Letter(NamedTuple):
    stream: Stream
    data: bytes


class Inbox:
    def __init__(self) -> None:
        self._waiting: list[_Letter] = []

    def add(self, stream: Stream, data: bytes) -> None:
        self._waiting.append(_Letter(stream, data))

    def skip_to_newest(self) -> int:
        """Keep each stream's last message, and the other parts of its scan. Returns how many scans were skipped."""
        last = {letter.stream: letter for letter in self._waiting}

        def is_newest(letter: _Letter) -> bool:
            newest, stamp = last[letter.stream], letter.data[_STAMP]
            return letter is newest or (any(stamp) and stamp == newest.data[_STAMP])

        skipped = sum(letter.stream.role == "scan" and not is_newest(letter) for letter in self._waiting)
        self._waiting = list(filter(is_newest, self._waiting))
        return skipped

    def deliver(self) -> None:
        """Hand over all that waits, in the order of arrival."""
        waiting, self._waiting = self._waiting, []
        for letter in waiting:
            letter.stream.receive(letter.data)
