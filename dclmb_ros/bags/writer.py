"""Writing MCAP rosbag2 folders that carry their message definitions and QoS."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import (
    Connection,
    Nodetype,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from dclmb_ros.bags.clock import JUMP
from dclmb_ros.errors import InputError
from dclmb_ros.messages.ros_output import nanoseconds
from dclmb_ros.resources import data_dir

FORMAT_VERSION = 1
_METADATA_VERSION = 8  # Jazzy reads it, and so do older releases, which cannot parse the QoS of version 9.
_RESET_GAP = 100_000_000
_FOREVER = QosTime(9223372036, 854775807)
_ZEROS = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}
_DTYPES = {"byte": "uint8", "octet": "uint8", "char": "uint8"}


class BagWriter:
    """A context manager. An interrupted run leaves a complete bag of what was written so far."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise InputError(f"{path} already exists; choose another folder")
        self._writer = Writer(path, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP)  # type: ignore[arg-type]
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._writer.set_custom_data("dclmb_format", str(FORMAT_VERSION))
        self._writer.open()
        self._connections: dict[str, Connection] = {}
        self._latest = self._shift = 0

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def declare(self, topic: str, type_name: str) -> Connection:
        """List a topic even if it stays empty."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=_types(), offered_qos_profiles=[_qos(topic)]
            )
        return self._connections[topic]

    def write(self, topic: str, type_name: str, time: float, message: bytes | Mapping[str, Any]) -> None:
        """`message` is CDR bytes, or nested field values of which those left out are zero or empty.

        When `time` starts again, as at a loop, the bag's own time runs on, so that a player keeps the order.
        """
        data = message if isinstance(message, bytes) else _types().serialize_cdr(_build(type_name, message), type_name)
        recorded = nanoseconds(time) + self._shift
        if recorded < self._latest - JUMP * 1e9:
            self._shift += self._latest + _RESET_GAP - recorded
            recorded = self._latest + _RESET_GAP
        self._latest = max(self._latest, recorded)
        self._writer.write(self.declare(topic, type_name), recorded, data)

    def close(self) -> None:
        self._writer.close()


def _qos(topic: str) -> Qos:
    """A reliable offer suits reliable and best-effort subscribers alike; /tf_static must reach late ones too."""
    durability = QosDurability.TRANSIENT_LOCAL if topic == "/tf_static" else QosDurability.VOLATILE
    reliable, automatic = QosReliability.RELIABLE, QosLiveliness.AUTOMATIC
    return Qos(QosHistory.KEEP_LAST, 10, reliable, durability, _FOREVER, _FOREVER, automatic, _FOREVER, False)


@cache
def _types() -> Typestore:
    store = get_typestore(Stores.ROS2_JAZZY)
    for file in sorted(data_dir("msg").glob("*.msg")):
        store.register(get_types_from_msg(file.read_text(encoding="utf-8"), f"dclmb_ros/msg/{file.stem}"))
    return store


def _build(type_name: str, given: Mapping[str, Any]) -> Any:
    kind, empty, composite = _layout(type_name)
    values = {**empty, **given}
    for name, field in composite.items():
        if name in given:
            values[name] = _value(field, given[name])
    return kind(**values)


@cache
def _layout(type_name: str) -> tuple[type, dict[str, Any], dict[str, Any]]:
    """A message's class, its fields' empty values, and the fields that are arrays or messages."""
    fields = dict(_types().fielddefs[type_name][1])
    composite = {name: field for name, field in fields.items() if field[0] != Nodetype.BASE}
    return _types().types[type_name], {name: _value(field, None) for name, field in fields.items()}, composite


def _value(field: Any, given: Any) -> Any:
    node, detail = field
    if node == Nodetype.BASE:
        return _ZEROS.get(detail[0], 0)
    if node == Nodetype.NAME:
        return _build(detail, given or {})
    element, length = detail
    if given is None:
        blank = {} if element[0] == Nodetype.NAME else _value(element, None)
        given = [blank] * length if node == Nodetype.ARRAY else []
    if element[0] == Nodetype.NAME:
        return [_build(element[1], item) for item in given]
    base = element[1][0]
    return list(given) if base == "string" else np.ascontiguousarray(given, _DTYPES.get(base, base))
