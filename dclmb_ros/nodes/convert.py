"""Between the core's data and rclpy messages."""

import array
import importlib
import struct
from functools import cache
from typing import Any

import numpy as np
from rosidl_parser.definition import NamespacedType

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage
from dclmb_ros.evaluation.track_messages import FORMAT_VERSION, Fields, header
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.sim.truth import TruthFrame
from dclmb_ros.vehicle.ros_input import stamp_of
from dclmb_ros.vehicle.step import Step

_STAMP = struct.Struct("<4siI")


def optional_type(package: str, name: str) -> Any:
    """A message class, or None where its package is not installed."""
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except ImportError:
        return None


def to_message(kind: Any, fields: Fields) -> Any:
    """A message from nested dicts of field values."""
    nested = _nested_types(kind)
    if not nested:
        return kind(**fields)
    values = dict(fields)
    for name in nested.keys() & values.keys():
        inner, value = nested[name], values[name]
        values[name] = [to_message(inner, v) for v in value] if isinstance(value, list) else to_message(inner, value)
    return kind(**values)


@cache
def _nested_types(kind: Any) -> dict[str, Any]:
    slots = zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True)
    items = {name: getattr(slot, "value_type", slot) for name, slot in slots}
    return {name: optional_type(t.namespaces[0], t.name) for name, t in items.items() if isinstance(t, NamespacedType)}


def encode_stamp(nanoseconds: int, name: str | None = None) -> bytes:
    """A serialised rosgraph_msgs/Clock or, with a name, a std_msgs/Header: these pass hundreds of times a second."""
    stamp = _STAMP.pack(b"\0\1\0\0", *divmod(nanoseconds, 1_000_000_000))
    return stamp if name is None else stamp + struct.pack("<I", len(name) + 1) + name.encode() + b"\0"


def decode_stamp(data: bytes) -> tuple[int, str]:
    """The inverse of `encode_stamp`, for either byte order."""
    sec, nanosec = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
    return sec * 1_000_000_000 + nanosec, data[16:].partition(b"\0")[0].decode(errors="replace")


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
