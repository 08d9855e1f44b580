"""Format 3 of msg/CompactPosterior.msg: several messages, deflated into one.

A relayed message is half header, and much like the sender's own, so together they are far smaller and take one packet.
"""

import struct
import zlib
from collections.abc import Sequence

from dclmb_ros.errors import BadMessage
from dclmb_ros.radio import wire
from dclmb_ros.radio.packets import HEAD_BYTES, check_size

VERSION = 3
MAX_INFLATED = 4000  # bytes of all the messages in one bundle
_LENGTH = struct.Struct("<H")
_VERSION_AT = 4
_WINDOW, _MEMORY = (
    -12,
    4,
)  # raw deflate with small tables, as setting them up is most of the work


def pack(messages: Sequence[bytes]) -> bytes:
    """The smallest form of the messages as one. The first gives it its header."""
    first = messages[0]
    head = first[:_VERSION_AT] + bytes([VERSION]) + first[_VERSION_AT + 1 : HEAD_BYTES]
    deflate = zlib.compressobj(wbits=_WINDOW, memLevel=_MEMORY, zdict=head[_VERSION_AT:])
    content = deflate.compress(b"".join(_LENGTH.pack(len(data)) + data for data in messages)) + deflate.flush()
    bundle = wire.join_sequences(head, [(b"", 2), (b"", 2), (content, 1)])
    return first if len(messages) == 1 and len(first) <= len(bundle) else bundle


def fits(messages: Sequence[bytes]) -> bool:
    """Whether a receiver would inflate that much."""
    return sum(_LENGTH.size + len(data) for data in messages) <= MAX_INFLATED


def unpack(data: bytes) -> list[bytes]:
    """The messages in a bundle, or else the message itself; raises BadMessage."""
    if wire.read_envelope(data).version != VERSION:
        return [data]
    check_size(data)
    content = wire.split_sequences(data, HEAD_BYTES, (2, 2, 1))[-1]
    inflate = zlib.decompressobj(_WINDOW, zdict=data[_VERSION_AT:HEAD_BYTES])
    try:
        rest, messages = inflate.decompress(content, MAX_INFLATED + 1), []
    except zlib.error:
        raise BadMessage("malformed", "a bundle of posteriors cannot be inflated") from None
    while inflate.eof and HEAD_BYTES <= (size := int.from_bytes(rest[: _LENGTH.size], "little")) < len(rest) - 1:
        messages.append(rest[_LENGTH.size : _LENGTH.size + size])
        rest = rest[_LENGTH.size + size :]
    if rest or not messages:
        raise BadMessage("malformed", "the posteriors in a bundle do not add up to its length")
    return messages
