"""Which packets to pass on: only those that some neighbour would not hear otherwise.

Every packet lists whom its origin hears, so each vehicle knows the links around it. For a neighbour that is one hop
further from an origin, all who could serve it pick the same one of them, the best connected.
"""

from collections import defaultdict
from functools import cached_property

from dclmb_ros.radio.packets import MAX_HEARS
from dclmb_ros.radio.store import Held


class Links:
    """`hears` has whom each vehicle hears. One whose list is full is taken to hear everybody."""

    def __init__(self, own_id: int, hears: dict[int, frozenset[int]], neighbours: list[int]) -> None:
        self._id, self._hears = own_id, hears
        self._neighbours = {vehicle for vehicle in neighbours if len(hears.get(vehicle, ())) < MAX_HEARS}
        self._heard_by_all = set(hears)
        for vehicle in self._neighbours:
            self._heard_by_all &= hears.get(vehicle, frozenset()) | {vehicle}

    @cached_property
    def _heard_by(self) -> dict[int, set[int]]:
        listeners = defaultdict(set)
        for listener, speakers in self._hears.items():
            for speaker in speakers:
                listeners[speaker].add(listener)
        return listeners

    def needs_relay(self, held: Held) -> bool:
        if held.packet.origin in self._heard_by_all:
            return False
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
