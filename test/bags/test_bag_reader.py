import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import yaml
from bag_samples import EPOCH, FORMS, SECOND, cloud, data_file, drive, write_bag

from dclmb_ros.bags.messages import deserialise
from dclmb_ros.bags.reader import open_bags
from dclmb_ros.errors import BadMessage, InputError


def read(path):
    warnings = []
    (bag,) = open_bags([path], warnings.append)
    return list(bag.records()), "\n".join(warnings)


def listing(records):
    return [(record.time, record.channel.topic) for record in records]


def noise(count, returns=500):
    """Scans that do not compress."""
    random = np.random.default_rng(0)
    for step in range(count):
        yield EPOCH + step, "/radar", cloud(EPOCH + step, x=random.random(returns), y=random.random(returns))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_as_a_folder_a_bare_file_and_without_metadata(tmp_path, form):
    bag = write_bag(tmp_path / "b", drive(), form)
    bag = bag.rename(tmp_path / f"my drive #1? 100%{bag.suffix}")
    for path in (bag, data_file(bag)):
        records, warnings = read(path)
        assert listing(records) == [message[:2] for message in drive()] and not warnings
        assert deserialise(records[-2]).pose.pose.position.x == 9.5
    if bag.is_dir():
        (bag / "metadata.yaml").unlink()
        records, warnings = read(bag)
        assert len(records) == 40 and "without it" in warnings


@pytest.mark.parametrize("form", ["mcap", "db3", "bag"])
def test_messages_written_out_of_order_are_read_in_order(tmp_path, form):
    messages = list(noise(600))
    records, _ = read(write_bag(tmp_path / "b", messages[1::2] + messages[::2], form))
    assert listing(records) == [message[:2] for message in messages]


@pytest.mark.parametrize("options", [{"use_chunking": False}, {"use_statistics": False, "repeat_channels": False}, {}])
def test_mcap_files_of_the_reference_writer(tmp_path, options):
    writers = pytest.importorskip("mcap.writer")
    records, _ = read(write_bag(tmp_path / "source", drive()))
    with (tmp_path / "b.mcap").open("wb") as file:
        writer = writers.Writer(file, chunk_size=3000, compression=writers.CompressionType.LZ4, **options)
        writer.start("ros2")
        keys = {
            c: writer.register_channel(c.topic, "cdr", writer.register_schema(c.type, "ros2msg", c.definition.encode()))
            for c in {record.channel for record in records}
        }
        for record in reversed(records):
            writer.add_message(keys[record.channel], record.time, record.data, record.time)
        writer.finish()
    assert read(tmp_path / "b.mcap") == (records, "")


@pytest.mark.parametrize("form", FORMS)
def test_a_truncated_file_gives_what_it_holds_and_says_so(tmp_path, form):
    bag = write_bag(tmp_path / "b", noise(400), form)
    whole, _ = read(bag)
    file = data_file(bag)
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    for path in (bag, file):
        records, warnings = read(path)
        assert 180 < len(records) < 260 and records == whole[: len(records)]
        assert "truncated" in warnings
        assert path.is_file() or f"read only {len(records)} of the 400" in warnings


def test_a_ros1_bag_whose_recorder_was_killed(tmp_path):
    bag = write_bag(tmp_path / "b", drive(), "bag")
    data = bytearray(bag.read_bytes())
    position = data.index(b"index_pos=") + 10
    end = int.from_bytes(data[position : position + 8], "little")
    data[position : position + 8] = bytes(8)
    bag.rename(tmp_path / "b.bag.active").write_bytes(data[:end])
    records, warnings = read(tmp_path)
    assert len(records) == 40 and "never closed" in warnings


def test_messages_left_in_the_write_ahead_log_are_read(tmp_path):
    file = data_file(write_bag(tmp_path / "b", drive(), "db3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages SELECT id + 40, topic_id, timestamp + 1, data FROM messages")
        database.commit()
        shutil.copytree(tmp_path / "b", tmp_path / "crashed", ignore=shutil.ignore_patterns("*.yaml"))
    assert len(read(tmp_path / "crashed")[0]) == 80


def test_reading_goes_on_after_a_damaged_chunk(tmp_path):
    file = data_file(write_bag(tmp_path / "b", noise(600), "mcap-storage"))
    file.write_bytes(file.read_bytes().replace(b"\x28\xb5\x2f\xfd", b"oops", 1))
    records, warnings = read(file)
    assert records[-1].time == EPOCH + 599
    assert "damaged chunk" in warnings and f"read only {len(records)} of the 600" in warnings


@pytest.mark.parametrize("form", ["mcap", "mcap-storage", "db3", "db3-file", "bag", "bag-lz4"])
def test_random_damage_is_reported_and_never_crashes(tmp_path, form):
    file = data_file(write_bag(tmp_path / "b", drive(6), form))
    original, random, survivors = np.fromfile(file, np.uint8), np.random.default_rng(1), 0
    for trial in range(30):
        data = original[: random.integers(len(original))] if trial % 3 == 0 else original.copy()
        data[random.integers(len(data), size=trial // 4)] = random.integers(256, size=trial // 4)
        data.tofile(file)
        try:
            for record in read(file)[0]:
                survivors += deserialise(record) is not None
        except (InputError, BadMessage):
            continue
    assert survivors


def split_bag(folder, parts):
    folder.mkdir()
    for part in range(parts):
        source = write_bag(folder.parent / f"part{part}", drive(2, EPOCH + part * SECOND, EPOCH + part * SECOND))
        data_file(source).rename(folder / f"drive_{part}.mcap")
    metadata = yaml.safe_load((source / "metadata.yaml").read_text())
    information = metadata["rosbag2_bagfile_information"]
    information |= {"relative_file_paths": [f"drive_{part}.mcap" for part in range(parts)], "message_count": 4 * parts}
    for topic in information["topics_with_message_count"]:
        topic["message_count"] = 2 * parts
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return folder


def test_split_bags_with_a_lost_part_or_broken_metadata(tmp_path):
    bag = split_bag(tmp_path / "drive", 12)
    whole, warnings = read(bag)
    assert len(whole) == 48 and not warnings
    (bag / "drive_3.mcap").rename(bag / "drive_12.mcap")
    _, warnings = read(bag)
    assert "drive_3.mcap" in warnings and "read only 44 of the 48" in warnings and "does not list drive_12" in warnings
    (bag / "drive_12.mcap").rename(bag / "drive_3.mcap")
    for text in ("", "rosbag2_bagfile_information: {version: 5}", "a: [b"):
        (bag / "metadata.yaml").write_text(text)
        records, warnings = read(bag)
        assert records == whole and "metadata.yaml" in warnings


def test_what_is_no_bag_is_named(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "empty.mcap").touch()
    (tmp_path / "text.db3").write_text("time,x,y\n")
    causes = {
        "absent": "does not exist",
        "empty": "holds no metadata",
        "empty.mcap": "is empty",
        "text.db3": "is no MCAP",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)
    bag = write_bag(tmp_path / "b", drive(1))
    with pytest.raises(InputError, match="given twice"):
        open_bags([bag, data_file(bag)], print)


@pytest.mark.parametrize("form", ["mcap-storage", "db3-file", "bag"])
def test_memory_does_not_hold_the_bag(tmp_path, form):
    path = write_bag(tmp_path / "b", noise(600, returns=5000), form)
    tracemalloc.start()
    size = sum(len(record.data) for record in open_bags([path], print)[0].records())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size > 24e6 and peak < 6e6
