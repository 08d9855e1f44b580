"""rosbag2's sqlite3 files, of any schema version."""

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from dclmb_ros.bags.storage import Channel, Record, Warn, absolute

MAGIC = b"SQLite format 3\0"
_ERRORS = (sqlite3.DatabaseError, UnicodeError)


class SqliteFile:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._warn = warn
        self._channels: dict[int, Channel] = {}
        # After a crash the newest messages are in the write-ahead log, which an immutable connection does not read.
        log = path.with_name(path.name + "-wal")
        if not (log.is_file() and log.stat().st_size and self._connect(path, "mode=ro", "its -wal file")):
            self._connect(path, "immutable=1", "its table of topics")

    def _connect(self, path: Path, mode: str, part: str) -> bool:
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)
        try:
            self._database.execute("PRAGMA writable_schema = ON")  # Else SQLite refuses a truncated file outright.
            self._channels = self._read_channels()
        except _ERRORS as error:
            self._warn(f"is truncated or damaged: {part} cannot be read ({error})")
            self._database.close()
            return False
        return True

    def _read_channels(self) -> dict[int, Channel]:
        definitions = {}
        with suppress(*_ERRORS):  # Bags from before Iron have no such table.
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(self._database.execute(query))
        rows = self._database.execute("SELECT id, name, type, serialization_format FROM topics")
        return {
            key: Channel(absolute(str(name)), str(kind), str(form), str(definitions.get(kind, "")))
            for key, name, kind, form in rows
        }

    def counts(self) -> Counter[Channel]:
        counts = Counter(dict.fromkeys(self._channels.values(), 0))
        with suppress(*_ERRORS):  # `records` reports the damage.
            for (key,) in self._database.execute("SELECT topic_id FROM messages"):
                if key in self._channels:
                    counts[self._channels[key]] += 1
        return counts

    def records(self, topics: Collection[str] | None) -> Iterator[Record]:
        """In order of time. Where the index of times is damaged, the rest follows in order of writing."""
        keys = [str(key) for key, channel in self._channels.items() if topics is None or channel.topic in topics]
        condition = f"WHERE topic_id IN ({', '.join(keys)}) AND (timestamp, id) > (?, ?)"
        last = (-(2**63), 0)
        for rest in (f"{condition} ORDER BY timestamp, id", f"NOT INDEXED {condition} ORDER BY id") if keys else ():
            try:
                query = f"SELECT timestamp, id, topic_id, data FROM messages {rest}"
                for time, row, key, data in self._database.execute(query, last):
                    if not (isinstance(time, int) and isinstance(data, bytes)):
                        raise sqlite3.DatabaseError("a row holds no message")
                    last = time, row
                    yield Record(time, self._channels[key], data)
                return
            except _ERRORS as error:
                self._warn(f"is truncated or damaged ({error}); reading what it holds")

    def close(self) -> None:
        self._database.close()
