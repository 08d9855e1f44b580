"""tracks.csv, truth.csv and errors.csv."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.csvfiles import has_columns, read_rows
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.laps import split_laps
from dclmb_ros.fusion.picture import NO_MEMBER, Picture
from dclmb_ros.lmb.labels import MAX_TIME, label_text
from dclmb_ros.lmb.shape import class_names
from dclmb_ros.messages.truth import PoseError, TruthFrame
from dclmb_ros.vehicle.config import MAX_COORDINATE

TRACKS_HEADER = (
    "time,vehicle,label,x,y,vx,vy,existence,var_x,cov_xy,var_y,support,age,member,stationary,length,width,yaw,class\n"
)
_TRUTH_COLUMNS = ("time", "id", "x", "y", "vx", "vy", "yaw", "length", "width", "class", "seen_by")
_ERROR_COLUMNS = ("time", "vehicle", *PoseError._fields)
_TRACK_NUMBERS = ("x", "y", "vx", "vy", "var_x", "cov_xy", "var_y", "length", "width", "yaw")
_TRACK_COLUMNS = ("time", "label", *_TRACK_NUMBERS, "class", "vehicle")
_TRACK = np.dtype([(name, float) for name in ("time", "label", "line", "class", *_TRACK_NUMBERS)])


def track_lines(vehicle: str, picture: Picture) -> str:
    """A picture as rows of tracks.csv: positions to 0.1 mm anywhere, covariances to nine digits however small."""
    start = f"{picture.time:.6f},{vehicle}"
    covariance = picture.covariance[:, (0, 0, 1), (0, 1, 1)]
    columns = [picture.labels, picture.mean, picture.existence, covariance]
    columns += [picture.support, picture.age, picture.member, picture.stationary]
    return "".join(
        f"{start},{label_text(label)},{x:.4f},{y:.4f},{vx:.4f},{vy:.4f},{existence:.6f},{xx:.9g},{xy:.9g},{yy:.9g},"
        f"{' '.join(map(str, support))},{age:.3f},{'' if member == NO_MEMBER else member},{stationary:d},{box}\n"
        for label, (x, y, vx, vy), existence, (xx, xy, yy), support, age, member, stationary, box in zip(
            *(column.tolist() for column in columns), _box_cells(picture.shape), strict=True
        )
    )


def _box_cells(shape: Array) -> Iterator[str]:
    for (length, width, yaw), name in zip(shape[["length", "width", "yaw"]].tolist(), class_names(shape), strict=True):
        yield f"{length:.2f},{width:.2f},{yaw:.4f},".replace("nan", "") + name


def read_truth(path: Path) -> Iterator[TruthFrame]:
    """The frames of a `time,id,x,y` file in order of time, with its errors.csv. What a row does not give is NaN.

    A file that is sorted by time is streamed; any other is sorted in memory.
    """

    def rows() -> Iterator[tuple[int, list[Any]]]:
        return _checked(
            read_rows(path, _TRUTH_COLUMNS, optional=_TRUTH_COLUMNS[4:], text=("id", "class", "seen_by")), path
        )

    errors = _read_errors(errors_file(path))
    group: dict[str, list[Any]] = {}
    time = 0.0
    for line, (stamp, name, *state) in rows() if _in_order(rows(), path) else sorted(rows(), key=lambda r: r[1][0]):
        if group and stamp != time:
            yield _frame(time, group, errors)
            group = {}
        if group.setdefault(name, state) != state:
            raise InputError(f"{path}, line {line}: {name!r} is given twice at time {stamp}")
        time = stamp
    yield _frame(time, group, errors)


def _checked(rows: Iterator[tuple[int, list[Any]]], path: Path) -> Iterator[tuple[int, list[Any]]]:
    for line, row in rows:
        if abs(row[0]) > MAX_TIME:
            raise InputError(f"{path}, line {line}: time {row[0]:.0f} is too large for seconds; is it in ms or ns?")
        if max(abs(row[2]), abs(row[3])) > MAX_COORDINATE:
            raise InputError(f"{path}, line {line}: x or y is beyond the limit of {MAX_COORDINATE:.0e} m")
        yield line, row


def _in_order(rows: Iterator[tuple[int, list[Any]]], path: Path) -> bool:
    latest = None
    for _, row in rows:
        if latest is not None and row[0] < latest:
            return False
        latest = row[0]
    if latest is None:
        raise InputError(f"{path} has a header but no rows")
    return True


def _frame(time: float, group: dict[str, list[Any]], errors: dict[str, Array]) -> TruthFrame:
    *numbers, classes, seen_by = zip(*group.values(), strict=True)
    position, velocity, yaw, size = np.split(np.array(numbers, float).T.copy(), [2, 4, 5], axis=1)
    return TruthFrame(
        time,
        tuple(group),
        position,
        velocity,
        yaw.ravel(),
        size,
        classes=None if classes[0] is None else tuple(name.lower() for name in classes),
        seen_by=None if seen_by[0] is None else tuple(tuple(re.findall(r"\w+", names)) for names in seen_by),
        errors={name: _error_at(table, time) for name, table in errors.items()},
    )


def errors_file(truth: Path) -> Path | None:
    """A recording's errors.csv lies beside its truth.csv."""
    path = truth.with_name("errors.csv")
    return path if truth.name == "truth.csv" and path.is_file() and has_columns(path, ("time", "vehicle")) else None


