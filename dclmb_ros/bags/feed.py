"""The records of bags that share a recorder's clock, passed through their vehicles' readers."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from dclmb_ros.bags.messages import decode, deserialise
from dclmb_ros.bags.reader import Bag
from dclmb_ros.bags.routing import Route, Routing
from dclmb_ros.bags.storage import Record
from dclmb_ros.errors import BadMessage, Health, InputError
from dclmb_ros.messages.reading.transforms import TRANSFORM_TYPES, is_static
from dclmb_ros.messages.reading.vehicle_reader import Read, VehicleReader
from dclmb_ros.messages.ros_input import stamp_of
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Scan, seconds

GIVE_UP_AFTER = 100
"""A radar whose first so many scans are all refused for their fields or size is configured wrongly."""
LOOK_AHEAD = 3.0  # s of transforms that are read before anything else
SAME_CLOCK = 1.0  # s


class Feed:
    """Iterate once. `received` is still the recorder's time."""

    def __init__(
        self, bags: Sequence[Bag], routing: Routing, fleet: FleetConfig, health: Health, own_clock: bool = False
    ) -> None:
        self.bags, self._routes, self._health = bags, routing.routes, health
        names = set().union(*map(routing.vehicles_in, bags))
        self.readers = {n: VehicleReader(fleet, n, health, own_clock) for n in fleet.vehicles if n in names}
        self.read, self.last_refusal = 0, ""
        self._usable: set[str] = set()
        self._refused: Counter[str] = Counter()
        self._due = math.inf

    def __iter__(self) -> Iterator[Input]:
        self._look_ahead()
        streams = [zip(bag.records(self._routes[bag]), itertools.repeat(bag)) for bag in self.bags if self._routes[bag]]
        for record, bag in heapq.merge(*streams, key=lambda entry: entry[0].time):
            now, routes = seconds(record.time), self._routes[bag][record.channel.topic]
            self.read += any(route.source for route in routes)
            if now >= self._due:
                yield from self._flush(now)
            yield from self._deliver(record, [route for route in routes if self._wants(route, record)], now)
        yield from self._flush(math.inf)

    def _look_ahead(self) -> None:
        """A node waits for its first transforms; here no scan need be lost to that."""
        for bag in self.bags:
            routes, end = self._routes[bag], math.inf
            topics = [topic for topic in routes if bag.types[topic] in TRANSFORM_TYPES]
            for record in bag.records(topics) if topics else ():
                if (now := seconds(record.time)) > (end := min(end, now + LOOK_AHEAD)):
                    break
                with suppress(BadMessage, AttributeError):
                    message, topic = deserialise(record), record.channel.topic
                    for route in routes[topic]:
                        self.readers[route.vehicle].frames.tree.add(message, topic, only_new=not is_static(topic))

    def _wants(self, route: Route, record: Record) -> bool:
        return bool(route.source or is_static(record.channel.topic) or self.readers[route.vehicle].frames.needs_moving)

    def _deliver(self, record: Record, routes: list[Route], now: float) -> Iterator[Input]:
        topic, cache = record.channel.topic, list[Any]()
        for route in routes:
            reader, source = self.readers[route.vehicle], route.source
            take = partial(reader.add, source, topic) if source else partial(reader.add_transforms, topic)
            try:
                cache = cache or [deserialise(record)]
                reads = decode(record, partial(take, now=now), cache[0])
            except BadMessage as error:
                self._refuse(route.vehicle, topic, error)
                continue
            self._due = min(self._due, reader.due)
            if topic not in self._usable and (reader.due < math.inf or any(map(_has_content, reads))):
                self._usable.add(topic)
            yield from (Input(now, route.vehicle, *read) for read in reads)

    def _flush(self, now: float) -> Iterator[Input]:
        while (
            due := min((reader.due for reader in self.readers.values()), default=math.inf)
        ) <= now and due < math.inf:
            for name, reader in self.readers.items():
                yield from (Input(due, name, *read) for read in reader.flush(due))
        self._due = due

    def _refuse(self, vehicle: str, topic: str, error: BadMessage) -> None:
        self.last_refusal = f"{vehicle}: {error}"
        self._health.drop(error.cause, self.last_refusal)
        if error.cause in ("missing_field", "too_many_returns") and topic not in self._usable:
            self._refused[topic] += 1
            if self._refused[topic] >= GIVE_UP_AFTER:
                raise InputError(self.last_refusal)


def feeds(
    bags: Sequence[Bag], routing: Routing, fleet: FleetConfig, health: Health, own_clock: bool = False
) -> list[Feed]:
    """Bags that hold parts of one vehicle's input are read as one, unless their recorders' clocks differ."""
    groups: list[list[Bag]] = []
    for bag in bags:
        related = (g for g in groups if any(routing.vehicles_in(bag) & routing.vehicles_in(other) for other in g))
        lead = partial(_lead, routing=routing)
        if group := next((g for g in related if not abs(lead(g[0]) - lead(bag)) > SAME_CLOCK), None):
            group.append(bag)
        else:
            groups.append([bag])
    return [Feed(group, routing, fleet, health, own_clock) for group in groups]


def _lead(bag: Bag, routing: Routing) -> float:
    """By how much the recorder's clock is ahead of the first stamp; NaN if there is none."""
    topics = [topic for topic in routing.routes[bag] if bag.types[topic] not in TRANSFORM_TYPES]
    for record in itertools.islice(bag.records(topics), GIVE_UP_AFTER) if topics else ():
        with suppress(BadMessage):
            if stamp := decode(record, stamp_of):
                return seconds(record.time) - stamp
    return math.nan


def _has_content(read: Read) -> bool:
    return not isinstance(read.message, Scan) or len(read.message.points) > 0
