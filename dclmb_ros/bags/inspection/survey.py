"""What a bag holds, found by reading every message."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dclmb_ros.bags.messages import decode
from dclmb_ros.bags.reader import Bag
from dclmb_ros.bags.storage import Record
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.messages.reading.points import doppler_field, has_position
from dclmb_ros.messages.reading.poses import FIX, IMU, POSE_TYPES
from dclmb_ros.messages.reading.sensors import SENSOR_TYPES, RadarDecoder, table_of
from dclmb_ros.messages.reading.tables import DATATYPES, ListTable, lists_in, usual_field
from dclmb_ros.messages.reading.transforms import TRANSFORM_TYPES, TransformTree, tf_topics
from dclmb_ros.messages.ros_input import CLOUD, frame_of, stamp_of
from dclmb_ros.vehicle.conventions.clocks import EARLY, LATE
from dclmb_ros.vehicle.inputs import MAX_RETURNS, seconds
from dclmb_ros.vehicle.sensor_config import RadarConfig

SEARCHED = 50  # messages of an unknown type in which a list of returns is looked for
CENTRED_ON = 2000  # returns
LIKE_DOPPLER = re.compile(r"(?i)dop|(?<!le)vel|speed|rate|v_?rad|v_?rel")
NO_VALUE = re.compile(r"(?i)var|std|rms|cov|sigma|err|bin|idx|index|ambig|valid|yaw")


class SensorSurvey:
    """The layout of a topic of returns or objects."""

    def __init__(self, topic: str, kind: str, array: str | None = None) -> None:
        self.array = array
        """Its list, in a driver's own type."""
        self.objects = array is None and SENSOR_TYPES[kind].read_object is not None
        self.fields: dict[str, str] = {}
        self.doppler: str | None = None
        self.scans = self.returns = self.most_returns = self.placed = 0
        self.scored = self.sized = False
        self._kind, self._radar, self._sum = kind, RadarConfig(topic=topic, array=array), np.zeros(2)
        self._decoder = RadarDecoder(self._radar, Health())

    @property
    def centre(self) -> tuple[float, float]:
        """Of its first returns."""
        x, y = self._sum / max(self.placed, 1)
        return float(x), float(y)

    @property
    def likely_doppler(self) -> str | None:
        return next((name for name in self.fields if LIKE_DOPPLER.search(name) and not NO_VALUE.search(name)), None)

    def add(self, message: Any) -> None:
        """Raises BadMessage."""
        table = table_of(message, self._radar)
        if table.names and not (self.fields or self.objects):
            kinds = (
                [np.dtype(DATATYPES.get(f.datatype, "V")).name for f in message.fields] if self._kind == CLOUD else None
            )
            self.fields = dict(zip(table.names, kinds or [""] * len(table.names), strict=True))
            self.doppler = doppler_field(table.names, self._radar)
        self.scans, self.returns = self.scans + 1, self.returns + table.rows
        self.most_returns = max(self.most_returns, table.rows)
        if table.rows <= MAX_RETURNS:
            points = self._decoder.points(message)
            self.scored |= points.attributes.score is not None
            self.sized |= points.attributes.size is not None
            self.doppler = self.doppler or (None if points.attributes.velocity is None else "velocity")
            if self.placed < CENTRED_ON:
                ground = points.position[:2, np.isfinite(points.position).all(axis=0) & points.position.any(axis=0)]
                self.placed, self._sum = self.placed + ground.shape[1], self._sum + ground.sum(axis=1)


@dataclass
class TopicSurvey:
    type: str
    count: int = 0
    first: float = math.inf
    last: float = -math.inf
    frame: str = ""
    child_frame: str = ""
    start: complex | None = None
    """A pose topic's first position."""
    prompt: bool = False
    """Whether a message has arrived about when its stamp says."""
    sensor: SensorSurvey | None = None
    problems: Counter[str] = field(default_factory=Counter)
    """Messages that could not be decoded, by cause."""
    first_problem: str = ""

    @property
    def rate(self) -> float | None:
        return (self.count - 1) / (self.last - self.first) if self.last > self.first else None


@dataclass
class Survey:
    path: Path
    topics: dict[str, TopicSurvey]
    trees: dict[str, TransformTree] = field(default_factory=dict)
    """By topic."""

    def tree_for(self, topics: Iterable[str]) -> TransformTree:
        """The transforms that a vehicle with these topics reads."""
        tree = TransformTree()
        for topic in tf_topics(topics):
            tree.links |= self.trees[topic].links if topic in self.trees else {}
        return tree

    def add(self, record: Record) -> None:
        name = record.channel.topic
        topic = self.topics.setdefault(name, TopicSurvey(record.channel.type))
        topic.count += 1
        topic.first, topic.last = min(topic.first, seconds(record.time)), max(topic.last, seconds(record.time))
        try:
            decode(record, partial(self._note, name, seconds(record.time)))
        except BadMessage as error:
            topic.problems[error.cause] += 1
            topic.first_problem = topic.first_problem or str(error)

    def _note(self, name: str, received: float, message: Any) -> None:
        topic = self.topics[name]
        if topic.type in TRANSFORM_TYPES:
            self.trees.setdefault(name, TransformTree()).add(message, name)
            return
        if topic.type in SENSOR_TYPES:
            topic.sensor = topic.sensor or SensorSurvey(name, topic.type)
        elif topic.sensor is None and topic.count <= SEARCHED and (array := _list_of_returns(message, topic.type)):
            topic.sensor = SensorSurvey(name, topic.type, array)
        if topic.sensor or topic.type in (*POSE_TYPES, IMU):
            topic.prompt |= EARLY < received - stamp_of(message) < LATE
            topic.frame = topic.frame or frame_of(message)
        if topic.sensor:
            topic.sensor.add(message)
        elif topic.type in POSE_TYPES:
            stated = POSE_TYPES[topic.type](message)
            topic.frame, topic.child_frame = "" if topic.type == FIX else stated.frame, stated.child
            topic.start = complex(*stated.position[:2]) if topic.start is None else topic.start


def _list_of_returns(message: Any, kind: str) -> str | None:
    """In a driver's own type: an array whose items have a position, and a Doppler unless it is named a radar's."""
    for array in lists_in(message):
        names = ListTable(message, array, kind).names
        if has_position(names) and (usual_field(names, "doppler") or "radar" in kind.lower()):
            return array
    return None


def survey(bag: Bag, progress: Callable[[], object] = lambda: None) -> Survey:
    found = Survey(bag.path, {name: TopicSurvey(kind) for name, kind in bag.types.items()})
    for record in bag.records():
        found.add(record)
        progress()
    return found