def _read_errors(path: Path | None) -> dict[str, Array]:
    """By vehicle, a row for each of _ERROR_COLUMNS' numbers, in order of time."""
    numbers: dict[str, array[float]] = {}
    if path:
        for _, (time, name, *error) in _checked(read_rows(path, _ERROR_COLUMNS, text=("vehicle",)), path):
            numbers.setdefault(name, array("d")).extend((time, *error))
    width = 1 + len(PoseError._fields)
    return {name: np.unique(np.reshape(rows, (-1, width)), axis=0).T.copy() for name, rows in numbers.items()}


def _error_at(table: Array, time: float) -> PoseError:
    times, *columns = table
    return PoseError(*(float(np.interp(time, times, column)) for column in columns))


@dataclass(frozen=True, eq=False)
class TrackTable:
    """One vehicle's rows of any tracker's tracks.csv, in order of time. What a row does not give is NaN or empty."""

    time: Array
    labels: Array
    """A number for each distinct label text in the file."""
    position: Array
    velocity: Array
    covariance: Array
    """var_x, cov_xy, var_y."""
    box: Array
    """Length, width, yaw."""
    classes: Array


def read_tracks(path: Path) -> dict[str, list[TrackTable]]:
    """Each vehicle's tracks, a table per lap of a looped bag. Those of a file without a vehicle column are under ''."""
    labels: dict[str, int] = {}
    classes: dict[str, int] = {}
    numbers: dict[str, array[float]] = {}
    rows = read_rows(path, _TRACK_COLUMNS, optional=_TRACK_COLUMNS[4:], text=("label", "class", "vehicle"))
    for line, (time, label, *state, kind, vehicle) in _checked(rows, path):
        keys = time, labels.setdefault(label, len(labels)), line, classes.setdefault((kind or "").lower(), len(classes))
        numbers.setdefault(vehicle or "", array("d")).extend((*keys, *(np.nan if v is None else v for v in state)))
    names, tables = np.array(list(classes), object), {}
    for vehicle, values in numbers.items():
        table = np.frombuffer(values, _TRACK)
        laps = split_laps(table["time"], table["label"], _columns(table, "x", "y"))
        tables[vehicle] = [_table(table[lap], names, path) for lap in laps]
    return tables


def _table(rows: Array, class_texts: Array, path: Path) -> TrackTable:
    rows = rows[np.lexsort((rows["label"], rows["time"]))]
    repeats = np.flatnonzero((np.diff(rows["time"]) == 0) & (np.diff(rows["label"]) == 0))
    if len(repeats):
        first, second = rows["line"][repeats[0] : repeats[0] + 2].astype(int)
        raise InputError(f"{path}, lines {first} and {second}: one vehicle gives the same label twice at one time")
    return TrackTable(
        time=rows["time"].copy(),
        labels=rows["label"].astype(np.int64),
        position=_columns(rows, "x", "y"),
        velocity=_columns(rows, "vx", "vy"),
        covariance=_columns(rows, "var_x", "cov_xy", "var_y"),
        box=_columns(rows, "length", "width", "yaw"),
        classes=class_texts[rows["class"].astype(int)],
    )


def _columns(rows: Array, *names: str) -> Array:
    return np.column_stack([rows[name] for name in names])
