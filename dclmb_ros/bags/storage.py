"""What the three storage formats have in common.

They are read here rather than by `rosbags`, whose readers refuse a file without its index, keep every ROS 1 index
entry in memory, and silently skip the messages of some old bags. `rosbags` still decodes and writes.
"""

import bz2
import heapq
import struct
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD_BYTES = 2**29
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
Warn = Callable[[str], None]
_DECOMPRESSORS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


class Channel(NamedTuple):
    topic: str
    type: str
    encoding: str = "cdr"
    definition: str = ""


class Record(NamedTuple):
    """One serialised message, with the time at which it was recorded in ns."""

    time: int
    channel: Channel
    data: bytes


class Block(NamedTuple):
    """A stretch of a file that is read in one piece, with the time of its earliest message."""

    time: int
    offset: int
    size: int


class Damaged(Exception):
    """A part of a file cannot be read. The text says why."""


PARSE_ERRORS = (Damaged, struct.error, KeyError, UnicodeError)


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def decompress(data: bytes, method: str) -> bytes:
    """As much as `data` holds, which may be cut short."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise Damaged(f"unknown compression {method[:20]!r}")
    try:
        plain = _DECOMPRESSORS[method]().decompress(data, MAX_RECORD_BYTES + 1)
    except (zstd.ZstdError, RuntimeError, OSError) as error:
        raise Damaged(str(error)) from None
    if len(plain) > MAX_RECORD_BYTES:
        raise Damaged(f"it expands beyond the limit of {MAX_RECORD_BYTES:,} bytes")
    return plain


class ChunkedFile(ABC):
    """An MCAP or ROS 1 file. Opening it steps from header to header, so that the index at its end may be missing."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._warn = warn
        self._file = path.open("rb")
        self._size = path.stat().st_size
        self._blocks: list[Block] = []
        self._channels: dict[int, Channel] = {}
        self._counts: Counter[int] = Counter()
        whole = self._walk()
        if not whole:
            warn("is truncated or was never closed; reading what it holds")
        if not (whole and self._counts and self._counts.keys() <= self._channels.keys()):
            self._counts = Counter(key for block in self._blocks for _, key, _ in self._read(block))

    @abstractmethod
    def _walk(self) -> bool:
        """Find the blocks, and the channels and counts that the index gives. Returns whether the file is whole."""

    @abstractmethod
    def _parse(self, data: bytes) -> Iterator[tuple[int, int, bytes]]:
        """(time, channel id, data) of a block's messages; notes the channels that it defines."""

    def counts(self) -> Counter[Channel]:
        counts: Counter[Channel] = Counter()
        for key, channel in self._channels.items():
            counts[channel] += self._counts[key]
        return counts

    def records(self, topics: Collection[str] | None) -> Iterator[Record]:
        """In order of time, then of writing. Only blocks that overlap in time are in memory together."""
        waiting: list[tuple[int, int, int, Channel, bytes]] = []
        for block in [*sorted(self._blocks), None]:
            while waiting and (block is None or waiting[0][0] < block.time):
                time, _, _, channel, data = heapq.heappop(waiting)
                yield Record(time, channel, data)
            if block is not None:
                for index, (time, key, data) in enumerate(self._read(block)):
                    if key in self._channels and (topics is None or self._channels[key].topic in topics):
                        heapq.heappush(waiting, (time, block.offset, index, self._channels[key], data))

    def close(self) -> None:
        self._file.close()

    def _bytes(self, offset: int, size: int) -> bytes:
        """Fewer than `size` at the end of the file."""
        size = max(0, min(size, self._size - offset))
        if size > MAX_RECORD_BYTES:
            raise Damaged(f"a record is larger than the limit of {MAX_RECORD_BYTES:,} bytes")
        self._file.seek(min(offset, self._size))
        return self._file.read(size)

    def _read(self, block: Block) -> Iterator[tuple[int, int, bytes]]:
        try:
            yield from self._parse(self._bytes(block.offset, block.size))
        except PARSE_ERRORS as error:
            if block.offset + block.size <= self._size:
                self._warn(f"has a damaged chunk at byte {block.offset:,} ({error}); reading on after it")
