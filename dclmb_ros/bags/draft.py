"""A commented fleet.yaml, guessed from what bags hold."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, count, takewhile

import numpy as np
from transforms3d.euler import euler2mat, mat2euler

from dclmb_ros.arrays import Array
from dclmb_ros.bags.survey import NEIGHBOUR_DISTANCE, RadarSurvey, Survey
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.messages.ros_input import ODOMETRY
from dclmb_ros.radio.config import LinkConfig
from dclmb_ros.settings import leaves
from dclmb_ros.vehicle.config import FORMAT_VERSION
from dclmb_ros.vehicle.inputs import MAX_RETURNS

MANY_RETURNS_SHARE = 0.2
GLOBAL_FRAMES = ("map", "world", "utm", "earth")
_FROM_DATA_SHEET = ("sigma_range", "sigma_azimuth_deg", "sigma_range_rate", "detection_probability", "clutter_per_scan")


@dataclass
class _Unit:
    """A vehicle, or a fixed unit if it has no odometry."""

    name: str
    survey: Survey
    odometry: str | None
    radars: list[str] = field(default_factory=list)


def printable(text: str) -> str:
    """Text from a bag, fit for one line of a terminal or a comment."""
    return "".join(c if c.isprintable() else "?" for c in text)


def draft_fleet(surveys: Sequence[Survey]) -> str:
    sources = list(surveys) if _share_names(surveys) else [_merged(surveys)]
    units = [unit for source in sources for unit in _units(source, by_bag=len(sources) > 1)]
    if not units:
        raise InputError(
            f"nothing to draft: no topic has PointCloud2 or RadarScan scans of up to {MAX_RETURNS:,} returns"
        )
    frames = sorted({unit.survey.topics[unit.odometry].frame for unit in units if unit.odometry} - {""})
    lines = [
        f"# Drafted by `dclmb inspect` from {', '.join(str(survey.path) for survey in surveys)}.",
        "# It replays as it is. Check the lines marked CHECK; config/reference.yaml lists every other key.",
        f"version: {FORMAT_VERSION}",
        f"frame_id: {_quoted(frames[0] if frames else 'map')}  # {_frame_note(frames, len(units))}",
        f"link: {{range: {LinkConfig().range}}}  # The emulated radio's range, m.",
        *_left_out(units),
        "vehicles:",
    ]
    names: list[str] = []
    for number, unit in enumerate(units, 1):
        candidates = (unit.name if n == 1 else f"{unit.name}_{n}" for n in count(1))
        names.append(next(name for name in candidates if name not in names))
        lines += [f"  {_quoted(names[-1])}:", f"    id: {number}", *(f"    {line}" for line in _unit_lines(unit))]
    return "\n".join(map(printable, lines)) + "\n"


def _share_names(surveys: Sequence[Survey]) -> bool:
    """Whether two bags have one radar topic at the same time, as vehicles without namespaces do."""
    pairs = ((a.topics[name], b.topics.get(name)) for a, b in combinations(surveys, 2) for name in _radars(a))
    return any(b is not None and a.first <= b.last and b.first <= a.last for a, b in pairs)


def _merged(surveys: Sequence[Survey]) -> Survey:
    merged = Survey(surveys[0].path, {n: t for survey in surveys for n, t in survey.topics.items() if t.count})
    for survey in surveys:
        merged.frames.merge(survey.frames)
    return merged


def _radars(survey: Survey) -> dict[str, RadarSurvey]:
    """The clouds that have a Doppler field or a radar's name; failing those, all that are small enough."""
    clouds = {name: topic.radar for name, topic in survey.topics.items() if topic.radar}
    usable = {n: c for n, c in clouds.items() if c.returns <= MAX_RETURNS * c.scans and (c.extent or not c.returns)}
    named = {n: c for n, c in usable.items() if c.doppler or re.search("(?i)radar|mmwave", n + survey.topics[n].frame)}
    return named or usable


