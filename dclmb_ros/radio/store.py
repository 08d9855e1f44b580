"""The newest packets of each origin. What it holds does not depend on the order or the number of their copies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from dclmb_ros.errors import BadMessage
from dclmb_ros.radio.packets import MAX_PARTS, Packet
from dclmb_ros.radio.records import RECORD, STATUS

MAX_ORIGINS = 200
MAX_PACKETS = 4 * MAX_PARTS  # of one origin
MAX_TRACKS = 6000  # fused in one step
MAX_RECORDS = 60_000  # searched for them
MEMORY = 1.7  # s for which a status can refer to a record

Source = tuple[int, int]
"""An origin's id and session."""
Slot = tuple[float, int, int]
"""A packet's time, sequence and part."""


@dataclass
class Held:
    packet: Packet
    hops: int
    senders: set[int] = field(default_factory=set)
    """Who was heard transmitting it."""
    relayed: bool = False


class History(NamedTuple):
    """One origin's packets, newest first."""

    packets: list[Packet]
    current: int
    """How many of them say which tracks there are: those back to the last whole broadcast. The rest hold records."""
    whole: bool
    """Whether those are exactly one broadcast with every track of the origin."""


class Store:
    def __init__(self) -> None:
        self._sources: dict[Source, dict[Slot, Held]] = {}
        self._horizons: dict[Source, float] = {}

    def find(self, source: Source, slot: Slot) -> Held | None:
        return self._sources.get(source, {}).get(slot)

    def add(self, packet: Packet, hops: int) -> Held:
        source = (packet.origin, packet.session)
        if source not in self._sources and len(self._sources) >= MAX_ORIGINS:
            raise BadMessage("flood", f"more than {MAX_ORIGINS} origins are within reach; the newest are ignored")
        slots = self._sources.setdefault(source, {})
        held = slots.setdefault((packet.time, packet.sequence, packet.part), Held(packet, hops))
        held.packet = packet
        if len(slots) > MAX_PACKETS:
            del slots[min(slots)]
        return held

    def expire(self, horizon: Callable[[int], float]) -> None:
        """`horizon` gives the oldest stamp of an origin that still counts. A silent origin is forgotten whole."""
        self._horizons = {source: horizon(source[0]) for source in self._sources}
        for source, slots in list(self._sources.items()):
            newest = max(slots)[0]
            if newest < self._horizons[source]:
                del self._sources[source]
            while slots and (oldest := min(slots))[0] < min(newest - MEMORY, self._horizons[source]):
                del slots[oldest]

    def newest(self) -> list[list[Held]]:
        """Per origin, the parts of its newest broadcast that have arrived."""
        result = []
        for slots in self._sources.values():
            time, sequence, last = max(slots)
            result.append([slots[slot] for part in range(last + 1) if (slot := (time, sequence, part)) in slots])
        return result

    def evidence(self) -> tuple[list[History], int]:
        """Each origin's history, and how many origins were left out.

        Beyond the limit on work, those that were heard first stay, so that a flood displaces nobody.
        """
        result, tracks, records = [], 0, 0
        for source, slots in self._sources.items():
            history = _history([slots[slot].packet for slot in sorted(slots, reverse=True)], self._horizons.get(source))
            listed = sum(
                len(packet.records) // RECORD.itemsize + len(packet.statuses) // STATUS.itemsize
                for packet in history.packets[: history.current]
            )
            held = sum([len(packet.records) for packet in history.packets]) // RECORD.itemsize
            if tracks + listed <= MAX_TRACKS and records + held <= MAX_RECORDS:
                result.append(history)
                tracks, records = tracks + listed, records + held
        return result, len(self._sources) - len(result)

    def doubled_ids(self) -> set[int]:
        """Ids under which two sessions send at the same time. After a restart, one ends before the other begins."""
        spans: dict[int, tuple[float, float]] = {}
        doubled = set()
        for (origin, _), slots in self._sources.items():
            first, last = min(slots)[0], max(slots)[0]
            if origin in spans and first <= spans[origin][1] and spans[origin][0] <= last:
                doubled.add(origin)
            spans[origin] = first, last
        return doubled


def _history(packets: list[Packet], horizon: float | None) -> History:
    first = 0  # of the broadcast at hand
    for place, packet in enumerate(packets):
        if place and horizon is not None and packet.time < horizon:
            return History(packets, place, False)
        if (packet.time, packet.sequence) != (packets[first].time, packets[first].sequence):
            first = place
        if packet.complete and place - first + 1 == packet.parts:
            return History(packets, place + 1, first == 0)
    return History(packets, len(packets), False)
