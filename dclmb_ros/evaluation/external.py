"""Scores any tracker's tracks.csv against a truth CSV."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from dclmb_ros.errors import InputError, to_stderr
from dclmb_ros.evaluation.estimates import Estimates
from dclmb_ros.evaluation.reach import Reach, Situation, open_situation
from dclmb_ros.evaluation.scoring import Scorer, figures
from dclmb_ros.evaluation.tables import TrackTable, read_tracks, read_truth
from dclmb_ros.evaluation.timeline import step_number
from dclmb_ros.lmb.shape import CLASSES, UNKNOWN
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.settings import nearest
from dclmb_ros.vehicle.config import FleetConfig

UNNAMED = "tracker"
MAX_WARNINGS = 5
Laps = dict[str, list[TrackTable]]


def evaluate(
    tracks: Path,
    truth: Path,
    fleet: FleetConfig | None,
    period: float | None = None,
    warn: Callable[[str], None] = to_stderr,
) -> dict[str, Any]:
    """The scores of summary.json. Without a fleet, every object but the vehicle itself is due."""
    vehicles = _by_vehicle(read_tracks(tracks), fleet, tracks)
    tables = list(chain.from_iterable(vehicles.values()))
    period = period or (fleet.consensus.period if fleet else _usual_gap(tables))
    survey = _survey(truth)
    _check_clocks(tables, survey.times, period, tracks, truth)
    for text in islice(_doubts(vehicles, survey), MAX_WARNINGS):
        warn(text)
    start = min((table.time[0] for table in tables), default=survey.times[0])
    scorer, names, laps = Scorer(), list(vehicles) or [UNNAMED], max(map(len, vehicles.values()), default=1)
    for number in range(laps):
        lap = {name: own[number] for name, own in vehicles.items() if number < len(own)}
        cut_short = 0 < number == laps - 1  # A loop is stopped anywhere.
        end = max(table.time[-1] for table in lap.values()) + period / 2 if cut_short else math.inf
        reach = fleet and Reach(fleet)
        scorer.restart()
        for frame in _one_per_period(read_truth(truth), start, period):
            if frame.time > end:
                break
            situation = reach.situation(frame) if reach else _without_fleet(frame, names, survey.ids)
            judged = lap.keys() & situation.vehicles
            scorer.score(situation, {name: _estimates(lap[name], situation.stamp(name), period) for name in judged})
    if fleet and (unscored := sorted(vehicles.keys() - scorer.totals.keys())) and len(unscored) == len(vehicles):
        raise InputError(f"{truth} has no row with the id {unscored[0]!r}, so what its radars cover is unknown")
    per_vehicle = {name: figures(total) for name, total in scorer.totals.items()}
    frame_name = fleet.consensus.frame if fleet else "own"
    return {"period": period, "laps": laps, "frame": frame_name, **scorer.summary(), "per_vehicle": per_vehicle}


def _without_fleet(frame: TruthFrame, vehicles: list[str], ids: set[str]) -> Situation:
    """`ids` are all that the truth ever holds. A vehicle that is not among them is taken to be always there."""
    if unplaced := [name for name in vehicles if name in frame.errors and name not in ids]:
        raise InputError(f"errors.csv has {unplaced[0]!r}, but the truth does not say where it is; add --config")
    return open_situation(frame, (name for name in vehicles if name in frame.ids or name not in ids))


def _by_vehicle(tables: Laps, fleet: FleetConfig | None, path: Path) -> Laps:
    if "" in tables:
        if len(tables) > 1 or (fleet and len(fleet.vehicles) > 1):
            raise InputError(f"{path}: with several vehicles, every row needs its vehicle")
        return {next(iter(fleet.vehicles)) if fleet else UNNAMED: tables[""]}
    for name in tables:
        if fleet and name not in fleet.vehicles:
            raise InputError(f"{path}: the fleet has no vehicle {name!r}; {nearest(name, fleet.vehicles)}")
    return tables


def _usual_gap(tables: Iterable[TrackTable]) -> float:
    gaps = np.concatenate([[], *(np.diff(np.unique(table.time)) for table in tables)])
    return max(round(float(np.median(gaps)), 6), 1e-6) if len(gaps) else 0.1


class _Survey(NamedTuple):
    """What a truth file holds in all."""

    times: list[float]
    ids: set[str]
    vehicles: set[str]
    """Those that see somebody, or have errors."""
    classes: set[str]


def _survey(truth: Path) -> _Survey:
    survey = _Survey([], set(), set(), set())
    for frame in read_truth(truth):
        survey.times.append(frame.time)
        survey.ids.update(frame.ids)
        survey.vehicles.update(frame.errors, *frame.seen_by or ())
        survey.classes.update(filter(None, frame.classes or ()))
    return survey


def _doubts(vehicles: Laps, survey: _Survey) -> Iterator[str]:
    """Spellings that would change the scores without anybody noticing."""
    spellings: dict[str, str] = {}
    for name in sorted({*vehicles, *survey.ids, *survey.vehicles}):
        if (other := spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            yield f"{other!r} and {name!r} count as different names"
    given = set().union(*(table.classes for laps in vehicles.values() for table in laps))
    if survey.classes and (foreign := given - survey.classes - {"", UNKNOWN, *CLASSES}):
        yield f"the class {min(foreign)!r} is always wrong: the truth has {', '.join(sorted(survey.classes)[:10])}"


def _check_clocks(tables: Iterable[TrackTable], times: list[float], period: float, tracks: Path, truth: Path) -> None:
    spans = [(table.time[0], table.time[-1]) for table in tables]
    if spans and not any(first - period <= times[-1] and times[0] <= last + period for first, last in spans):
        raise InputError(
            f"{tracks} runs from {np.min(spans):.3f} to {np.max(spans):.3f} s and {truth} from {times[0]:.3f} to "
            f"{times[-1]:.3f} s; both must be in seconds on one clock"
        )


def _one_per_period(frames: Iterable[TruthFrame], start: float, period: float) -> Iterator[TruthFrame]:
    for step, group in groupby(frames, lambda frame: step_number(frame.time - start, period)):
        time = start + step * period
        yield min(group, key=lambda frame: abs(frame.time - time))


def _estimates(table: TrackTable, time: float, period: float) -> Estimates:
    """The picture nearest to `time` within half a period, moved there by its velocities."""
    first, end = np.searchsorted(table.time, [time - 0.501 * period, time + 0.501 * period])
    if first == end:
        return Estimates()
    lead = time - table.time[first:end]
    nearest_lead = lead[np.argmin(np.abs(lead))]
    rows = first + np.flatnonzero(lead == nearest_lead)
    position = table.position[rows] + np.nan_to_num(table.velocity[rows]) * nearest_lead
    return Estimates(table.labels[rows], position, table.covariance[rows], table.box[rows], table.classes[rows])
