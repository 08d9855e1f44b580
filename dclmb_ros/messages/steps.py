"""A fusion step and the truth as the fields of their messages, and back."""

import array
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.messages.ros_input import stamp_of
from dclmb_ros.messages.track_messages import FORMAT_VERSION, Fields, header
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.step import Step


def step_fields(step: Step) -> Fields:
    return {
        "version": FORMAT_VERSION,
        "vehicle": step.vehicle,
        "time": float(step.fused.time),
        "fused": _table_fields(step.fused),
        "alone": _table_fields(step.alone),
        "pose": np.array(step.pose, float),
        "sectors": _flat(step.sectors),
        "neighbours": _flat(step.neighbours, "H"),
        "sent_bytes": int(step.sent_bytes),
        "largest_message": int(step.largest_message),
        "cpu_ms": float(step.cpu_ms),
    }


def to_step(message: Any) -> Step:
    """Raises BadMessage."""
    _check_version(message)
    fused, alone = _to_picture(message.fused, message.time), _to_picture(message.alone, message.time)
    sectors = tuple(Sector(*row) for row in _rows(message.sectors, len(message.sectors) // 6, 6).tolist())
    pose, load = Pose(*_rows(message.pose, 10).tolist()), (message.sent_bytes, message.largest_message, message.cpu_ms)
    return Step(message.vehicle, fused, alone, pose, sectors, tuple(message.neighbours), *load)


def truth_fields(frame: TruthFrame, frame_id: str) -> Fields:
    columns = {name: _flat(getattr(frame, name)) for name in ("position", "velocity", "yaw")}
    return {"header": header(frame.time, frame_id), "version": FORMAT_VERSION, "ids": list(frame.ids), **columns}


def to_truth(message: Any) -> TruthFrame:
    """Raises BadMessage."""
    _check_version(message)
    count = len(message.ids)
    position, velocity = _rows(message.position, count, 2), _rows(message.velocity, count, 2)
    return TruthFrame(stamp_of(message), tuple(message.ids), position, velocity, _rows(message.yaw, count))


def _table_fields(picture: Picture) -> Fields:
    return {
        **{name: _flat(getattr(picture, name)) for name in ("existence", "mean", "covariance", "age")},
        **{name: _flat(getattr(picture, name), "q") for name in ("labels", "member")},
        "stationary": picture.stationary.tolist(),
        "support_count": _flat([len(ids) for ids in picture.support], "H"),
        "support": _flat([origin for ids in picture.support for origin in ids], "H"),
    }


def _to_picture(table: Any, time: float) -> Picture:
    count = len(table.labels)
    shapes = {"labels": (), "existence": (), "mean": (4,), "covariance": (4, 4), "age": (), "member": ()}
    columns = {name: _rows(getattr(table, name), count, *shape) for name, shape in shapes.items()}
    support, start = np.empty(count, object), 0
    for row, size in enumerate(_rows(table.support_count, count).tolist()):
        support[row], start = tuple(table.support[start : start + size]), start + size
    return Picture(time, **columns, stationary=_rows(table.stationary, count).astype(bool), support=support)


def _flat(values: Any, code: str = "d") -> array.array:
    return array.array(code, np.asarray(values, code).tobytes())


def _rows(values: Any, *shape: int) -> Array:
    try:
        return np.asarray(values).reshape(shape)
    except ValueError:
        raise BadMessage("malformed", f"an array of {len(values)} values should have the shape {shape}") from None


def _check_version(message: Any) -> None:
    if message.version != FORMAT_VERSION:
        detail = f"{type(message).__name__} has format version {message.version}; this node reads {FORMAT_VERSION}"
        raise BadMessage("version", detail)
