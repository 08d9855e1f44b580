"""A radio message as a datagram, signed with the fleet's key. docs/radio.md gives the layout."""

import codecs
import heapq
import hmac
import secrets
import struct
from contextlib import suppress
from pathlib import Path

from dclmb_ros.errors import BadMessage, InputError
from dclmb_ros.radio.packets import MAX_BYTES

MAGIC, VERSION = b"DL", 1
TAG_BYTES = 16  # of HMAC-SHA256
FRESH_FOR = 2.0  # s by which a datagram's stamp may differ from the receiver's clock
MAX_REMEMBERED = 100_000  # signatures: many times what a channel carries in that time
SHORTEST_KEY, LONGEST_KEY = 16, 4096  # bytes
_HEADER = struct.Struct("<2sBB4sq")
FRAME_BYTES = _HEADER.size + TAG_BYTES
LONGEST = MAX_BYTES + FRAME_BYTES
_NANOSECONDS = 10**9
_MAKE_KEY = "make one with `openssl rand -hex 32 > fleet.key`, and copy it to every vehicle"


def read_key(path: Path) -> bytes:
    """The file's bytes, without what editors add: a byte order mark, UTF-16, and white space at the ends."""
    try:
        with path.open("rb") as file:
            content = file.read(LONGEST_KEY + 1)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"radio.key_file: cannot read {path} ({reason}); {_MAKE_KEY}") from None
    key = content.removeprefix(codecs.BOM_UTF8)
    if key.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with suppress(UnicodeError):
            key = key.decode("utf-16").encode("ascii")
    key = key.strip()
    if len(key) < SHORTEST_KEY or len(content) > LONGEST_KEY:
        raise InputError(f"radio.key_file: {path} must hold {SHORTEST_KEY} to {LONGEST_KEY} bytes; {_MAKE_KEY}")
    return key


class Datagrams:
    """One vehicle's end of the link. Without a `key` it neither signs nor checks. Times are the wall clock's, in ns."""

    def __init__(self, key: bytes | None) -> None:
        self._key = key
        self._station = secrets.token_bytes(4)
        self._seen: set[bytes] = set()
        self._oldest_first: list[tuple[int, bytes]] = []
        self._last_stamp = 0

    def seal(self, message: bytes, now: int) -> bytes:
        # Two copies of one message must differ, but a clock that is set back must not leave the stamps ahead.
        self._last_stamp = self._last_stamp + 1 if 0 <= self._last_stamp - now < _NANOSECONDS // 1000 else now
        tag_bytes = TAG_BYTES if self._key else 0
        content = _HEADER.pack(MAGIC, VERSION, tag_bytes, self._station, self._last_stamp) + message
        return content + _tag(self._key, content) if self._key else content

    def open(self, datagram: bytes, now: int) -> bytes | None:
        """The message, or None for the echo of an own datagram; raises BadMessage."""
        if len(datagram) < _HEADER.size or not datagram.startswith(MAGIC):
            raise BadMessage("foreign", "datagrams of another program arrive; choose another radio.group or radio.port")
        _, version, tag_bytes, station, stamp = _HEADER.unpack_from(datagram)
        end = len(datagram) - tag_bytes
        if version != VERSION:
            raise BadMessage("version", f"a datagram has format version {version}; this release reads {VERSION}")
        if tag_bytes not in (0, TAG_BYTES) or end < _HEADER.size or len(datagram) > LONGEST:
            raise BadMessage("malformed", f"a datagram of {len(datagram)} bytes has an impossible length")
        if self._key:
            if not tag_bytes:
                raise BadMessage("unsigned", "unsigned datagrams arrive; set radio.key_file on every vehicle")
            if not hmac.compare_digest(tag := datagram[end:], _tag(self._key, datagram[:end])):
                raise BadMessage("signature", "a datagram was altered, or its sender has another key")
            self._check_fresh(tag, stamp, now)
        return None if station == self._station else datagram[_HEADER.size : end]

    def _check_fresh(self, tag: bytes, stamp: int, now: int) -> None:
        """An old datagram is known by its stamp, and a recent one by its signature."""
        window = round(FRESH_FOR * _NANOSECONDS)
        if abs(stamp - now) > window:
            raise BadMessage(
                "replayed",
                f"a datagram's stamp is {(stamp - now) / _NANOSECONDS:+.1f} s from this computer's clock: "
                "it is played again, or the clocks need synchronising",
            )
        while self._oldest_first and self._oldest_first[0][0] < now - window:
            self._seen.remove(heapq.heappop(self._oldest_first)[1])
        if tag in self._seen:
            raise BadMessage("replayed", "a datagram came twice: it is played again, or the network repeats it")
        if len(self._seen) >= MAX_REMEMBERED:
            raise BadMessage("flood", "more signed datagrams arrive than can be checked for repeats")
        self._seen.add(tag)
        heapq.heappush(self._oldest_first, (stamp, tag))


def _tag(key: bytes, content: bytes) -> bytes:
    return hmac.digest(key, content, "sha256")[:TAG_BYTES]
