"""ROS 1 bags, format 2.0."""

import struct
from collections.abc import Iterator

from dclmb_ros.bags.storage import PARSE_ERRORS, Block, Channel, ChunkedFile, Damaged, absolute, decompress

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([op]) for op in range(2, 8))


class Ros1File(ChunkedFile):
    def _walk(self) -> bool:
        offset, undescribed, indexed = len(MAGIC), 0, False
        try:
            while offset < self._size:
                length = _number(self._bytes(offset, 4))
                header = _fields(self._bytes(offset + 4, length))
                start, size = offset + 8 + length, _number(self._bytes(offset + 4 + length, 4))
                if header[b"op"] == _BAG_HEADER:
                    undescribed, indexed = _number(header[b"chunk_count"]), any(header[b"index_pos"])
                elif header[b"op"] == _CHUNK:
                    size = size or self._size - start  # The recorder fills in the size when it ends a chunk.
                    self._blocks.append(Block(2**63, offset, start + size - offset))
                elif header[b"op"] == _INDEX and self._blocks:
                    self._note_index(_number(header[b"conn"]), self._bytes(start, size))
                elif header[b"op"] == _CONNECTION:
                    self._note_connection(header, self._bytes(start, size))
                undescribed -= header[b"op"] == _CHUNK_INFO
                offset = start + size
        except PARSE_ERRORS:
            return False
        return indexed and undescribed == 0 and offset == self._size

    def _note_index(self, key: int, entries: bytes) -> None:
        """The index records after a chunk give its messages' times."""
        times = [sec * 1_000_000_000 + nanosec for sec, nanosec in struct.iter_unpack("<II4x", entries)]
        self._counts[key] += len(times)
        self._blocks[-1] = self._blocks[-1]._replace(time=min([self._blocks[-1].time, *times]))

    def _note_connection(self, header: dict[bytes, bytes], body: bytes) -> None:
        fields = _fields(body)
        name = fields[b"type"].decode().replace("/", "/msg/")
        definition = fields[b"message_definition"].decode(errors="replace")
        self._channels[_number(header[b"conn"])] = Channel(
            absolute(header[b"topic"].decode()), name, "ros1", definition
        )

    def _parse(self, data: bytes) -> Iterator[tuple[int, int, bytes]]:
        header, start, _ = _record(data, 0)
        data, offset = decompress(data[start:], header[b"compression"].decode()), 0
        while offset < len(data):
            header, start, offset = _record(data, offset)
            if offset > len(data):
                raise Damaged("a record runs past its end")
            if header[b"op"] == _MESSAGE:
                sec, nanosec = struct.unpack("<II", header[b"time"])
                yield sec * 1_000_000_000 + nanosec, _number(header[b"conn"]), data[start:offset]
            elif header[b"op"] == _CONNECTION:
                self._note_connection(header, data[start:offset])


def _number(data: bytes, offset: int = 0) -> int:
    return struct.unpack_from("<I", data, offset)[0]


def _record(data: bytes, offset: int) -> tuple[dict[bytes, bytes], int, int]:
    """A record's header, and where its body starts and ends."""
    end = offset + 4 + _number(data, offset)
    return _fields(data[offset + 4 : end]), end + 4, end + 4 + _number(data, end)


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(data):
        start, offset = offset + 4, offset + 4 + _number(data, offset)
        name, equals, value = data[start:offset].partition(b"=")
        if not equals or offset > len(data):
            raise Damaged("a header is malformed")
        fields[name] = value
    return fields
