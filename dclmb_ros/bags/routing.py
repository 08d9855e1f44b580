"""Which topic of which bag goes to which vehicle."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dclmb_ros.bags.reader import Bag
from dclmb_ros.bags.storage import absolute
from dclmb_ros.errors import Health, InputError
from dclmb_ros.messages.reading.transforms import TRANSFORM_TYPES, tf_topics
from dclmb_ros.messages.reading.vehicle_reader import Source, sources_of
from dclmb_ros.vehicle.config import FleetConfig


class Route(NamedTuple):
    vehicle: str
    source: Source | None
    """None for transforms that the configuration does not name."""


Routes = dict[str, list[Route]]
"""By topic."""


def names_of(bags: Sequence[Bag]) -> str:
    return ", ".join(str(bag.path) for bag in bags)


class Routing:
    """Raises InputError if a topic of the fleet is absent or of another type."""

    def __init__(self, bags: Sequence[Bag], fleet: FleetConfig, health: Health) -> None:
        self._bags, self._fleet, self._health = bags, fleet, health
        self.routes: dict[Bag, Routes] = {bag: defaultdict(list) for bag in bags}
        wanted = [
            (name, source._replace(topic=self._resolve(name, source.topic)))
            for name, vehicle in fleet.vehicles.items()
            for source in sources_of(vehicle)
        ]
        for name, source in wanted:
            self._connect(name, source, shared=sum(other.topic == source.topic for _, other in wanted) > 1)
        spare = [bag for bag in bags if not self.routes[bag]]
        for name in fleet.vehicles:
            topics = [f"/{name}/", *(source.topic for owner, source in wanted if owner == name)]
            for bag in dict.fromkeys([*self._bags_of(name), *spare]):
                self._connect_transforms(name, bag, tf_topics(topics))

    def vehicles_in(self, bag: Bag) -> set[str]:
        return {route.vehicle for routes in self.routes[bag].values() for route in routes}

    def _bags_of(self, name: str) -> Iterator[Bag]:
        return (bag for bag in self._bags if name in self.vehicles_in(bag))

    def _resolve(self, vehicle: str, topic: str) -> str:
        """A relative name lies in the vehicle's namespace, as for its nodes, or failing that at the root."""
        inside = f"/{vehicle}/{topic}"
        return inside if any(inside in bag.types for bag in self._bags) else absolute(topic)

    def _connect(self, name: str, source: Source, shared: bool) -> None:
        topic = source.topic
        bags = [bag for bag in self._bags if topic in bag.types]
        if shared and len(bags) > 1:
            bags = [bag for bag in bags if bag is self._own_bag(name, topic)]
        if not bags:
            raise self._missing(name, source)
        for bag in bags:
            if source.types and (kind := bag.types[topic]) not in source.types:
                hint = "; for a driver's own type, set array" if source.role == "scan" else ""
                raise InputError(f"{name}: {topic} is a {kind}, not a {' or '.join(source.types)}{hint}")
            self.routes[bag][topic].append(Route(name, source))
        if not any(bag.declared[topic] for bag in bags):
            self._health.warn(topic, f"{topic} has no messages in {names_of(self._bags)}")

    def _connect_transforms(self, name: str, bag: Bag, topics: list[str]) -> None:
        for topic in topics:
            if bag.types.get(topic) in TRANSFORM_TYPES and bag.declared[topic]:
                routes = self.routes[bag][topic]
                routes += [] if any(route.vehicle == name for route in routes) else [Route(name, None)]

    def _own_bag(self, name: str, topic: str) -> Bag:
        """Vehicles that record under the same topic names take the bags in the order of the fleet file."""
        names = list(self._fleet.vehicles)
        if len(names) != len(self._bags):
            raise InputError(
                f"{topic} belongs to several vehicles and is in several bags; "
                f"give one bag for each vehicle, in the order {', '.join(names)}"
            )
        pairs = ", ".join(f"{name} from {bag.path}" for name, bag in zip(names, self._bags, strict=True))
        self._health.warn("pairs", f"the bags have topic names in common, so these are read in order: {pairs}")
        return self._bags[names.index(name)]

    def _missing(self, name: str, source: Source) -> InputError:
        present = {(kind not in source.types, topic, kind) for bag in self._bags for topic, kind in bag.types.items()}
        listing = "".join(f"\n  {topic} ({kind})" for _, topic, kind in sorted(present)) or " none"
        hint = "\nFor a fixed sensor, leave `odometry` out or give a `pose`." if source.role == "pose" else ""
        return InputError(f"{name}: no topic {source.topic} in {names_of(self._bags)}. Present are:{listing}{hint}")
