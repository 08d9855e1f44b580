"""A fleet file in the making, and its first version: what names, types and transforms say."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, count
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat, mat2euler

from dclmb_ros.arrays import Array
from dclmb_ros.bags.inspection.survey import SensorSurvey
from dclmb_ros.bags.inspection.units import APART, Unit, is_global, sensors_in
from dclmb_ros.messages.reading.transforms import OPTICAL, is_optical, mount_from
from dclmb_ros.radio.config import LinkConfig
from dclmb_ros.settings import to_data
from dclmb_ros.vehicle.config import FORMAT_VERSION

SAME_START = 1.0  # m


@dataclass
class Entry:
    """The keys of the fleet, a vehicle or a sensor. A key that has a note but no value is shown as a comment."""

    values: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    radars: list["Entry"] = field(default_factory=list)

    def set(self, key: str, value: Any, note: str = "") -> None:
        self.values[key], self.notes[key] = value, note


@dataclass
class Outline:
    fleet: Entry = field(default_factory=Entry)
    vehicles: dict[str, Entry] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)
    """Topics, and why."""
    doubts: list[str] = field(default_factory=list)
    """What the data cannot decide."""

    def doubt(self, text: str) -> str:
        """Returns it as a note."""
        self.doubts += [] if text in self.doubts else [text]
        return f"CHECK: {text}."

    def data(self) -> dict[str, Any]:
        vehicles = {n: v.values | {"radars": [r.values for r in v.radars]} for n, v in self.vehicles.items()}
        return self.fleet.values | {"vehicles": vehicles}


def outline(units: Sequence[Unit]) -> Outline:
    draft = Outline()
    draft.fleet.set("version", FORMAT_VERSION)
    common = _common_frame(draft, units)
    draft.fleet.set("link", {"range": LinkConfig().range}, "The emulated radio's range, m.")
    if any(unit.by_fix for unit in units):
        draft.fleet.notes["datum"] = (
            "{latitude: .., longitude: ..} gives east and north of that point; without it, UTM."
        )
    for number, unit in enumerate(units, 1):
        candidates = (unit.name if n == 1 else f"{unit.name}_{n}" for n in count(1))
        draft.vehicles[next(name for name in candidates if name not in draft.vehicles)] = vehicle = Entry()
        vehicle.set("id", number)
        vehicle.radars = [_sensor(topic, sensors_in(unit.survey)[topic]) for topic in unit.sensors]
        if unit.odometry:
            _place_vehicle(draft, vehicle, unit)
        else:
            _place_fixed_unit(draft, vehicle, unit, common)
    return draft


def _common_frame(draft: Outline, units: Sequence[Unit]) -> str:
    lineages = [frames for unit in units if (frames := unit.frames)]
    shared = [frame for frame in (lineages[0] if lineages else ["map"]) if all(frame in other for other in lineages)]
    common = next(filter(is_global, shared), (shared or lineages[0])[-1])
    starts = [
        start for unit in units if unit.odometry and (start := unit.survey.topics[unit.odometry].start) is not None
    ]
    at_one_spot = any(abs(one - other) < SAME_START for one, other in combinations(starts, 2))
    note, own = "The fleet's common frame.", ", ".join(sorted({frames[-1] for frames in lineages}))
    draft.fleet.set("frame_id", common, note)
    if not shared or (at_one_spot and not is_global(common)):
        problem = f"each vehicle's pose is in a frame of its own ({own}), and no transform joins them"
        draft.fleet.set("fusion", "none", draft.doubt(f"{problem}, so their tracks cannot be fused"))
    elif len(units) > 1 and not is_global(common):
        draft.fleet.notes["frame_id"] = draft.doubt(f"fusion needs '{common}' to be one frame for all vehicles")
    elif lineages and any(unit.by_fix for unit in units):
        draft.fleet.notes["frame_id"] = draft.doubt(f"fixes are taken in UTM; if '{common}' is not, set its datum")
    return common


def _sensor(topic: str, sensor: SensorSurvey) -> Entry:
    entry = Entry()
    entry.set("topic", topic)
    entry.notes["mount"] = ""
    if sensor.array:
        entry.set("array", sensor.array, "CHECK: a driver's own type. `fields` can rename fields and turn signs.")
    if sensor.doppler:
        entry.set("doppler_field", "auto", f"Finds '{sensor.doppler}'.")
    elif likely := sensor.likely_doppler:
        entry.set("doppler_field", likely, "CHECK: a guess from its name, which the data does not contradict.")
    elif sensor.fields and not (sensor.scored or sensor.sized):
        entry.set(
            "doppler_field", "none", f"CHECK: name the field, if one of {', '.join(sensor.fields)} is a range rate."
        )
    return entry


def _place_vehicle(draft: Outline, vehicle: Entry, unit: Unit) -> None:
    body, tree, topic = unit.body, unit.tree, unit.survey.topics[unit.odometry or ""]
    vehicle.set("odometry", unit.odometry, f"{topic.type.replace('/msg', '')}.")
    if unit.imu:
        vehicle.set("imu", unit.imu, "The heading.")
    elif unit.by_fix:
        vehicle.set("heading", "course", "There is no Imu, so the heading is the direction of travel.")
    if body and body != topic.child_frame:
        vehicle.set(
            "base_frame",
            body,
            "The frame whose pose is used." if unit.in_transforms or unit.by_fix else "CHECK: whose pose that is.",
        )
    for entry in vehicle.radars:
        name = entry.values["topic"]
        frame = unit.survey.topics[name].frame
        links, pose = tree.joining(body, frame) or [], tree.between(body, frame)
        if frame in unit.frames or is_global(frame):
            entry.notes["mount"] = f"Its detections are in '{frame}', and are taken as seen from the vehicle's origin."
        elif any(link.disputed for link in links):
            cause = f"the transforms give '{frame}' several places, as when vehicles use the same frame names"
            entry.notes["mount"] = draft.doubt(f"{cause}; state the mount of {name}")
        elif pose is None or any(link.travelled for link in links):
            note = f"CHECK: a guess from its name; no fixed transform from '{body}' to '{frame}'."
            entry.set("mount", _placement(_guessed_mount(f"{name} {frame}")), note)
            draft.doubt("where the transforms give no mount, it is a guess from the sensor's name; measure those")
        elif any(link.changed for link in links):
            entry.notes["mount"] = f"It moves on the vehicle, so it is left to the transforms to '{frame}'."
        else:
            entry.set("mount", _placement(pose, frame), f"From the transforms to '{frame}'.")


def _place_fixed_unit(draft: Outline, vehicle: Entry, unit: Unit, common: str) -> None:
    tree, frames = unit.tree, [unit.survey.topics[name].frame for name in unit.sensors]
    parent = common if common in unit.frames else tree.lineage(frames[0])[-1]
    poses = [np.eye(4) if (pose := tree.between(parent, frame)) is None else pose for frame in frames]
    poses = [
        pose @ OPTICAL.T if is_optical(f) and f in tree.links else pose for pose, f in zip(poses, frames, strict=True)
    ]
    base = np.eye(4)
    base[:2, 3], base[:3, :3] = poses[0][:2, 3], euler2mat(0, 0, mat2euler(poses[0])[2])
    if frames[0] == common:
        if math.hypot(*(centre := sensors_in(unit.survey)[unit.sensors[0]].centre)) > APART:
            base[:2, 3], poses = np.round(centre), [base] * len(poses)
        note = f"CHECK: where it stands; its detections are in '{common}' already."
    elif parent != frames[0] and not parent.endswith(("base_link", "base_footprint")):
        note = f"Fixed in '{parent}'."
    else:  # Without the key, a replay and a node warn of it too.
        problem = f"{unit.sensors[0]} has no pose, so it is taken as fixed at the origin"
        base, note = np.eye(4), draft.doubt(f"{problem}; give its `pose`, or its `odometry` if it moves")
        vehicle.notes["pose"] = note
    if "pose" not in vehicle.notes:
        vehicle.set("pose", _placement(base), note)
    for entry, pose in zip(vehicle.radars, poses, strict=True):
        entry.set("mount", _placement(np.linalg.inv(base) @ pose), "Relative to `pose`.")


def _guessed_mount(name: str) -> Array:
    words = set(re.findall("[a-z]+", name.lower()))
    forward, left = ("front" in words) - bool(words & {"rear", "back"}), ("left" in words) - ("right" in words)
    mount = np.eye(4)
    mount[:3, :3] = euler2mat(0, 0, math.atan2(left, forward))
    return mount


def _placement(pose: Array, frame: str = "") -> dict[str, float]:
    values = to_data(mount_from(pose, frame))
    return values if values["pitch_deg"] or values["roll_deg"] else {key: values[key] for key in ("x", "y", "yaw_deg")}
