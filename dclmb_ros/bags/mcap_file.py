"""MCAP files, as specified at https://mcap.dev/spec."""

import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from dclmb_ros.bags.storage import PARSE_ERRORS, Block, Channel, ChunkedFile, Damaged, Warn, absolute, decompress

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS = 2, 3, 4, 5, 6, 11
_PREFIX = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_BLOCK_BYTES = 2**20


class McapFile(ChunkedFile):
    def __init__(self, path: Path, warn: Warn) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        super().__init__(path, warn)

    def _walk(self) -> bool:
        offset, loose = len(MAGIC), False
        try:
            while True:
                head = self._bytes(offset, _PREFIX.size + _MESSAGE_HEAD.size)
                opcode, length = _PREFIX.unpack_from(head)
                size = _PREFIX.size + length
                if opcode in (0, _FOOTER):
                    return opcode == _FOOTER
                if opcode == _CHUNK:
                    self._blocks.append(Block(struct.unpack_from("<Q", head, _PREFIX.size)[0], offset, size))
                elif opcode == _MESSAGE:
                    self._add_loose(Block(_MESSAGE_HEAD.unpack_from(head, _PREFIX.size)[1], offset, size), loose)
                elif opcode in (_SCHEMA, _CHANNEL, _STATISTICS):
                    self._note(opcode, self._bytes(offset + _PREFIX.size, length))
                offset, loose = offset + size, opcode == _MESSAGE
        except PARSE_ERRORS:
            return False

    def _add_loose(self, message: Block, follows_another: bool) -> None:
        """Messages outside chunks are gathered into blocks of about a chunk's size."""
        if follows_another and self._blocks[-1].size < _BLOCK_BYTES:
            last = self._blocks.pop()
            message = Block(min(last.time, message.time), last.offset, last.size + message.size)
        self._blocks.append(message)

    def _parse(self, data: bytes) -> Iterator[tuple[int, int, bytes]]:
        data, whole = _unpack_chunk(data) if data[0] == _CHUNK else (data, True)
        offset = 0
        while offset < len(data):
            opcode, length = _PREFIX.unpack_from(data, offset)
            start, offset = offset + _PREFIX.size, offset + _PREFIX.size + length
            if offset > len(data):
                raise Damaged("a record runs past its end")
            if opcode == _MESSAGE:
                key, time = _MESSAGE_HEAD.unpack_from(data, start)
                yield time, key, data[start + _MESSAGE_HEAD.size : offset]
            else:
                self._note(opcode, data[start:offset])
        if not whole:
            raise Damaged("it is shorter than declared")

    def _note(self, opcode: int, body: bytes) -> None:
        if opcode == _SCHEMA:
            name, _, definition = _texts(body, 2, 3)
            self._schemas[struct.unpack_from("<H", body)[0]] = name, definition
        elif opcode == _CHANNEL:
            key, schema = struct.unpack_from("<HH", body)
            topic, encoding = _texts(body, 4, 2)
            name, definition = self._schemas.get(schema, ("unknown", ""))
            name = name.replace("/", "/msg/") if name.count("/") == 1 else name
            self._channels[key] = Channel(absolute(topic), name, encoding, definition)
        elif opcode == _STATISTICS:
            (length,) = struct.unpack_from("<I", body, 42)
            self._counts = Counter(dict(struct.iter_unpack("<HQ", body[46 : 46 + length])))


def _unpack_chunk(record: bytes) -> tuple[bytes, bool]:
    """A chunk's records, and whether all are there."""
    size, checksum, name_length = struct.unpack_from("<QII", record, _PREFIX.size + 16)
    name_end = _PREFIX.size + 32 + name_length
    (length,) = struct.unpack_from("<Q", record, name_end)
    data = decompress(record[name_end + 8 : name_end + 8 + length], record[name_end - name_length : name_end].decode())
    if len(data) == size and checksum not in (0, zlib.crc32(data)):
        raise Damaged("wrong checksum")
    return data, len(data) == size


def _texts(body: bytes, offset: int, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
        if end > len(body):
            raise Damaged("a text runs past its record")
        texts.append(body[offset + 4 : end].decode(errors="replace"))
        offset = end
    return texts
