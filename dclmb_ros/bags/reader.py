"""Bags in every form that they arrive in, as one stream of records each."""

import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from dclmb_ros.bags import mcap_file, ros1_file, sqlite_file
from dclmb_ros.bags.storage import ZSTD_MAGIC, ChunkedFile, Record, Warn, absolute, zstd
from dclmb_ros.errors import InputError
from dclmb_ros.textfiles import read_yaml

METADATA = "metadata.yaml"
Storage = ChunkedFile | sqlite_file.SqliteFile
_FORMATS: dict[bytes, type[mcap_file.McapFile | ros1_file.Ros1File | sqlite_file.SqliteFile]] = {
    mcap_file.MAGIC: mcap_file.McapFile,
    ros1_file.MAGIC: ros1_file.Ros1File,
    sqlite_file.MAGIC: sqlite_file.SqliteFile,
}
_FILE_NAME = re.compile(r"(.+?)(?:_(\d+))?\.(?:mcap|db3|bag)(?:\.zstd?|\.active)?", re.IGNORECASE)


class Bag:
    """One recording, in one file or in several that follow each other."""

    def __init__(self, path: Path, files: Sequence[Path], warn: Warn) -> None:
        self.path, self.files = path, files
        self.types: dict[str, str] = {}
        """Each topic's message type."""
        self.declared: Counter[str] = Counter()
        """Each topic's number of messages, according to the metadata or the files' indexes."""
        self._warn, self._said = warn, set[str]()

    def declare(self, topic: str, kind: str, count: int) -> None:
        self.types.setdefault(topic, kind)
        self.declared[topic] += count

    def declare_from_files(self) -> None:
        for storage in self._storages():
            for channel, count in storage.counts().items():
                self.declare(channel.topic, channel.type, count)

    def records(self, topics: Collection[str] | None = None) -> Iterator[Record]:
        """The messages on `topics`, or all. Ends with a warning if they are fewer than declared."""
        read: Counter[str] = Counter()
        for storage in self._storages():
            for record in storage.records(topics):
                read[record.channel.topic] += 1
                yield record
        declared = Counter({topic: n for topic, n in self.declared.items() if topics is None or topic in topics})
        if missing := declared - read:
            worst = ", ".join(f"{count:,} on {topic}" for topic, count in missing.most_common(3))
            self._say(
                f"{self.path}: read only {read.total():,} of the {declared.total():,} messages that it declares; "
                f"missing are {worst}{' and more' if len(missing) > 3 else ''}"
            )

    def _storages(self) -> Iterator[Storage]:
        for file in self.files:
            try:
                with _open(file, lambda text, file=file: self._say(f"{file} {text}")) as storage:  # type: ignore[misc]
                    yield storage
            except InputError as error:
                if len(self.files) == 1:
                    raise
                self._say(f"{error}; going on without it")

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warn(text)


def open_bags(paths: Sequence[Path], warn: Warn) -> list[Bag]:
    """The bags at `paths`: rosbag2 folders, single files, or folders of files without metadata."""
    bags = [bag for path in paths for bag in _find(Path(path), warn)]
    files = Counter(file.resolve() for bag in bags for file in bag.files)
    if twice := [file for file, count in files.items() if count > 1]:
        raise InputError(f"{twice[0]} is given twice")
    return bags


def _find(path: Path, warn: Warn) -> list[Bag]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.name == METADATA:
        path = path.parent
    if not path.is_dir():
        return [_from_files(path, [path], warn)]
    groups = _file_groups(path)
    if not groups and not (path / METADATA).exists():
        if (path / "bag").is_dir():
            return _find(path / "bag", warn)
        inside = ", ".join(str(file.parent) for file in sorted(path.glob(f"*/{METADATA}"))[:20])
        hint = f"; the bags inside it are {inside}" if inside else ""
        raise InputError(f"{path} is no bag: it holds no {METADATA} and no .mcap, .db3 or .bag file{hint}")
    try:
        return [_from_metadata(path, [file for group in groups for file in group], warn)]
    except InputError as error:
        if not groups:
            raise
        warn(f"{error}; reading the files in {path} without it")
    return [_from_files(path if len(groups) == 1 else files[0], files, warn) for files in groups]


def _file_groups(folder: Path) -> list[list[Path]]:
    """The folder's bag files. Those that differ only in their number, as in `drive_0` and `drive_1`, are one bag."""
    groups: dict[str, dict[int, Path]] = defaultdict(dict)
    for file in sorted(folder.iterdir()):  # Of `x.db3` and an unfinished `x.db3.zstd`, the first is taken.
        if file.is_file() and not file.name.startswith(".") and (match := _FILE_NAME.fullmatch(file.name)):
            groups[match[1]].setdefault(int(match[2] or -1), file)
    return [[group[number] for number in sorted(group)] for group in groups.values()]


def _from_files(path: Path, files: Sequence[Path], warn: Warn) -> Bag:
    bag = Bag(path, files, warn)
    bag.declare_from_files()
    return bag


def _from_metadata(folder: Path, present: Sequence[Path], warn: Warn) -> Bag:
    data = read_yaml(folder / METADATA)
    try:
        information = data["rosbag2_bagfile_information"]
        files = [folder / Path(name.replace("\\", "/")).name for name in information["relative_file_paths"]]
        bag = Bag(folder, files, warn)
        for entry in information["topics_with_message_count"]:
            topic = entry["topic_metadata"]
            bag.declare(absolute(topic["name"]), str(topic["type"]), int(entry["message_count"]))
        total = int(information["message_count"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder / METADATA} is no complete rosbag2 metadata ({error!r})") from None
    if not any(file.is_file() for file in files):
        raise InputError(f"{folder / METADATA} lists no file that exists ({', '.join(f.name for f in files[:3])})")
    if total > bag.declared.total():
        warn(f"{folder / METADATA} declares {total:,} messages, but only {bag.declared.total():,} on its topics")
    listed = {file.name.removesuffix(".zstd") for file in files}
    if unlisted := [file.name for file in present if file.name.removesuffix(".zstd") not in listed]:
        warn(f"{folder / METADATA} does not list {', '.join(unlisted)}, which is therefore not read")
    return bag


@contextmanager
def _open(path: Path, warn: Warn) -> Iterator[Storage]:
    """A file is known by its first bytes. A compressed one is unpacked to a temporary folder while it is open."""
    with ExitStack() as stack:
        plain = path
        if _head(path).startswith(ZSTD_MAGIC):
            plain = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dclmb_"))) / "unpacked"
            _unpack(path, plain, warn)
        head = _head(plain)
        kind = next((kind for magic, kind in _FORMATS.items() if head.startswith(magic)), None)
        if kind is None:
            raise InputError(f"{path} is {'no MCAP, sqlite3 or ROS 1 (2.0) bag' if head else 'empty or cut too short'}")
        yield stack.enter_context(closing(kind(plain, warn)))


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _unpack(source: Path, target: Path, warn: Warn) -> None:
    try:
        with zstd.open(source, "rb") as packed, target.open("wb") as plain:
            while piece := packed.read1(2**20):
                plain.write(piece)
    except (EOFError, zstd.ZstdError) as error:
        warn(f"is truncated or damaged ({error}); reading what it holds")
    except OSError as error:
        raise OSError(f"cannot unpack {source} to {target.parent}: {error.strerror}; set TMPDIR") from None
