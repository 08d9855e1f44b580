"""A commented fleet.yaml, drafted from what bags hold."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dclmb_ros.bags.inspection.outline import Entry, Outline, outline
from dclmb_ros.bags.inspection.survey import Survey
from dclmb_ros.bags.inspection.trials import NEIGHBOUR_DISTANCE, Findings, refine
from dclmb_ros.bags.inspection.units import Unit, find_units
from dclmb_ros.bags.reader import Bag
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.messages.reading.poses import POSE_TYPES
from dclmb_ros.vehicle.conventions.advice import as_yaml
from dclmb_ros.vehicle.inputs import MAX_RETURNS

MANY_RETURNS_SHARE = 0.06


class Draft(NamedTuple):
    text: str
    findings: list[str]
    """The conventions that the data has shown."""
    doubts: list[str]
    """What it cannot decide."""


def printable(text: str) -> str:
    """Text from a bag, fit for one line of a terminal or a comment."""
    return "".join(c if c.isprintable() else "?" for c in text)


def draft_fleet(bags: Sequence[Bag], surveys: Sequence[Survey]) -> Draft:
    if not (units := find_units(surveys)):
        raise InputError(
            f"nothing to draft: no topic has scans or object lists of up to {MAX_RETURNS:,} returns. For a driver's "
            "own type, write the fleet file with `array` and `fields`; see docs/inputs.md"
        )
    draft = outline(units)
    own_clock = all(any(topic.prompt for topic in survey.topics.values()) for survey in surveys)
    findings = refine(draft, bags, own_clock)
    for (name, vehicle), unit in zip(draft.vehicles.items(), units, strict=True):
        _describe_sensors(name, vehicle, unit, findings)
    lines = [
        f"# Drafted by `dclmb inspect` from {', '.join(str(survey.path) for survey in surveys)}.",
        "# Check the lines marked CHECK; config/reference.yaml lists every other key.",
        "# Each sensor's noise, detection probability and clutter are left out, so the filter learns them.",
        *_lines(draft.fleet),
        *_left_out(draft, units),
        "vehicles:",
    ]
    for name, vehicle in draft.vehicles.items():
        lines += [f"  {as_yaml(name)}:", *(f"    {line}" for line in _lines(vehicle)), "    radars:"]
        for radar in vehicle.radars:
            lines += [f"      {' ' if number else '-'} {line}" for number, line in enumerate(_lines(radar))]
    notes = (note for v in draft.vehicles.values() for entry in (v, *v.radars) for note in entry.notes.values())
    found = [note for note in dict.fromkeys(notes) if note.startswith("Found")]
    return Draft("\n".join(map(printable, lines)) + "\n", found, draft.doubts)


def _describe_sensors(name: str, vehicle: Entry, unit: Unit, findings: Findings) -> None:
    sensors = [unit.survey.topics[radar.values["topic"]].sensor for radar in vehicle.radars]
    of_objects = [bool(s and (s.objects or s.sized or (s.scored and not s.doppler))) for s in sensors]
    # One of a vehicle's radars may have seen only an empty road.
    crowded = max((findings[name, i].crowded for i, objects in enumerate(of_objects) if not objects), default=0.0)
    for index, radar in enumerate(vehicle.radars):
        extent = findings[name, index].extent.keys()
        source = "as far as its returns reach" if extent else "the default, as it has no returns"
        radar.set("max_range", extent.get("max_range", RadarModel().max_range), f"CHECK: m, {source}.")
        radar.set("fov_deg", extent.get("fov_deg", RadarModel().fov_deg), f"CHECK: the full opening angle, {source}.")
        if of_objects[index]:
            radar.set("returns_per_object", "one", "It reports objects.")
        else:
            share = f"up to {crowded:.0%} of the returns have a like one within {NEIGHBOUR_DISTANCE:g} m"
            kind = "many" if crowded >= MANY_RETURNS_SHARE else "one"
            radar.set("returns_per_object", kind, f"CHECK: one or many; {share}.")


def _left_out(draft: Outline, units: list[Unit]) -> Iterator[str]:
    used = {topic for unit in units for topic in (unit.odometry, *unit.sensors)}
    topics = (item for unit in units for item in unit.survey.topics.items())
    rest = {name: "" for name, topic in topics if (topic.sensor or topic.type in POSE_TYPES) and name not in used}
    for name, reason in sorted((rest | draft.unused).items()):
        yield f"# Not used: {reason or name}"


def _lines(entry: Entry) -> Iterator[str]:
    for key, note in entry.notes.items():
        if key in entry.values:
            yield f"{key}: {as_yaml(entry.values[key])}" + (f"  # {note}" if note else "")
        else:
            yield f"# No {key}. {note}"
