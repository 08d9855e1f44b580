"""The whole fleet in one process, on the same code as the nodes, deterministically."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.spatial import cKDTree

from dclmb_ros.errors import BadMessage, Health, to_stderr
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.offline.central import CentralFleet
from dclmb_ros.offline.link import EmulatedLink
from dclmb_ros.radio.filter_output import decode_output, encode_output
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.fuser import OFF_ROAD_AFTER, Fuser
from dclmb_ros.vehicle.inputs import Input
from dclmb_ros.vehicle.intake import RESET
from dclmb_ros.vehicle.schedule import Schedule
from dclmb_ros.vehicle.step import Step
from dclmb_ros.vehicle.tracker import Tracker


class OfflineVehicle:
    """A filter node and a fusion node, joined by the bytes that would pass between them."""

    def __init__(self, fleet: FleetConfig, name: str, session: int) -> None:
        self.tracker, self.fuser = Tracker(fleet, name), Fuser(fleet, name, session)
        self.link = EmulatedLink(fleet, name, self.fuser.health)

    def add(self, item: Input) -> None:
        self._hand_over(self.tracker.add(item.message, item.received, item.radar))

    def poll(self, now: float) -> None:
        self._hand_over(self.tracker.poll(now))

    def _hand_over(self, posterior: Posterior | None) -> None:
        try:
            if posterior is not None:
                with self.fuser.stopwatch:
                    self.fuser.offer(decode_output(encode_output(posterior)))
        except BadMessage as error:
            self.fuser.health.drop(error.cause, str(error))


class DistributedFleet:
    """The vehicles on the road, and the radio between them."""

    def __init__(self, fleet: FleetConfig, start: float) -> None:
        self._fleet, self._start = fleet, start
        self._sessions = itertools.count()
        self._order = itertools.count()
        self._in_flight: list[tuple[float, int, str, bytes]] = []
        self.vehicles: dict[str, OfflineVehicle] = {}

    def join(self, name: str) -> None:
        self.vehicles[name] = OfflineVehicle(self._fleet, name, next(self._sessions) & 0xFFFF)
        self.vehicles = {name: self.vehicles[name] for name in sorted(self.vehicles)}

    def leave(self, name: str) -> None:
        del self.vehicles[name]

    def health(self, name: str) -> list[Health]:
        return [self.vehicles[name].tracker.health, self.vehicles[name].fuser.health]

    def add(self, item: Input) -> None:
        self.vehicles[item.vehicle].add(item)

    def tick(self, now: float, time: float, first: bool, last: bool) -> list[Step]:
        while self._in_flight and self._in_flight[0][0] <= now:
            arrival, _, name, data = heapq.heappop(self._in_flight)
            if name in self.vehicles:
                self.vehicles[name].fuser.receive(data, arrival)
        sent, steps = {}, []
        for name, vehicle in self.vehicles.items():
            if first:
                vehicle.poll(now)
            sent[name], step = vehicle.fuser.advance(now)
            steps += [step] if step else []
        if any(sent.values()):
            self._broadcast(sent, now)
        return steps

    def _broadcast(self, sent: dict[str, list[bytes]], now: float) -> None:
        placed = [(name, vehicle) for name, vehicle in self.vehicles.items() if vehicle.fuser.position]
        positions = np.array([vehicle.fuser.position for _, vehicle in placed])
        in_range = cKDTree(positions).query_ball_point(positions, self._fleet.link.range + 1.0, return_sorted=True)
        for (sender, _), hearers in zip(placed, in_range, strict=True):
            for data, (name, vehicle) in itertools.product(sent[sender], [placed[i] for i in hearers]):
                for delay in vehicle.link.delays(data, now, vehicle.fuser.position, self._start):
                    if name != sender:  # Its own messages only load the channel.
                        heapq.heappush(self._in_flight, (now + delay, next(self._order), name, data))


class OfflineFleet:
    """A vehicle is on the road from its first input until it has had none for a while.

    One that has no input to wait for, a fixed unit without radars, is there whenever any other is.
    """

    def __init__(self, fleet: FleetConfig, warn: Callable[[str], None] = to_stderr) -> None:
        self._fleet, self._warn = fleet, warn
        self._schedule = Schedule(fleet.consensus)
        self._silent = [name for name, vehicle in fleet.vehicles.items() if not vehicle.odometry and not vehicle.radars]
        self._heard: dict[str, float] = {}
        self._notices = Health()
        self._tick = 0
        self.members: DistributedFleet | CentralFleet = self._assemble(0.0)

    def run(self, inputs: Iterable[Input]) -> Iterator[Step]:
        """Every vehicle's steps, for inputs in the order in which they were received."""
        newest = -math.inf
        for item in inputs:
            if item.received < newest - RESET or newest == -math.inf:
                yield from self._finish(newest)
                self.members, newest = self._assemble(item.received), item.received
            newest = max(newest, item.received)
            yield from self._run_until(newest)
            if not self._heard:
                self._tick = self._schedule.first_tick(newest)
            for name in (item.vehicle, *self._silent):
                if name not in self._heard:
                    self.members.join(name)
                self._heard[name] = newest
            self.members.add(item)
        yield from self._finish(newest)

    def drops(self) -> dict[str, int]:
        """Dropped messages and returns by cause, over all vehicles."""
        total = Counter(self._notices.drops)
        for name in self._heard:
            for health in self.members.health(name):
                total.update(health.drops)
        return dict(sorted(total.items()))

    def _assemble(self, start: float) -> DistributedFleet | CentralFleet:
        return CentralFleet(self._fleet) if self._fleet.fusion == "central" else DistributedFleet(self._fleet, start)

    def _run_until(self, until: float) -> Iterator[Step]:
        schedule = self._schedule
        while self._heard and (now := schedule.tick_time(self._tick)) < until:
            number = self._tick % schedule.ticks_per_step
            last = number == schedule.ticks_per_step - 1
            for step in self.members.tick(now, schedule.step_time(self._tick), number == 0, last):
                for finding in step.calibration.findings:  # once, however many vehicles notice it
                    self._notices.warn(finding.key, f"{step.vehicle}: {finding.text}")
                yield step
            self._tick += 1
            if last:
                for name, heard in list(self._heard.items()):
                    self._report(name)
                    if now - heard > max(OFF_ROAD_AFTER, 2 * self._fleet.consensus.period):
                        self._leave(name)

    def _finish(self, newest: float) -> Iterator[Step]:
        """End the step that the newest input belongs to, and take every vehicle off the road."""
        if self._heard:
            yield from self._run_until(self._schedule.end_of_step(newest))
        for name in list(self._heard):
            self._leave(name)

    def _leave(self, name: str) -> None:
        self._report(name)
        for health in self.members.health(name):
            self._notices.drops.update(health.drops)
        self.members.leave(name)
        del self._heard[name]

    def _report(self, name: str) -> None:
        for health in self.members.health(name):
            for text in health.take_warnings():
                self._notices.warn(f"{name}: {text}", f"{name}: {text}")
        for text in self._notices.take_warnings():
            self._warn(text)
