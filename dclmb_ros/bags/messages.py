"""Serialised messages to objects, by the bag's own definitions or else by Jazzy's."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from dclmb_ros.bags.definitions import DEFINITIONS
from dclmb_ros.bags.storage import ZSTD_MAGIC, Channel, Damaged, Record, decompress
from dclmb_ros.errors import BadMessage
from dclmb_ros.messages.reading.transforms import TRANSFORMS as TRANSFORMS
from dclmb_ros.messages.ros_input import RADAR_SCAN
from dclmb_ros.vehicle.inputs import MAX_RETURNS

Decoded = TypeVar("Decoded")
_MAX_RADAR_SCAN_BYTES = 64 * MAX_RETURNS


@cache
def standard_types() -> Typestore:
    """Jazzy's common interfaces, and the sensors' types for bags that embed no definitions."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, fields in DEFINITIONS.items():
        store.register(get_types_from_msg(fields.replace("; ", "\n"), name.replace("/", "/msg/")))
    return store


def deserialise(record: Record) -> Any:
    """Raises BadMessage."""
    channel, data = record.channel, record.data
    store, name = _store_for(channel.type, channel.definition), _message_name(channel.type)
    if store is None or channel.encoding not in ("cdr", "ros1"):
        detail = f"{channel.topic}: the bag gives no usable definition of {channel.type} in '{channel.encoding}'"
        raise BadMessage("unknown_type", detail)
    try:
        if channel.encoding == "cdr" and data.startswith(ZSTD_MAGIC):
            data = decompress(data, "zstd")
        _refuse_huge_scan(channel, data)
        return (store.deserialize_cdr if channel.encoding == "cdr" else store.deserialize_ros1)(data, name)
    except (SerdeError, Damaged, AssertionError, IndexError) as error:
        raise BadMessage("undecodable", f"{channel.topic}: a message is no valid {channel.type} ({error})") from None


def decode(record: Record, decoder: Callable[[Any], Decoded], message: Any = None) -> Decoded:
    """`decoder` applied to the record's `message`. Raises BadMessage, also if the bag defines the type unusually."""
    try:
        return decoder(deserialise(record) if message is None else message)
    except AttributeError as error:
        detail = f"{record.channel.topic}: the bag's definition of {record.channel.type} is not the standard one"
        raise BadMessage("unknown_type", f"{detail} ({error})") from None


def _refuse_huge_scan(channel: Channel, data: bytes) -> None:
    """Before each of its returns becomes an object."""
    if channel.type == RADAR_SCAN and len(data) > _MAX_RADAR_SCAN_BYTES:
        detail = f"{channel.topic}: a scan of {len(data):,} bytes is above the limit of {MAX_RETURNS:,} returns"
        raise BadMessage("too_many_returns", detail)


def _message_name(kind: str) -> str:
    return kind.replace("/srv/", "/msg/")


@lru_cache(maxsize=1024)
def _store_for(kind: str, definition: str) -> Typestore | None:
    """Each definition has a store of its own: bags from different ROS releases define one name differently."""
    if definition:
        try:
            store = get_typestore(Stores.EMPTY)
            store.register(_parse(kind, definition))
            store.get_msgdef(_message_name(kind))
            return store
        except (TypesysError, KeyError, ValueError, SyntaxError, AssertionError, RecursionError):
            pass
    return standard_types() if kind in standard_types().types else None


def _parse(kind: str, definition: str) -> dict[str, Any]:
    if len(parts := re.split(r"={80}\nIDL: .*\n", definition)) > 1:
        return {name: fields for part in parts[1:] for name, fields in get_types_from_idl(part).items()}
    if not ("/srv/" in kind and kind.endswith("_Event")):
        return get_types_from_msg(definition, kind)
    # A service event's definition is that of its service: the request, `---` and the response.
    stem = _message_name(kind).removesuffix("Event")
    service, rule, nested = definition.partition("\n" + "=" * 80)
    request, response = re.split(r"(?m)^---\s*$", service, maxsplit=1)
    event = f"service_msgs/ServiceEventInfo info\n{stem}Request[<=1] request\n{stem}Response[<=1] response\n"
    types = dict(standard_types().fielddefs) | get_types_from_msg(event + rule + nested, f"{stem}Event")
    return types | get_types_from_msg(request, f"{stem}Request") | get_types_from_msg(response, f"{stem}Response")