def _units(survey: Survey, by_bag: bool) -> list[_Unit]:
    """Each radar goes to the odometry that it is fixed to, or else shares a namespace with."""
    odometries = [name for name, topic in survey.topics.items() if topic.type == ODOMETRY and topic.count]
    radars = sorted(_radars(survey), key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))
    namespaced = any(_shared_namespace(radar, odometry) for radar in radars for odometry in odometries)
    units: dict[object, _Unit] = {}
    for radar in radars:
        odometry = max(odometries, key=lambda name: _kinship(survey, radar, name), default=None)
        root, pose = survey.frames.to_root(survey.topics[radar].frame)
        if odometry and not any(_kinship(survey, radar, odometry)[:2]) and (namespaced or root in GLOBAL_FRAMES):
            odometry = None
        namespace = _shared_namespace(radar, odometry) if odometry else radar.split("/")[1:-1][:1]
        name = survey.path.stem if by_bag else "_".join(namespace) or ("vehicle" if odometry else "sensor")
        key = odometry or (name, root, *np.round(pose[:2, 3] / 50))  # Fixed radars far apart are separate units.
        ros_name = re.sub(r"^(?=\d)", "vehicle_", re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")) or "vehicle"
        units.setdefault(key, _Unit(ros_name, survey, odometry)).radars.append(radar)
    return list(units.values())


def _shared_namespace(radar: str, odometry: str) -> list[str]:
    pairs = zip(radar.split("/")[1:-1], odometry.split("/")[1:-1], strict=False)
    return [part for part, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]


def _kinship(survey: Survey, radar: str, odometry: str) -> tuple[bool, int, bool, int]:
    topic = survey.topics[odometry]
    root, _ = survey.frames.to_root(topic.child_frame)
    joined = root not in GLOBAL_FRAMES and _mount(survey, radar, odometry) is not None
    return joined, len(_shared_namespace(radar, odometry)), topic.frame in GLOBAL_FRAMES, topic.count


def _mount(survey: Survey, radar: str, odometry: str) -> Array | None:
    return survey.frames.between(survey.topics[odometry].child_frame, survey.topics[radar].frame)


def _frame_note(frames: list[str], units: int) -> str:
    if len(frames) > 1 or (units > 1 and frames and frames[0] not in GLOBAL_FRAMES):
        return f"CHECK: fusion needs every pose in one common frame, and the odometry is in {', '.join(frames)}."
    return "The fleet's common frame."


def _left_out(units: list[_Unit]) -> list[str]:
    used = {topic for unit in units for topic in (unit.odometry, *unit.radars)}
    topics = (item for unit in units for item in unit.survey.topics.items())
    rest = {name for name, topic in topics if (topic.radar or topic.type == ODOMETRY) and name not in used}
    return [f"# Not used: {name}" for name in sorted(rest)]


def _unit_lines(unit: _Unit) -> Iterator[str]:
    survey = unit.survey
    if unit.odometry:
        parent = survey.topics[unit.odometry].child_frame
        mounts = [_mount(survey, radar, unit.odometry) for radar in unit.radars]
        yield f"odometry: {_quoted(unit.odometry)}  # The pose of '{parent}'; its twist must be in that frame."
    else:
        parent, first = survey.frames.to_root(survey.topics[unit.radars[0]].frame)
        base = np.eye(4)
        base[:2, 3], base[:3, :3] = first[:2, 3], euler2mat(0, 0, mat2euler(first)[2])
        mounts = [np.linalg.inv(base) @ survey.frames.to_root(survey.topics[radar].frame)[1] for radar in unit.radars]
        known = parent != survey.topics[unit.radars[0]].frame
        note = f"Fixed in '{parent}'." if known else "CHECK: say where it stands, or give its `odometry`."
        yield f"pose: {_placement(base)}  # No odometry found. {note}"
    yield "radars:"
    radars = _radars(survey)
    crowded = max(radars[radar].crowded for radar in unit.radars)  # One of them may have seen only an empty road.
    for radar, mount in zip(unit.radars, mounts, strict=True):
        frame = survey.topics[radar].frame
        note = f"From the transforms to '{frame}'." if unit.odometry else "Relative to `pose`."
        if mount is None:
            mount = _guessed_mount(f"{radar} {frame}")
            note = f"CHECK: a guess from its name; no fixed transform from '{parent}' to '{frame}'."
        yield f"  - topic: {_quoted(radar)}"
        yield f"    mount: {_placement(mount)}  # {note}"
        yield from (f"    {line}" for line in _model_lines(radars[radar], crowded))


def _guessed_mount(name: str) -> Array:
    words = set(re.findall("[a-z]+", name.lower()))
    forward, left = ("front" in words) - bool(words & {"rear", "back"}), ("left" in words) - ("right" in words)
    mount = np.eye(4)
    mount[:3, :3] = euler2mat(0, 0, math.atan2(left, forward))
    return mount


def _model_lines(radar: RadarSurvey, crowded: float) -> Iterator[str]:
    distance, angle = radar.extent or (RadarModel().max_range, RadarModel().fov_deg)
    source = "as far as its returns reach" if radar.extent else "the default, as it has no returns"
    yield f"max_range: {distance:.1f}  # CHECK: m, {source}."
    yield f"fov_deg: {angle:.1f}  # CHECK: the full opening angle, {source}."
    if radar.doppler:
        yield f"doppler_field: auto  # Finds '{radar.doppler}'."
        yield "doppler_sign: 1  # -1 if the driver's range rate is positive when approaching."
    else:
        yield f"doppler_field: none  # CHECK: name the field, if one of {', '.join(radar.fields)} is a range rate."
    kind = "many" if crowded >= MANY_RETURNS_SHARE else "one"
    share = f"up to {crowded:.0%} of the returns have another within {NEIGHBOUR_DISTANCE:g} m"
    yield f"returns_per_object: {kind}  # CHECK: one or many; {share}."
    for key, value, declaration in leaves(RadarModel()):
        if key in _FROM_DATA_SHEET:
            yield f"# {key}: {value}  # {declaration.metadata['doc']}"


def _placement(pose: Array) -> str:
    roll, pitch, yaw = (round(math.degrees(angle), 3) + 0.0 for angle in mat2euler(pose))
    x, y = (round(float(value), 4) + 0.0 for value in pose[:2, 3])
    tilt = f", pitch_deg: {pitch}, roll_deg: {roll}" if pitch or roll else ""
    return f"{{x: {x}, y: {y}, yaw_deg: {yaw}{tilt}}}"


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_/][\w/]*", text, re.ASCII) and text.lower() != "null"
    return text if plain else json.dumps(text)
