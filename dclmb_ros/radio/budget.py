"""The radio budget: how much a vehicle may send, and what goes first when that is not everything."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.radio import packets
from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.records import RECORD
from dclmb_ros.radio.relay import without_hints
from dclmb_ros.radio.store import Held, Source

OWN_SHARE = 0.6  # of the budget; what own tracks or relays leave unused goes to the other
NEAR = 30.0  # m at which the urgency has halved
FEWEST_RECORDS = 4  # worth a header


class Budget:
    """Each track and each relayed origin gains urgency for as long as it waits, so none starves."""

    def __init__(self, kbit_s: float, period: float) -> None:
        self._per_step = kbit_s * 125 * period
        self._own = self._relay = 0.0
        self._steps = 0
        self._waited: dict[int, int] = {}
        self._relayed: dict[tuple[Source, int], int] = {}

    def next_step(self) -> None:
        cap = max(self._per_step, packets.MAX_BYTES)
        own, relay = self._own + OWN_SHARE * self._per_step, self._relay + (1 - OWN_SHARE) * self._per_step
        self._own, self._relay = min(own + max(relay - cap, 0), cap), min(relay + max(own - cap, 0), cap)
        self._steps += 1

    def fit_own(self, packet: Packet, urgency: Array) -> list[Packet]:
        """The parts to send of the own broadcast, whose records have this `urgency`."""
        records = np.frombuffer(packet.records, RECORD)
        overhead, per_part = packets.overhead(packet), packets.records_per_part(packet)
        full_parts, rest = divmod(int(self._own), overhead + per_part * RECORD.itemsize)
        room = full_parts * per_part + max(rest - overhead, 0) // RECORD.itemsize
        room = min(room, packets.MAX_PARTS * per_part)
        if self._own < overhead or room < min(len(records), FEWEST_RECORDS):
            return []
        if room < len(records):
            serials = records["serial"].tolist()
            waited = np.array([self._waited.get(serial, 0) + 1 for serial in serials])
            order = np.argsort(-urgency * waited, kind="stable")
            self._waited = {serials[row]: int(waited[row]) for row in order[room:]}
            packet = packet._replace(records=records[order[:room]].tobytes(), complete=False)
        else:
            self._waited = {}
        parts = packets.split(packet)
        self._own -= len(packet.records) + overhead * len(parts)
        return parts

    def fit_relays(self, wanted: list[Held], pose: Pose) -> list[tuple[Held, Packet]]:
        """What to relay now, and in which form."""

        def name(held: Held) -> tuple[Source, int]:
            return (held.packet.origin, held.packet.session), held.packet.part

        def urgency(held: Held) -> float:
            distance = math.hypot(held.packet.pose.x - pose.x, held.packet.pose.y - pose.y)
            return (self._steps - self._relayed.setdefault(name(held), self._steps - 1)) / (1 + distance / NEAR)

        chosen = []
        for held in sorted(wanted, key=urgency, reverse=True):
            packet = without_hints(held.packet)
            size = packets.overhead(packet) + len(packet.records)
            if size > self._relay:
                break
            self._relay -= size
            self._relayed[name(held)] = self._steps
            chosen.append((held, packet))
        if len(self._relayed) > 4 * len(wanted) + 256:
            self._relayed = {name(held): self._relayed[name(held)] for held in wanted}
        return chosen


def track_urgency(existence: Array, distance: Array, news: Array, alone: Array) -> Array:
    """First what is likely, new, near, or seen by nobody else."""
    return (0.02 + existence) * (1 + 3 * news) * (1 + 2 * alone) / (1 + distance / NEAR)
