"""What a bag holds, found by reading every message."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from dclmb_ros.bags.messages import TRANSFORMS, decode
from dclmb_ros.bags.reader import Bag
from dclmb_ros.bags.storage import Record
from dclmb_ros.bags.transforms import FixedFrames, frame_name
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.messages.reading.points import doppler_field
from dclmb_ros.messages.reading.poses import decode_odometry
from dclmb_ros.messages.reading.sensors import RadarDecoder
from dclmb_ros.messages.reading.tables import DATATYPES
from dclmb_ros.messages.ros_input import CLOUD, ODOMETRY, RADAR_SCAN
from dclmb_ros.vehicle.config import RadarConfig
from dclmb_ros.vehicle.inputs import MAX_RETURNS, seconds

MAX_RANGE = 500
NEIGHBOUR_DISTANCE = 2.0
_TAIL = 0.001


class RadarSurvey:
    """The layout of a PointCloud2 or RadarScan topic, and where its returns lie."""

    def __init__(self, topic: str) -> None:
        self.fields: dict[str, str] = {}
        self.doppler: str | None = None
        self.scans = self.returns = self.most_returns = 0
        self._decoder = RadarDecoder(RadarConfig(topic=topic, doppler_field="none"), Health())
        self._ranges, self._bearings = np.zeros(MAX_RANGE + 1, int), np.zeros(181, int)
        self._sampled = self._crowded = 0

    def add(self, message: Any) -> None:
        """Raises BadMessage."""
        if hasattr(message, "returns"):
            count, self.doppler = len(message.returns), "doppler_velocity"
            self.fields = dict.fromkeys(("range", "azimuth", "elevation", "doppler_velocity"), "float32")
        else:
            count = message.width * message.height
            if message.fields and not self.fields:
                self.fields = {f.name: np.dtype(DATATYPES.get(f.datatype, "V")).name for f in message.fields}
                self.doppler = doppler_field(tuple(self.fields), RadarConfig(topic="any"))
        self.scans, self.returns, self.most_returns = (
            self.scans + 1,
            self.returns + count,
            max(self.most_returns, count),
        )
        if count <= MAX_RETURNS:
            self._add_points(self._decoder.decode(message).points)

    def _add_points(self, points: Any) -> None:
        points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
        distance, bearing = np.hypot(*points.T), np.abs(np.degrees(np.arctan2(points[:, 1], points[:, 0])))
        np.add.at(self._ranges, np.minimum(np.ceil(distance), MAX_RANGE).astype(int), 1)
        np.add.at(self._bearings, np.ceil(bearing).astype(int), 1)
        if self.scans % 5 == 1 and len(points):
            self._sampled += len(points)
            self._crowded += int((cKDTree(points).query(points, 2)[0][:, 1] < NEIGHBOUR_DISTANCE).sum())

    @property
    def extent(self) -> tuple[int, int] | None:
        """The range (m) and the opening angle (degrees) that hold nearly all returns."""
        if not self._ranges.any():
            return None
        distance, bearing = (
            int(np.searchsorted(n.cumsum(), (1 - _TAIL) * n.sum())) for n in (self._ranges, self._bearings)
        )
        return distance, max(2 * bearing, 2)

    @property
    def crowded(self) -> float:
        """The share of returns that have another one close by."""
        return self._crowded / max(self._sampled, 1)


@dataclass
class TopicSurvey:
    type: str
    count: int = 0
    first: float = math.inf
    last: float = -math.inf
    frame: str = ""
    child_frame: str = ""
    radar: RadarSurvey | None = None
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
    frames: FixedFrames = field(default_factory=FixedFrames)

    def add(self, record: Record) -> None:
        name = record.channel.topic
        topic = self.topics.setdefault(name, TopicSurvey(record.channel.type))
        topic.count += 1
        topic.first, topic.last = min(topic.first, seconds(record.time)), max(topic.last, seconds(record.time))
        try:
            decode(record, partial(self._note, name))
        except BadMessage as error:
            topic.problems[error.cause] += 1
            topic.first_problem = topic.first_problem or str(error)

    def _note(self, name: str, message: Any) -> None:
        topic = self.topics[name]
        if topic.type in (TRANSFORMS, "tf/msg/tfMessage"):
            self.frames.add(message, static=name.endswith("tf_static"))
        elif topic.type == ODOMETRY:
            topic.frame, topic.child_frame = frame_name(message.header.frame_id), frame_name(message.child_frame_id)
            decode_odometry(message)
        elif topic.type in (CLOUD, RADAR_SCAN):
            topic.frame = topic.frame or frame_name(message.header.frame_id)
            topic.radar = topic.radar or RadarSurvey(name)
            topic.radar.add(message)


def survey(bag: Bag, progress: Callable[[], object] = lambda: None) -> Survey:
    found = Survey(bag.path, {name: TopicSurvey(kind) for name, kind in bag.types.items()})
    for record in bag.records():
        found.add(record)
        progress()
    return found
