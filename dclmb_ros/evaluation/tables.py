"""tracks.csv and truth.csv."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.csvfiles import read_rows
from dclmb_ros.errors import InputError
from dclmb_ros.fusion.picture import NO_MEMBER, Picture
from dclmb_ros.lmb.labels import MAX_TIME, label_text
from dclmb_ros.lmb.shape import class_names
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.config import MAX_COORDINATE

TRACKS_HEADER = (
    "time,vehicle,label,x,y,vx,vy,existence,var_x,cov_xy,var_y,support,age,member,stationary,length,width,yaw,class\n"
)
_TRUTH_COLUMNS = ("time", "id", "x", "y", "vx", "vy", "yaw")
_TRACK_COLUMNS = ("time", "label", "x", "y", "vx", "vy", "var_x", "cov_xy", "var_y", "vehicle")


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
    """The frames of a `time,id,x,y[,vx,vy,yaw]` file in order of time. What a row does not give is NaN.

    A file that is sorted by time is streamed; any other is sorted in memory.
    """

    def rows() -> Iterator[tuple[int, list[Any]]]:
        return _checked(read_rows(path, _TRUTH_COLUMNS, optional=_TRUTH_COLUMNS[4:], text=("id",)), path)

    group: dict[str, list[Any]] = {}
    time = 0.0
    for line, (stamp, name, *state) in rows() if _in_order(rows(), path) else sorted(rows(), key=lambda r: r[1][0]):
        if group and stamp != time:
            yield _frame(time, group)
            group = {}
        if group.setdefault(name, state) != state:
            raise InputError(f"{path}, line {line}: {name!r} is given twice at time {stamp}")
        time = stamp
    yield _frame(time, group)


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


def _frame(time: float, group: dict[str, list[Any]]) -> TruthFrame:
    states = np.array(list(group.values()), float)
    return TruthFrame(time, tuple(group), states[:, :2], states[:, 2:4], states[:, 4])


@dataclass(frozen=True, eq=False)
class TrackTable:
    """One vehicle's rows of any tracker's tracks.csv, in order of time. What a row does not give is NaN."""

    time: Array
    labels: Array
    """A number for each distinct label text in the file."""
    state: Array
    """x, y, vx, vy, var_x, cov_xy, var_y."""


def read_tracks(path: Path) -> dict[str, TrackTable]:
    """The tracks of each vehicle; those of a file without a vehicle column are under ''."""
    labels: dict[str, int] = {}
    numbers: dict[str, array[float]] = {}
    rows = read_rows(path, _TRACK_COLUMNS, optional=_TRACK_COLUMNS[4:], text=("label", "vehicle"))
    for line, (time, label, *state, vehicle) in _checked(rows, path):
        values = (time, labels.setdefault(label, len(labels)), line, *(np.nan if v is None else v for v in state))
        numbers.setdefault(vehicle or "", array("d")).extend(values)
    return {vehicle: _table(np.reshape(values, (-1, 10)), path) for vehicle, values in numbers.items()}


def _table(rows: Array, path: Path) -> TrackTable:
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    repeats = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(axis=1))
    if len(repeats):
        first, second = rows[repeats[0] : repeats[0] + 2, 2].astype(int)
        raise InputError(f"{path}, lines {first} and {second}: one vehicle gives the same label twice at one time")
    return TrackTable(rows[:, 0], rows[:, 1].astype(np.int64), rows[:, 3:])
