"""Which packets to pass on: only those that some neighbour would not hear otherwise.

Every packet lists whom its origin hears, so each vehicle knows the links around it. For a neighbour that is one hop
further from an origin, all who could serve it pick the same one of them, the best connected.
"""

from collections import defaultdict

import numpy as np

from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.records import LOG_ODDS_UNIT, NAMED, RECORD
from dclmb_ros.radio.store import Held

HINT = -4.0  # log odds


def without_hints(packet: Packet) -> Packet:
    """The packet without the tracks that rest on one detection. Nearly all are clutter, and not worth a second hop."""
    records = np.frombuffer(packet.records, RECORD)
    keep = (records["log_odds"] > HINT / LOG_ODDS_UNIT) | (records["flags"] & NAMED > 0)
    return packet._replace(records=records[keep].tobytes())


class Links:
    def __init__(self, own_id: int, hears: dict[int, frozenset[int]], neighbours: list[int]) -> None:
        self._id, self._hears, self._neighbours = own_id, hears, set(neighbours)
        self._heard_by: dict[int, set[int]] = defaultdict(set)
        for listener, speakers in hears.items():
            for speaker in speakers:
                self._heard_by[speaker].add(listener)

    def needs_relay(self, held: Held) -> bool:
        waiting = self._neighbours - held.senders
        for sender in held.senders:
            waiting -= self._heard_by[sender]
        frontier = reached = {held.packet.origin}
        for _ in range(held.hops):
            if not waiting:
                return False
            frontier = set().union(*(self._heard_by[vehicle] for vehicle in frontier)) - reached
            reached = reached | frontier
        return any(self._serves(neighbour, frontier) for neighbour in waiting - reached)

    def _serves(self, neighbour: int, holders: set[int]) -> bool:
        hears = self._hears.get(neighbour, frozenset())
        rivals = holders & hears - {self._id}
        if self._id in hears:
            rivals = {rival for rival in rivals if self._rank(rival) > self._rank(self._id)}
        return not rivals

    def _rank(self, vehicle: int) -> tuple[int, int]:
        return len(self._hears.get(vehicle, ())), vehicle
