"""Road users from a file. Scenario time 0 is the file's first time plus `skip`."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.csvfiles import read_rows
from dclmb_ros.errors import InputError
from dclmb_ros.settings import nearest
from dclmb_ros.sim.motion import Snapshot, nanoseconds
from dclmb_ros.sim.paths import Trip, follow
from dclmb_ros.sim.scenario import MAX_EXTENT, USUAL_SIZE, Body, Traffic
from dclmb_ros.sim.sumo import TimeStep, read_time_steps

MAX_CSV_ROWS = 10_000_000
MAX_GAP = 2.0
"""An id without a row for longer than this (s), and than three of the file's usual steps, has left and come back."""


class CsvTraffic:
    """A `time,id,x,y` table in any order of rows. It is held in memory, at 24 bytes a row."""

    def __init__(self, traffic: Traffic, duration: float) -> None:
        tables, types = _read_tables(Path(traffic.file), typed=bool(traffic.types))
        self.bodies = _bodies(traffic, tables, types)
        start = min(table[0, 0] for table in tables.values())
        steps = np.concatenate([np.diff(table[:, 0]) for table in tables.values()])
        longest_gap = max(MAX_GAP, 3 * float(np.median(steps))) if len(steps) else MAX_GAP
        self._trips = []
        for name, table in tables.items():
            table[:, 0] = np.round(table[:, 0] - start - traffic.skip, 6)  # Epoch times resolve no finer.
            for part in np.split(table, np.flatnonzero(np.diff(table[:, 0]) > longest_gap) + 1):
                if part[-1, 0] > 0 and part[0, 0] <= duration:
                    self._trips.append(Trip(name, part, self.bodies[name].size))
        self.vehicles = sorted({trip.name for trip in self._trips})
        self.pedestrians: list[str] = []
        self.end = max((float(trip.waypoints[-1, 0]) for trip in self._trips), default=0.0)

    def samples(self, names: Mapping[str, str], end: int) -> Iterator[Snapshot]:
        return follow((trip._replace(name=names[trip.name]) for trip in self._trips), end)


class SumoTraffic:
    """Floating-car data. It is streamed twice: once to learn who takes part, and again for the run."""

    def __init__(self, traffic: Traffic, duration: float) -> None:
        self._traffic = traffic
        vehicles: set[str] = set()
        pedestrians: set[str] = set()
        types: dict[str, str] = {}
        self.end = 0.0
        for step in self._time_steps():
            if step.time > 0 and (step.vehicles or step.pedestrians):
                vehicles.update(step.vehicles)
                types.update(step.types)
                pedestrians.update(map(_person, step.pedestrians))
                self.end = step.time
            if step.time >= duration:
                break
        self.vehicles, self.pedestrians = sorted(vehicles), sorted(pedestrians)
        self.bodies = _bodies(traffic, vehicles, types)

    def samples(self, names: Mapping[str, str], end: int) -> Iterator[Snapshot]:
        sizes = {name: body.size for name, body in self.bodies.items()}
        for step in self._time_steps():
            rows = [
                (names[name], _centre(*bumper, sizes[name][0]), sizes[name])
                for name, bumper in step.vehicles.items()
                if name in names
            ]
            walking = ((_person(name), pose) for name, pose in step.pedestrians.items())
            rows += [(names[name], pose, USUAL_SIZE["pedestrian"]) for name, pose in walking if name in names]
            time = nanoseconds(step.time)
            yield Snapshot.of(time, [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows])
            if time >= end:
                return

    def _time_steps(self) -> Iterator[TimeStep]:
        start = None
        for step in read_time_steps(Path(self._traffic.file)):
            start = step.time if start is None else start
            yield step._replace(time=round(step.time - start - self._traffic.skip, 6))


def open_traffic(traffic: Traffic, duration: float) -> CsvTraffic | SumoTraffic:
    kind = SumoTraffic if traffic.file.lower().endswith((".xml", ".xml.gz")) else CsvTraffic
    source = kind(traffic, duration)
    if not source.vehicles and not source.pedestrians:
        raise InputError(f"{traffic.file} has nobody on the road during the run (traffic.skip is {traffic.skip:g} s)")
    return source


def ros_names(ids: list[str], taken: Collection[str]) -> dict[str, str]:
    """For each id in a file, a name that is valid in ROS and that nobody else has."""
    names, used = {}, set(taken)
    for original in ids:
        stem = name = "_".join(["traffic", *re.findall(r"[A-Za-z0-9]+", original[:100])])
        copy = 1
        while name in used:
            copy += 1
            name = f"{stem}_{copy}"
        used.add(name)
        names[original] = name
    return names


def _bodies(traffic: Traffic, ids: Collection[str], types: Mapping[str, str]) -> dict[str, Body]:
    """Each vehicle's kind and size. `types` holds the types that the file gives, by id."""
    known = sorted(set(types.values()))
    if traffic.types and ids and not known:
        raise InputError(f"traffic.types: {traffic.file} gives nobody a type")
    if traffic.types and ids and not traffic.types.keys() & known:
        name = next(iter(traffic.types))
        raise InputError(f"traffic.types: nobody in {traffic.file} has the type '{name}'; {nearest(name, known)}")
    return {name: traffic.types.get(types.get(name, ""), traffic) for name in ids}


def _centre(x: float, y: float, yaw: float, length: float) -> tuple[float, float, float]:
    """From the pose of the front bumper."""
    return x - length / 2 * math.cos(yaw), y - length / 2 * math.sin(yaw), yaw


def _person(name: str) -> str:
    """A person may have a vehicle's id, but no id in SUMO has a space."""
    return f"person {name}"


def _read_tables(path: Path, typed: bool) -> tuple[dict[str, Array], dict[str, str]]:
    """By id: rows of (time, x, y) in order of time, and the type."""
    types: dict[str, str] = {}
    rows = read_rows(path, ("time", "id", "x", "y", "type")[: 5 if typed else 4], ("type",), text=("id", "type"))
    columns: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for count, (line, (time, name, x, y, *given)) in enumerate(rows):
        if count >= MAX_CSV_ROWS:
            raise InputError(f"{path} has more than the limit of {MAX_CSV_ROWS:,} rows")
        if max(abs(x), abs(y)) > MAX_EXTENT:
            raise InputError(f"{path}, line {line}: x and y must be metres within ±{MAX_EXTENT:g}")
        if abs(time) > 1e10:
            raise InputError(f"{path}, line {line}: time must be in seconds, got {time:g}")
        columns[name].extend((time, x, y))
        types.update((name, text) for text in given if text)
    if not columns:
        raise InputError(f"{path} has a header but no rows")
    tables = {name: np.unique(np.reshape(columns[name], (-1, 3)), axis=0) for name in sorted(columns)}
    for name, table in tables.items():
        if len(twice := np.flatnonzero(np.diff(table[:, 0]) < 1e-4)):
            raise InputError(f"{path}: id '{name[:40]}' is in two places at time {table[twice[0], 0]}")
    return tables, types
