"""The vehicles and fixed units in a bag: which sensors go with which source of poses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, takewhile

import numpy as np

from dclmb_ros.bags.inspection.survey import SensorSurvey, Survey
from dclmb_ros.errors import InputError
from dclmb_ros.messages.reading.poses import FIX, IMU, POSE_TYPES
from dclmb_ros.messages.reading.transforms import BODY_NAMES, TransformTree
from dclmb_ros.vehicle.inputs import MAX_RETURNS

GLOBAL_FRAMES = ("map", "world", "utm", "earth")
FUSED_TRACKS = "dclmb_ros/msg/FusedTracks"
"""The `objects` beside a topic of this type are an earlier run's output."""
NO_OWN_POSE = re.compile(r"(?i)goal|initial_?pose|target|setpoint|waypoint|corrected_pose")
UPRIGHT = 2.9  # the trace of a rotation of 18°, beyond which a child frame is no frame to mount sensors in
APART = 50.0  # m between fixed sensors that are separate units


@dataclass
class Unit:
    """A vehicle, or a fixed unit if it has no odometry."""

    name: str
    survey: Survey
    odometry: str | None
    sensors: list[str] = field(default_factory=list)

    @property
    def tree(self) -> TransformTree:
        return self.survey.tree_for([f"/{self.name}/", *filter(None, [self.odometry]), *self.sensors])

    @property
    def in_transforms(self) -> bool:
        return self.odometry in self.survey.trees

    @property
    def by_fix(self) -> bool:
        return self.odometry is not None and self.survey.topics[self.odometry].type == FIX

    @property
    def body(self) -> str:
        """The frame that its mounts are relative to; empty if the bag does not say."""
        child = self.survey.topics[self.odometry].child_frame if self.odometry else ""
        tree, frames = self.tree, [self.survey.topics[sensor].frame for sensor in self.sensors]
        bodies = ((frame, tree.body_of(frame)) for frame in frames if not is_global(frame))
        known = (body for frame, body in bodies if body != frame or self.in_transforms or body.endswith(BODY_NAMES))
        body = next(known, "")
        turned = (pose := tree.between(body, child)) is not None and pose[:3, :3].trace() < UPRIGHT
        return child if child and not self.by_fix and not (turned and body.endswith(BODY_NAMES)) else body

    @property
    def frames(self) -> list[str]:
        """Those in which its pose can be given, from the nearest up."""
        if self.in_transforms:
            return self.tree.lineage(self.body)[1:]
        if self.odometry:
            frame = self.survey.topics[self.odometry].frame
            return self.tree.lineage(frame) if frame else []
        lineage = self.tree.lineage(self.survey.topics[self.sensors[0]].frame)
        return lineage if any(map(is_global, lineage)) else []

    @property
    def imu(self) -> str | None:
        topics, odometry = self.survey.topics, self.odometry or ""
        imus = [name for name, topic in topics.items() if topic.type == IMU and topic.count]
        fixes = [name for name, topic in topics.items() if topic.type == FIX]
        own = [i for i in imus if all(len(_shared(i, odometry)) >= len(_shared(i, fix)) for fix in fixes)]
        return (
            max(own, key=lambda i: (len(_shared(i, odometry)), "raw" not in i), default=None) if self.by_fix else None
        )


def is_global(frame: str) -> bool:
    return frame.rpartition("/")[2] in GLOBAL_FRAMES


def find_units(surveys: Sequence[Survey]) -> list[Unit]:
    """Satellites are preferred to a local odometry only where several units need a common frame."""
    sources = list(surveys) if _share_names(surveys) else [_merged(surveys)]
    for together in (False, True):
        units = [unit for source in sources for unit in _units(source, len(sources) > 1, together)]
        if len(units) <= 1:
            break
    return units


def sensors_in(survey: Survey) -> dict[str, SensorSurvey]:
    """Object lists, and the clouds with a Doppler field, a score or a radar's name; failing those, all small ones."""
    fused = [name.removesuffix("tracks") for name, topic in survey.topics.items() if topic.type == FUSED_TRACKS]
    outputs = {f"{namespace}objects" for namespace in fused}
    found = {name: topic.sensor for name, topic in survey.topics.items() if topic.sensor and name not in outputs}
    usable = {n: s for n, s in found.items() if s.returns <= MAX_RETURNS * s.scans and (s.placed or not s.returns)}
    named = {n for n in usable if re.search("(?i)radar|mmwave", n + survey.topics[n].frame)}
    return {
        n: s for n, s in usable.items() if s.objects or s.doppler or s.likely_doppler or s.scored or n in named
    } or usable


