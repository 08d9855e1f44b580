"""rclpy messages from the fields that `messages` gives, and the clock's bytes."""

import importlib
import struct
from functools import cache
from typing import Any

from rosidl_parser.definition import NamespacedType

from dclmb_ros.messages.track_messages import Fields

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
