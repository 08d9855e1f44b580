"""The newest packets of each origin. What it holds does not depend on the order or the number of their copies."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dclmb_ros.errors import BadMessage
from dclmb_ros.radio.packets import MAX_PARTS, Packet
from dclmb_ros.radio.unpacking import Listing, Memory, View, listing_of

MAX_ORIGINS = 200
MAX_PACKETS = 2 * MAX_PARTS  # of one origin
MAX_TRACKS = 6000  # fused in one step

Source = tuple[int, int]
"""An origin's id and session."""
Slot = tuple[float, int, int]
"""A packet's time, sequence and part."""


@dataclass(slots=True)
class Held:
    packet: Packet
    listing: Listing
    hops: int
    senders: set[int] = field(default_factory=set)
    """Who was heard transmitting it."""
    relayed: bool = False


class _Log:
    """What has arrived of one origin."""

    def __init__(self) -> None:
        self.slots: dict[Slot, Held] = {}
        self.newest: list[Held] = []
        """The parts of its newest broadcast."""
        self.memory = Memory()

    def view(self) -> View:
        """Older packets, back to the last whole broadcast, fill in for lost or cut ones."""
        head = self.newest[-1].packet
        if whole := head.complete and len(self.newest) == head.parts:
            current = self.newest
        else:
            current, parts = [], 0
            for slot in sorted(self.slots, reverse=True):
                packet = self.slots[slot].packet
                parts = parts + 1 if current and current[-1].packet.sequence == packet.sequence else 1
                current.append(self.slots[slot])
                if packet.complete and parts == packet.parts:
                    break
            current.reverse()
        listing: Listing = {}
        for held in current:
            listing |= held.listing
        rows = self.memory.rows(listing)
        return View(head, rows, whole and len(rows) == len(listing))


class Store:
    def __init__(self) -> None:
        self._logs: dict[Source, _Log] = {}

    def find(self, source: Source, slot: Slot) -> Held | None:
        log = self._logs.get(source)
        return log.slots.get(slot) if log else None

    def add(self, packet: Packet, hops: int) -> Held:
        source, slot = (packet.origin, packet.session), (packet.time, packet.sequence, packet.part)
        if source not in self._logs:
            if len(self._logs) >= MAX_ORIGINS:
                raise BadMessage("flood", f"more than {MAX_ORIGINS} origins are within reach; the newest are ignored")
            self._logs[source] = _Log()
        log = self._logs[source]
        held = log.slots[slot] = Held(packet, listing_of(packet), hops)
        log.memory.add(packet)
        if len(log.slots) > MAX_PACKETS:
            del log.slots[min(log.slots)]
        time, sequence, last = max(log.slots)
        log.newest = [log.slots[slot] for part in range(last + 1) if (slot := (time, sequence, part)) in log.slots]
        return held

    def expire(self, horizon: Callable[[int], float]) -> None:
        """`horizon` gives the oldest stamp of an origin that still counts. A silent origin is forgotten whole."""
        for (origin, session), log in list(self._logs.items()):
            before = horizon(origin)
            log.slots = {slot: held for slot, held in log.slots.items() if held.packet.time >= before}
            if not log.slots:
                del self._logs[origin, session]

    def sources(self) -> set[Source]:
        return set(self._logs)

    def newest(self) -> list[list[Held]]:
        """Per origin, the parts of its newest broadcast that have arrived."""
        return [log.newest for log in self._logs.values()]

    def evidence(self) -> tuple[list[View], int]:
        """Each origin's tracks, and how many origins were left out.

        Beyond the limit on work, those that were heard first stay, so that a flood displaces nobody.
        """
        views, tracks = [], 0
        for log in self._logs.values():
            view = log.view()
            if tracks + len(view.rows) <= MAX_TRACKS:
                views.append(view)
                tracks += len(view.rows)
        return views, len(self._logs) - len(views)

    def doubled_ids(self) -> set[int]:
        """Ids under which two sessions send at the same time. After a restart, one ends before the other begins."""
        seen: dict[int, _Log] = {}
        doubled = set()
        for (origin, _), log in self._logs.items():
            if other := seen.get(origin):
                times, others = ([held.packet.time for held in one.slots.values()] for one in (log, other))
                if min(times) <= max(others) and min(others) <= max(times):
                    doubled.add(origin)
            seen[origin] = log
        return doubled
