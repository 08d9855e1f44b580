"""The simulated world: it moves the road users and gives each vehicle what its sensors would."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count, pairwise

import numpy as np

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.messages.ros_output import as_recorded
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.sim.crowd import pedestrian_names, stroll
from dclmb_ros.sim.equipment import Equipment
from dclmb_ros.sim.motion import SECOND, Interval, Snapshot, nanoseconds, resample, together, wrap
from dclmb_ros.sim.paths import Trip, follow
from dclmb_ros.sim.scenario import MAX_DURATION, Body, Scenario, kind_of
from dclmb_ros.sim.sensors import Sensors, random_stream
from dclmb_ros.sim.surroundings import Surroundings
from dclmb_ros.sim.traffic import open_traffic, ros_names
from dclmb_ros.vehicle.inputs import Input, seconds


class World:
    """Step k is at k periods, from k = 1. What happens depends on the seed, but on no setting of the trackers."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._period = nanoseconds(scenario.consensus.period)
        self._surroundings = Surroundings(scenario, random_stream(scenario.seed, "reflectors"))
        self._traffic = scenario.traffic and open_traffic(scenario.traffic, scenario.duration or MAX_DURATION + 1)
        self._traffic_names = self._name_traffic()
        self._kinds = self._stated_kinds()
        self._equipment: dict[str, Equipment] = dict(scenario.vehicles)
        ids = self._equip_traffic()
        self.fleet = scenario.fleet(self._equipment, ids)
        self.steps = self._count_steps()

    def run(self) -> Iterator[tuple[TruthFrame, list[Input]]]:
        """Per period, the truth at its start and the messages that arrive during it, in order of arrival."""
        fixed = [name for name, vehicle in self.fleet.vehicles.items() if vehicle.pose]
        sensors: dict[str, Sensors] = {}
        under_way: list[Input] = []
        for start, end in pairwise(self._snapshots()):
            interval = Interval(start, end)
            on_road = (*fixed, *filter(self._equipment.__contains__, start.ids))
            for name in on_road:
                if name not in sensors:
                    sensors[name] = Sensors(self._scenario, name, self.fleet.vehicles[name].id, self._equipment[name])
                under_way += map(as_recorded, sensors[name].measure(interval, self._surroundings))
            under_way.sort(key=lambda item: item.received)
            until = self._stamp(end)
            truth = self._truth(interval, {name: sensors[name] for name in on_road})
            yield truth, [item for item in under_way if item.received < until]
            under_way = [item for item in under_way if item.received >= until]

    def _snapshots(self) -> Iterator[Snapshot]:
        """Everybody at each step, and at the one after the last."""
        scenario, end = self._scenario, (self.steps + 2) * self._period + SECOND
        sources = [follow(self._trips(), end)]
        if self._traffic:
            sources.append(self._traffic.samples(self._traffic_names, end))
        if scenario.crowd:
            sources.append(stroll(scenario.crowd, random_stream(scenario.seed, "crowd")))
        times = range(self._period, (self.steps + 2) * self._period, self._period)
        return map(together, zip(*(resample(source, times) for source in sources), strict=True))

    def _trips(self) -> Iterator[Trip]:
        for name, user in {**self._scenario.vehicles, **self._scenario.road_users}.items():
            if user.path:
                yield Trip(name, np.array(user.path), user.size)
            elif user.pose and name in self._scenario.road_users:
                standing = np.array([[time, user.pose.x, user.pose.y] for time in (0.0, 2 * MAX_DURATION)])
                yield Trip(name, standing, user.size, math.radians(user.pose.yaw_deg))

    def _name_traffic(self) -> dict[str, str]:
        scenario = self._scenario
        taken = {*scenario.vehicles, *scenario.road_users}
        crowd = set(pedestrian_names(scenario.crowd)) if scenario.crowd else set()
        if twice := sorted(taken & crowd):
            raise InputError(f"the name '{twice[0]}' belongs to one of the crowd; choose another")
        return ros_names(self._traffic.vehicles + self._traffic.pedestrians, taken) if self._traffic else {}

    def _stated_kinds(self) -> dict[str, str]:
        bodies: dict[str, Body] = {**self._scenario.vehicles, **self._scenario.road_users}
        if self._traffic:
            bodies |= {self._traffic_names[name]: self._traffic.bodies[name] for name in self._traffic.vehicles}
        return {name: body.kind for name, body in bodies.items() if body.kind}

    def _equip_traffic(self) -> dict[str, int]:
        """Give the chosen share of the file's vehicles its equipment. Returns their ids in the fleet."""
        setup = self._scenario.traffic
        if not (setup and self._traffic and setup.equipped):
            return {}
        candidates = self._traffic.vehicles
        number = max(1, round(setup.equipped * len(candidates)))
        if number + len(self._equipment) > MAX_ID:
            raise InputError(f"traffic.equipped: {number:,} vehicles are more than the limit of {MAX_ID:,}")
        chosen = sorted(random_stream(self._scenario.seed, "equipped").permutation(len(candidates))[:number])
        names = [self._traffic_names[candidates[index]] for index in chosen]
        self._equipment |= dict.fromkeys(names, setup)
        taken = {vehicle.id for vehicle in self._scenario.vehicles.values()}
        return dict(zip(names, (free for free in count(1) if free not in taken), strict=False))

    def _count_steps(self) -> int:
        scenario = self._scenario
        exits = [user.path[-1][0] for user in (*scenario.vehicles.values(), *scenario.road_users.values()) if user.path]
        duration = scenario.duration or max([*exits, self._traffic.end if self._traffic else 0.0])
        if duration > MAX_DURATION:
            raise InputError(f"the last exit lies beyond the limit of {MAX_DURATION:,.0f} s; give times in s, from 0")
        if nanoseconds(duration) < self._period:
            raise InputError("the run ends before its first step; give a duration of at least consensus.period")
        return nanoseconds(duration) // self._period

    def _truth(self, interval: Interval, fleet: Mapping[str, Sensors]) -> TruthFrame:
        """At the interval's start, once the fleet has measured through it."""
        now, origin = interval.start, self._scenario.origin
        pose, rate, size = now.bodies
        lengths = zip(now.ids, size[:, 0].tolist(), strict=True)
        return TruthFrame(
            self._stamp(now),
            now.ids,
            position=pose[:, :2] + (origin.x, origin.y),
            velocity=rate[:, :2],
            yaw=wrap(pose[:, 2]),
            size=size,
            classes=tuple(self._kinds.get(name) or kind_of(length) for name, length in lengths),
            seen_by=None if self._scenario.score_hidden else self._seen_by(interval, fleet),
            errors={name: sensors.error(now.time) for name, sensors in fleet.items() if sensors.faulty},
        )

    def _seen_by(self, interval: Interval, fleet: Mapping[str, Sensors]) -> tuple[tuple[str, ...], ...]:
        seers = defaultdict(list)
        for name, sensors in fleet.items():
            for row in sensors.in_sight(interval, self._surroundings):
                seers[row].append(name)
        return tuple(tuple(seers[row]) for row in range(len(interval.start.ids)))

    def _stamp(self, snapshot: Snapshot) -> float:
        return seconds(self._scenario.origin.time * SECOND + snapshot.time)
