"""Scores any tracker's tracks.csv against a truth CSV."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.reach import Reach, open_situation
from dclmb_ros.evaluation.scoring import Estimates, Scorer, figures
from dclmb_ros.evaluation.tables import TrackTable, read_tracks, read_truth
from dclmb_ros.evaluation.timeline import step_number
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.settings import nearest
from dclmb_ros.vehicle.config import FleetConfig

UNNAMED = "tracker"


def evaluate(tracks: Path, truth: Path, fleet: FleetConfig | None, period: float | None = None) -> dict[str, Any]:
    """The scores of summary.json. Without a fleet, every object but the vehicle itself is due."""
    tables = _by_vehicle(read_tracks(tracks), fleet, tracks)
    period = period or (fleet.consensus.period if fleet else _usual_gap(tables.values()))
    times, ids = _survey(truth)
    _check_clocks(tables.values(), times, period, tracks, truth)
    start = min((table.time[0] for table in tables.values()), default=times[0])
    reach, scorer, names = fleet and Reach(fleet), Scorer(), list(tables) or [UNNAMED]
    for frame in _one_per_period(read_truth(truth), start, period):
        off_road = ids.difference(frame.ids)
        situation = reach.situation(frame) if reach else open_situation(frame, (n for n in names if n not in off_road))
        judged = tables.keys() & situation.vehicles
        scorer.score(situation, {name: _estimates(tables[name], frame.time, period) for name in judged})
    if fleet and (unscored := sorted(tables.keys() - scorer.totals.keys())) and len(unscored) == len(tables):
        raise InputError(f"{truth} has no row with the id {unscored[0]!r}, so what its radars cover is unknown")
    per_vehicle = {name: figures(total) for name, total in scorer.totals.items()}
    return {"period": period, **scorer.summary(), "per_vehicle": per_vehicle}


def _by_vehicle(tables: dict[str, TrackTable], fleet: FleetConfig | None, path: Path) -> dict[str, TrackTable]:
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


def _survey(truth: Path) -> tuple[list[float], set[str]]:
    """The times of the frames, and every id in them."""
    times: list[float] = []
    ids: set[str] = set()
    for frame in read_truth(truth):
        times.append(frame.time)
        ids.update(frame.ids)
    return times, ids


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
    state = table.state[rows]
    return Estimates(table.labels[rows], state[:, :2] + np.nan_to_num(state[:, 2:4]) * nearest_lead, state[:, 4:])
