"""The newest packets of each origin. What it holds does not depend on the order or the number of their copies."""

from dataclasses import dataclass, field

from dclmb_ros.errors import BadMessage
from dclmb_ros.radio.packets import MAX_PARTS, Packet

MAX_ORIGINS = 200
MAX_PACKETS = 2 * MAX_PARTS  # of one origin
MAX_RECORD_BYTES = 200_000  # fused in one step: about 6,000 tracks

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


class Store:
    def __init__(self) -> None:
        self._sources: dict[Source, dict[Slot, Held]] = {}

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

    def expire(self, before: float) -> None:
        for source, slots in list(self._sources.items()):
            for slot in [slot for slot in slots if slot[0] < before]:
                del slots[slot]
            if not slots:
                del self._sources[source]

    def newest(self) -> list[list[Held]]:
        """Per origin, the parts of its newest broadcast that have arrived."""
        result = []
        for slots in self._sources.values():
            time, sequence, last = max(slots)
            result.append([slots[slot] for part in range(last + 1) if (slot := (time, sequence, part)) in slots])
        return result

    def evidence(self) -> tuple[list[list[Packet]], int]:
        """Per origin, its packets from the newest back to its last whole broadcast; and how many origins were left out.

        Beyond the limit on work, those that were heard first stay, so that a flood displaces nobody.
        """
        result, size = [], 0
        for slots in self._sources.values():
            packets: list[Packet] = []
            for slot in sorted(slots, reverse=True):
                packets.append(slots[slot].packet)
                if is_whole([p for p in packets if (p.time, p.sequence) == slot[:2]]):
                    break
            cost = sum(len(packet.records) for packet in packets)
            if size + cost <= MAX_RECORD_BYTES:
                result.append(packets)
                size += cost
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


def is_whole(packets: list[Packet]) -> bool:
    """Whether the packets, newest first, are exactly one broadcast with every track of their origin."""
    first, last = packets[0], packets[-1]
    return first.complete and len(packets) == first.parts and first.sequence == last.sequence
