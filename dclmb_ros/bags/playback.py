"""The messages of one or more bags as a fleet's inputs."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dclmb_ros.bags.clock import on_stamp_clock
from dclmb_ros.bags.feed import Feed, feeds
from dclmb_ros.bags.reader import open_bags
from dclmb_ros.bags.routing import Routing, names_of
from dclmb_ros.bags.storage import Warn
from dclmb_ros.errors import Health, InputError, to_stderr
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Scan
from dclmb_ros.vehicle.intake import Intake
from dclmb_ros.vehicle.sensor_config import Mount

REVIEW_PERIOD = 1.0  # s between looks at what the readers' checks have found
MOUNTS_WITHIN = 10.0  # s from the first usable scan


class Playback:
    """Checks the fleet's topics against the bags at once; iterating then streams the inputs in order of time."""

    def __init__(self, paths: Sequence[Path], fleet: FleetConfig, warn: Warn = to_stderr) -> None:
        self.bags = open_bags(paths, warn)
        self.health = Health()
        self._fleet, self._warn = fleet, warn
        self._routing = Routing(self.bags, fleet, self.health)
        self._feeds: list[Feed] = []
        self.declared = sum(
            bag.declared[topic]
            for bag, routes in self._routing.routes.items()
            for topic in routes
            if any(route.source for route in routes[topic])
        )
        self._flush()

    @property
    def read(self) -> int:
        """Messages read so far, of `declared`."""
        return sum(feed.read for feed in self._feeds)

    @property
    def topics(self) -> list[str]:
        """All that the fleet reads, its transforms included."""
        return list(dict.fromkeys(topic for routes in self._routing.routes.values() for topic in routes))

    def __iter__(self) -> Iterator[Input]:
        self._feeds = feeds(self.bags, self._routing, self._fleet, self.health)
        streams = [on_stamp_clock(self._reviewed(feed), partial(self._warn_about, feed)) for feed in self._feeds]
        scans = 0
        for _, item in heapq.merge(*streams, key=lambda entry: (entry[0], entry[1].received)):
            scans += isinstance(item.message, Scan)
            yield item
        if not scans:
            refusals = (feed.last_refusal for feed in self._feeds if feed.last_refusal)
            cause = next(refusals, "no message on the fleet's radar topics could be read")
            raise InputError(f"there is no usable radar scan in {names_of(self.bags)}: {cause}")

    def _reviewed(self, feed: Feed) -> Iterator[Input]:
        reviewed = -math.inf
        for item in feed:
            if abs(item.received - reviewed) >= REVIEW_PERIOD:
                reviewed = item.received
                self._review(feed, final=False)
            self._flush()
            yield item
        self._review(feed, final=True)
        self._flush()

    def _review(self, feed: Feed, final: bool) -> None:
        for name, reader in feed.readers.items():
            for advice in reader.advice(final):
                self.health.warn(f"{name} {advice.subject}", f"{name}: {advice}")

    def _flush(self) -> None:
        for text in self.health.take_warnings():
            self._warn(text)

    def _warn_about(self, feed: Feed, text: str) -> None:
        self._warn(f"{names_of(feed.bags)}: {text}")


def read_inputs(bags: Sequence[Path], fleet: FleetConfig, warn: Warn = to_stderr) -> Iterator[Input]:
    """The fleet's inputs in order of `received`, which is on the stamps' clock and starts again at a loop."""
    return iter(Playback(bags, fleet, warn))


def preview(bags: Sequence[Path], fleet: FleetConfig) -> FleetConfig:
    """Read until a return reaches a filter; if none does, raise InputError with the causes.

    Returns the fleet with the mounts that it leaves to the transforms filled in, for those who get only the scans.
    """
    causes: list[str] = []
    healths = {name: Health() for name in fleet.vehicles}
    intakes = {name: Intake(vehicle, healths[name]) for name, vehicle in fleet.vehicles.items()}
    open_mounts = {(n, i) for n, v in fleet.vehicles.items() for i, r in enumerate(v.radars) if not r.mount.stated}
    usable_at, returns, empty = math.inf, 0, 0
    for now, name, message, radar in Playback(bags, fleet, causes.append):
        if isinstance(message, Scan):
            returns += len(message.points)
            if message.mount and (name, radar) in open_mounts:
                fleet = _with_mount(fleet, name, radar, message.mount)
            open_mounts.discard((name, radar))
        intakes[name].add(message, now, radar)
        for prepared in intakes[name].ready(now):
            empty += 1
            usable_at = min(usable_at, now) if len(prepared.detections) else usable_at
        if usable_at < math.inf and (not open_mounts or abs(now - usable_at) > MOUNTS_WITHIN):
            break
    if usable_at == math.inf and (returns or not empty):
        causes += [f"{name}: {text}" for name, health in healths.items() for text in health.take_warnings()]
        listing = "".join(f"\n  {cause}" for cause in causes) or " the bags end before a scan has a pose"
        raise InputError(f"none of the scans in {', '.join(map(str, bags))} can be used:{listing}")
    return fleet


def _with_mount(fleet: FleetConfig, name: str, index: int, mount: Mount) -> FleetConfig:
    vehicle = fleet.vehicles[name]
    radars = tuple(replace(radar, mount=mount) if i == index else radar for i, radar in enumerate(vehicle.radars))
    return replace(fleet, vehicles=fleet.vehicles | {name: replace(vehicle, radars=radars)})