def _share_names(surveys: Sequence[Survey]) -> bool:
    """Whether two bags have one radar topic at the same time, as vehicles without namespaces do."""
    pairs = ((a.topics[name], b.topics.get(name)) for a, b in combinations(surveys, 2) for name in sensors_in(a))
    return any(b is not None and a.first <= b.last and b.first <= a.last for a, b in pairs)


def _merged(surveys: Sequence[Survey]) -> Survey:
    merged = Survey(surveys[0].path, {n: t for survey in surveys for n, t in survey.topics.items() if t.count})
    for survey in surveys:
        for topic, tree in survey.trees.items():
            merged.trees.setdefault(topic, TransformTree()).links |= tree.links
    return merged


def _units(survey: Survey, by_bag: bool, together: bool) -> list[Unit]:
    sensors = sorted(sensors_in(survey), key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))
    units: dict[object, Unit] = {}
    for sensor in sensors:
        odometry, tree = _pose_source(survey, sensor, sensors, together), survey.tree_for([sensor])
        frame, namespace = survey.topics[sensor].frame, sensor.split("/")[1:-1][:1]
        if odometry in survey.trees:
            key: object = odometry, tree.body_of(frame)
            namespace = odometry.split("/")[1:-1] or tree.body_of(frame).split("/")[:-1] or namespace
        elif odometry:
            key, namespace = odometry, _shared(sensor, odometry)
        else:
            pose = tree.between(root := tree.lineage(frame)[-1], frame)
            key = *namespace, root, *(() if pose is None else np.round(pose[:2, 3] / APART))
        name = survey.path.stem if by_bag else "_".join(namespace) or ("vehicle" if odometry else "sensor")
        ros_name = re.sub(r"^(?=\d)", "vehicle_", re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")) or "vehicle"
        units.setdefault(key, Unit(ros_name, survey, odometry)).sensors.append(sensor)
    return list(units.values())


def _pose_source(survey: Survey, sensor: str, sensors: list[str], together: bool) -> str | None:
    """The best pose topic that may be the sensor's vehicle's; the transforms where they know more."""

    def reaches_global(name: str) -> bool:
        topic = survey.topics[name]
        return together if topic.type == FIX else any(map(is_global, survey.tree_for([name]).lineage(topic.frame)))

    def merit(name: str) -> tuple[bool, int, int, int]:
        topic = survey.topics[name]
        return reaches_global(name), -list(POSE_TYPES).index(topic.type), len(_shared(sensor, name)), topic.count

    best = max(_candidates(survey, sensor, sensors), key=merit, default=None)
    tree = survey.tree_for([sensor])
    body = tree.body_of(survey.topics[sensor].frame)
    links = [link for _, link in tree.above(body) if not link.static]
    moves = any(link.travelled or link.disputed or link.parent.endswith("odom") for link in links)
    if not (links and (moves or body.endswith(BODY_NAMES))):
        return best
    if best and (reaches_global(best) or not any(map(is_global, tree.lineage(body)))):
        return best
    if any(link.disputed for link in links):
        if best:
            return best
        raise InputError(
            f"{links[0].topic} gives '{body}' several poses at once, as when vehicles use the same frame names, so "
            f"the pose of {sensor} cannot be known; record each vehicle's transforms in its own namespace or bag"
        )
    return links[0].topic


def _candidates(survey: Survey, sensor: str, sensors: list[str]) -> list[str]:
    """The pose topics whose child frame the sensor is fixed to, and those nearest to it in their namespace."""
    topics, frame = survey.topics, survey.topics[sensor].frame
    poses = [n for n, t in topics.items() if t.type in POSE_TYPES and t.start is not None and not NO_OWN_POSE.search(n)]
    twins = [
        other for other in sensors if topics[other].frame == frame and not _shared(other, sensor) and other != sensor
    ]
    joined, near = [], []
    for name in poses:
        tree, child = survey.tree_for([sensor, name]), topics[name].child_frame
        links = tree.joining(child, frame)
        if links is not None and not any(link.travelled or is_global(link.parent) for link in links):
            joined += [name] * (bool(_shared(sensor, name)) or not any(_shared(twin, name) for twin in twins))
        elif not (child in tree.links and frame in tree.links):
            near.append(name)
    depth = max((len(_shared(sensor, name)) for name in joined + near), default=0)
    namespaced = any(_shared(other, name) for other in sensors for name in poses)
    tree = survey.tree_for([sensor])
    planted = frame in tree.links and is_global(tree.body_of(frame))
    if depth == 0 and (namespaced or planted):
        return joined
    return joined + [name for name in near if len(_shared(sensor, name)) == depth]


def _shared(one: str, other: str) -> list[str]:
    """The namespace that two topics have in common."""
    pairs = zip(one.split("/")[1:-1], other.split("/")[1:-1], strict=False)
    return [part for part, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
