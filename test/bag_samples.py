"""Small bags in every format, written by `rosbags` and so independently of the readers under test."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from dclmb_ros.bags.messages import TRANSFORMS, standard_types
from dclmb_ros.messages.reading.tables import DATATYPES
from dclmb_ros.messages.ros_input import CLOUD, ODOMETRY, RADAR_SCAN
from dclmb_ros.settings import build
from dclmb_ros.vehicle.config import FleetConfig

TYPES = standard_types().types
SECOND = 10**9
EPOCH = 1_760_000_000 * SECOND
FLEET = {"vehicles": {"car": {"id": 1, "odometry": "/car/odom", "radars": [{"topic": "/car/radar"}]}}}
FORMS = (
    "mcap",
    "mcap-storage",
    "mcap-file",
    "mcap-message",
    "db3",
    "db3-file",
    "db3-message",
    "bag",
    "bag-bz2",
    "bag-lz4",
)


def fleet(data=FLEET):
    return build(FleetConfig, data)


def geometry(name, *values):
    return TYPES[f"geometry_msgs/msg/{name}"](*values)


def header(stamp, frame):
    return TYPES["std_msgs/msg/Header"](TYPES["builtin_interfaces/msg/Time"](*divmod(stamp, SECOND)), frame)


def cloud(stamp=EPOCH, frame="radar", dtype=None, height=1, row_padding=0, **columns):
    dtype = np.dtype(dtype or [(name, "<f4") for name in columns])
    table = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        table[name] = values
    codes = {kind: code for code, kind in DATATYPES.items()}
    fields = [
        TYPES["sensor_msgs/msg/PointField"](n, at, codes[kind.str[1:]], 1) for n, (kind, at) in dtype.fields.items()
    ]
    big = any(kind.str[0] == ">" for kind, _ in dtype.fields.values())
    width, raw = len(table) // height, table.tobytes()
    row = width * dtype.itemsize
    data = np.frombuffer(
        b"".join(raw[i * row : (i + 1) * row] + b"\xff" * row_padding for i in range(height)), np.uint8
    )
    return TYPES[CLOUD](
        header(stamp, frame), height, width, fields, big, dtype.itemsize, row + row_padding, data, False
    )


def radar_scan(returns, stamp=EPOCH):
    return TYPES[RADAR_SCAN](header(stamp, "radar"), [TYPES["radar_msgs/msg/RadarReturn"](*r, 0.0) for r in returns])


def odometry(stamp=EPOCH, x=0.0, xyzw=(0, 0, 0, 1), linear=(0, 0, 0), angular=(0, 0, 0), covariance=None, frames=None):
    parent, child = frames or ("map", "base_link")
    pose = geometry("Pose", geometry("Point", x, 0.0, 0.0), geometry("Quaternion", *xyzw))
    twist = geometry("Twist", geometry("Vector3", *linear), geometry("Vector3", *angular))
    pose = geometry("PoseWithCovariance", pose, np.zeros(36) if covariance is None else covariance)
    return TYPES[ODOMETRY](header(stamp, parent), child, pose, geometry("TwistWithCovariance", twist, np.zeros(36)))


def transforms(*links):
    """Each link is (parent, child, (x, y, z), (x, y, z, w))."""
    poses = [geometry("Transform", geometry("Vector3", *t), geometry("Quaternion", *q)) for *_, t, q in links]
    stamped = [geometry("TransformStamped", header(EPOCH, a), b, p) for (a, b, *_), p in zip(links, poses, strict=True)]
    return TYPES[TRANSFORMS](stamped)


def yawed(degrees):
    return 0.0, 0.0, math.sin(math.radians(degrees) / 2), math.cos(math.radians(degrees) / 2)


def drive(steps=20, stamps=EPOCH, received=EPOCH, prefix="/car", doppler="range_rate", sign=1):
    """(receive time, topic, message) at 10 Hz: a car at x = 5 t follows an object at (20 + 7 t, 3)."""
    for step in range(steps):
        t, elapsed = step / 10, step * SECOND // 10
        gap = 20 + 2 * t
        yield received + elapsed, f"{prefix}/odom", odometry(stamps + elapsed, 5 * t, linear=(5, 0, 0))
        columns = {"x": [gap], "y": [3], "z": [0], doppler: [sign * 2 * gap / math.hypot(gap, 3)]}
        yield received + elapsed + 2_000_000, f"{prefix}/radar", cloud(stamps + elapsed, **columns)


def write_bag(path, messages, form="mcap"):
    """Returns the bag's path. A message may be bytes, on a topic that has had a proper one."""
    storage, _, compression = form.partition("-")
    if storage == "bag":
        return _write_ros1(path.with_suffix(".bag"), messages, compression)
    plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
    writer, store, connections = rosbag2.Writer(path, version=9, storage_plugin=plugin), standard_types(), {}
    writer.set_compression(rosbag2.CompressionMode[compression.upper() or "NONE"], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for time, topic, message in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            data = message if isinstance(message, bytes) else store.serialize_cdr(message, message.__msgtype__)
            writer.write(connections[topic], time, data)
    return path


def _write_ros1(path, messages, compression):
    noetic, writer, connections = get_typestore(Stores.ROS1_NOETIC), rosbag1.Writer(path), {}
    noetic.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS))
    writer.chunk_threshold = 8000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    with writer:
        for time, topic, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=noetic)
            writer.write(
                connections[topic],
                time,
                standard_types().cdr_to_ros1(standard_types().serialize_cdr(message, kind), kind),
            )
    return path


def data_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.name != "metadata.yaml")
