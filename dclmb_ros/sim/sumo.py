"""SUMO's floating-car data (`sumo --fcd-output`), read one time step at a time."""

import gzip
import math
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from dclmb_ros.errors import InputError
from dclmb_ros.sim.scenario import MAX_EXTENT

CHUNK_BYTES = 1 << 16
MAX_ROAD_USERS = 100_000
_GEO_OPTION = re.compile(r'<fcd-output\.geo value="(true|1|on|yes)"', re.IGNORECASE)


class TimeStep(NamedTuple):
    """Poses (x, y, yaw) by id. A vehicle's is that of its front bumper."""

    time: float
    vehicles: dict[str, tuple[float, float, float]]
    pedestrians: dict[str, tuple[float, float, float]]
    types: dict[str, str]
    """The vehicles' types, where the file gives them."""


def read_time_steps(path: Path) -> Iterator[TimeStep]:
    parser = expat.ParserCreate()
    handler = _Handler(parser)
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            while True:
                chunk = file.read(CHUNK_BYTES)
                parser.Parse(chunk, not chunk)
                yield from handler.finished
                handler.finished.clear()
                if not chunk:
                    return
    except InputError as error:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {error}") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path} is cut short or is not valid XML: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


class _Handler:
    def __init__(self, parser: expat.XMLParserType) -> None:
        self.finished: list[TimeStep] = []
        self._parser = parser
        self._step: TimeStep | None = None
        self._last_time = -math.inf
        parser.StartElementHandler, parser.EndElementHandler = self._root, self._end
        parser.CommentHandler, parser.EntityDeclHandler = self._comment, self._entity

    def _comment(self, text: str) -> None:
        """SUMO lists its options in a comment at the top."""
        if _GEO_OPTION.search(text):
            raise InputError("positions are longitude and latitude; run SUMO without --fcd-output.geo")

    def _entity(self, name: str, *_: object) -> None:
        raise InputError(f"the XML entity '{name}' has no place in floating-car data")

    def _root(self, tag: str, _: Mapping[str, str]) -> None:
        if tag != "fcd-export":
            raise InputError(f"expected <fcd-export>, as `sumo --fcd-output` writes it, got <{tag[:40]}>")
        self._parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "timestep":
            self._step = TimeStep(_time(attributes.get("time", "")), {}, {}, {})
            if self._step.time < self._last_time + 1e-4:
                raise InputError(f"time {self._step.time:g} is not later than {self._last_time:g}")
            self._last_time = self._step.time
        elif tag in ("vehicle", "person") and self._step:
            users = self._step.vehicles if tag == "vehicle" else self._step.pedestrians
            if (name := attributes.get("id", "")) in users or not name:
                raise InputError(f"a {tag} needs an id of its own, got '{name[:40]}'")
            if len(users) >= MAX_ROAD_USERS:
                raise InputError(f"a time step holds more than the limit of {MAX_ROAD_USERS:,} road users")
            x, y, compass = (_number(attributes, key) for key in ("x", "y", "angle"))
            users[name] = x, y, math.radians(90.0 - compass)
            if tag == "vehicle" and "type" in attributes:
                self._step.types[name] = attributes["type"].partition("@")[0]  # A changed vehicle's is type@id.

    def _end(self, tag: str) -> None:
        if tag == "timestep" and self._step:
            seats = set(self._step.vehicles.values())  # SUMO gives a passenger the vehicle's pose.
            on_foot = {name: pose for name, pose in self._step.pedestrians.items() if pose not in seats}
            self.finished.append(self._step._replace(pedestrians=on_foot))
            self._step = None


def _number(attributes: Mapping[str, str], key: str) -> float:
    if key not in attributes:
        raise InputError(f"no attribute '{key}'; --fcd-output.attributes must keep x, y and angle")
    try:
        number = float(attributes[key])
    except ValueError:
        number = math.nan
    if not abs(number) <= MAX_EXTENT:
        raise InputError(f"{key} must be a number within ±{MAX_EXTENT:g}, got '{attributes[key][:40]}'")
    return number


def _time(text: str) -> float:
    """Seconds, or [days:]hours:minutes:seconds as --human-readable-time writes them."""
    if not re.fullmatch(r"(\d{1,4}:){0,3}\d{1,10}(\.\d*)?", text.strip()):
        raise InputError(f"a timestep needs a time in seconds, got '{text[:40]}'")
    return sum(float(part) * unit for part, unit in zip(text.split(":")[::-1], (1, 60, 3600, 86_400), strict=False))
