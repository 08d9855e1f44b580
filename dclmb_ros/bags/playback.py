"""The messages of one or more bags as a fleet's inputs."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dclmb_ros.bags.clock import on_stamp_clock
from dclmb_ros.bags.messages import decode
from dclmb_ros.bags.reader import Bag, open_bags
from dclmb_ros.bags.storage import Warn, absolute
from dclmb_ros.errors import BadMessage, Health, InputError, to_stderr
from dclmb_ros.messages.reading.poses import decode_odometry
from dclmb_ros.messages.reading.sensors import SENSOR_TYPES, RadarDecoder
from dclmb_ros.messages.ros_input import ODOMETRY
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Odometry, Scan, seconds

GIVE_UP_AFTER = 100
"""A radar whose first so many scans are all refused for their fields or size is configured wrongly."""


class _Route(NamedTuple):
    vehicle: str
    topic: str
    types: tuple[str, ...]
    decode: Callable[[Any], Scan | Odometry]
    radar: int = 0


class Playback:
    """Checks the fleet's topics against the bags at once; iterating then streams the inputs in order of time."""

    def __init__(self, paths: Sequence[Path], fleet: FleetConfig, warn: Warn = to_stderr) -> None:
        self.bags = open_bags(paths, warn)
        self.health = Health()
        self.read = 0
        """Messages read so far, of `declared`."""
        self._fleet, self._warn = fleet, warn
        self._routes: dict[Bag, dict[str, list[_Route]]] = {bag: defaultdict(list) for bag in self.bags}
        self._usable: Counter[str] = Counter()
        self._refused: Counter[str] = Counter()
        self._last_refusal = ""
        routes = list(self._wanted())
        for route in routes:
            self._connect(route, shared=sum(other.topic == route.topic for other in routes) > 1)
        self.declared = sum(bag.declared[topic] for bag, topics in self._routes.items() for topic in topics)
        self._flush()

    def __iter__(self) -> Iterator[Input]:
        streams = [on_stamp_clock(self._decode(bag), partial(self._warn_about, bag)) for bag in self.bags]
        scans = 0
        for _, item in heapq.merge(*streams, key=lambda entry: (entry[0], entry[1].received)):
            scans += isinstance(item.message, Scan)
            yield item
        if not scans:
            cause = self._last_refusal or "no message on the fleet's radar topics could be read"
            raise InputError(f"there is no usable radar scan in {self._names()}: {cause}")

    def _wanted(self) -> Iterator[_Route]:
        for name, vehicle in self._fleet.vehicles.items():
            if vehicle.odometry:
                topic = self._resolve(name, vehicle.odometry)
                yield _Route(name, topic, (ODOMETRY,), partial(decode_odometry, health=self.health))
            for index, radar in enumerate(vehicle.radars):
                decoder = RadarDecoder(radar, self.health)
                yield _Route(name, self._resolve(name, radar.topic), tuple(SENSOR_TYPES), decoder.decode, index)

    def _resolve(self, vehicle: str, topic: str) -> str:
        """A relative name lies in the vehicle's namespace, as for its nodes, or failing that at the root."""
        inside = f"/{vehicle}/{topic}"
        return inside if any(inside in bag.types for bag in self.bags) else absolute(topic)

    def _connect(self, route: _Route, shared: bool) -> None:
        bags = [bag for bag in self.bags if route.topic in bag.types]
        if shared and len(bags) > 1:
            bags = [bag for bag in bags if bag is self._own_bag(route)]
        if not bags:
            raise self._missing(route)
        for bag in bags:
            if (kind := bag.types[route.topic]) not in route.types:
                raise InputError(f"{route.vehicle}: {route.topic} is a {kind}, not a {' or '.join(route.types)}")
            self._routes[bag][route.topic].append(route)
        if not any(bag.declared[route.topic] for bag in bags):
            self.health.warn(route.topic, f"{route.topic} has no messages in {self._names()}")

    def _own_bag(self, route: _Route) -> Bag:
        """Vehicles that record under the same topic names take the bags in the order of the fleet file."""
        names = list(self._fleet.vehicles)
        if len(names) != len(self.bags):
            raise InputError(
                f"{route.topic} belongs to several vehicles and is in several bags; "
                f"give one bag for each vehicle, in the order {', '.join(names)}"
            )
        pairs = ", ".join(f"{name} from {bag.path}" for name, bag in zip(names, self.bags, strict=True))
        self.health.warn("pairs", f"the bags have topic names in common, so these are read in order: {pairs}")
        return self.bags[names.index(route.vehicle)]

    def _missing(self, route: _Route) -> InputError:
        present = sorted({(kind not in route.types, topic, kind) for b in self.bags for topic, kind in b.types.items()})
        listing = "".join(f"\n  {topic} ({kind})" for _, topic, kind in present) or " none"
        hint = "\nFor a fixed sensor, leave `odometry` out or give a `pose`." if ODOMETRY in route.types else ""
        return InputError(f"{route.vehicle}: no topic {route.topic} in {self._names()}. Present are:{listing}{hint}")

    def _decode(self, bag: Bag) -> Iterator[Input]:
        routes = self._routes[bag]
        for record in bag.records(routes) if routes else ():
            self.read += 1
            for route in routes[record.channel.topic]:
                try:
                    message = decode(record, route.decode)
                except BadMessage as error:
                    self._refuse(route, error)
                    continue
                self._flush()
                if not isinstance(message, Scan) or len(message.points):
                    self._usable[route.topic] += 1
                yield Input(seconds(record.time), route.vehicle, message, route.radar)

    def _refuse(self, route: _Route, error: BadMessage) -> None:
        self._last_refusal = f"{route.vehicle}: {error}"
        self.health.drop(error.cause, self._last_refusal)
        if error.cause in ("missing_field", "too_many_returns") and not self._usable[route.topic]:
            self._refused[route.topic] += 1
            if self._refused[route.topic] >= GIVE_UP_AFTER:
                raise InputError(self._last_refusal)
        self._flush()

    def _flush(self) -> None:
        for text in self.health.take_warnings():
            self._warn(text)

    def _warn_about(self, bag: Bag, text: str) -> None:
        self._warn(f"{bag.path}: {text}")

    def _names(self) -> str:
        return ", ".join(str(bag.path) for bag in self.bags)


def read_inputs(bags: Sequence[Path], fleet: FleetConfig, warn: Warn = to_stderr) -> Iterator[Input]:
    """The fleet's inputs in order of `received`, which is on the stamps' clock and starts again at a loop."""
    return iter(Playback(bags, fleet, warn))
