"""One short drive, written in the many ways that real drivers and localisers would write it."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from bag_samples import EPOCH, SECOND, cloud, write_bag
from rosbags.interfaces import Nodetype
from rosbags.typesys import get_types_from_msg

from dclmb_ros.bags.messages import standard_types
from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main
from dclmb_ros.errors import Health
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.intake import Intake

STORE = standard_types()
DURATION, SPEED, YAW, MOUNT = 4.0, 12.0, 2.0, (3.0, 0.5, math.radians(15))
START = Pose(300.0, 150.0, YAW, SPEED * math.cos(YAW), SPEED * math.sin(YAW), 0.04)
POSTS = [(complex(17 + 11.3 * n, (13, -9)[n % 2]), 0) for n in range(9)]
TRAFFIC = [(22 + 1j, 14), (45 + 5j, 8), (75 + 9j, -10), (110 + 12j, -11), (60 - 3j, 17)]
THINGS = np.array(POSTS + TRAFFIC) * cmath.exp(1j * YAW) + (complex(*START.position), 0)
"""Where each starts, and its velocity."""


def define(name, fields):
    STORE.register(get_types_from_msg(fields.replace("; ", "\n"), name.replace("/", "/msg/")))


def make(kind, **given):
    """A message from nested dicts; what is left out is zero."""
    kind = kind if "/msg/" in kind else kind.replace("/", "/msg/")
    return STORE.types[kind](**{name: _value(field, given.get(name)) for name, field in STORE.fielddefs[kind][1]})


def _value(field, given):
    node, detail = field
    if node == Nodetype.BASE:
        return given if given is not None else "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        return make(detail, **given or {})
    element, length = detail
    if element[0] == Nodetype.NAME:
        return [make(element[1], **item) for item in given or ()]
    return np.array([0] * length if given is None else given, element[1][0])


def ns(t):
    return EPOCH + round(t * SECOND)


def head(t, frame):
    sec, nanosec = divmod(ns(t), SECOND)
    return {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}


def point(at, z=0.0):
    return {"x": at.real, "y": at.imag, "z": z}


def turn(yaw):
    return {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def place(t):
    pose = START.after(t)
    return complex(*pose.position), pose.yaw


def ticks(rate, offset=0.0):
    return [step / rate + offset for step in range(round(DURATION * rate) + (not offset))]


def odometry(t, at, yaw, twist=SPEED + 0j, frame="map", child="base_link", z=0.0, yaw_rate=START.yaw_rate):
    pose, motion = (
        {"position": point(at, z), "orientation": turn(yaw)},
        {"linear": point(twist), "angular": {"z": yaw_rate}},
    )
    return make(
        "nav_msgs/Odometry", header=head(t, frame), child_frame_id=child, pose={"pose": pose}, twist={"twist": motion}
    )


def links(t, *given):
    """Each is (parent, child, position, yaw)."""
    stamped = [
        {
            "header": head(t, parent),
            "child_frame_id": child,
            "transform": {"translation": point(at), "rotation": turn(yaw)},
        }
        for parent, child, at, yaw in given
    ]
    return make("tf2_msgs/TFMessage", transforms=stamped)


def stream(topic, message, rate=20, offset=0.0):
    """(receive time, topic, message). `message` takes the time."""
    return [(ns(t + 0.002), topic, message(t)) for t in ticks(rate, offset)]


def plain_poses(topic="/car/odom", rate=20):
    return stream(topic, lambda t: odometry(t, *place(t)), rate)


def mounted(topic="/tf_static", t=0.0, body="base_link", frame="radar"):
    return [(ns(t), topic, links(t, (body, frame, complex(*MOUNT[:2]), MOUNT[2])))]


class Seen(NamedTuple):
    """What the radar sees, in its own frame."""

    t: float
    at: np.ndarray
    relative: np.ndarray
    ground: np.ndarray
    world: np.ndarray

    def radial(self, velocity):
        return (velocity * self.at.conj()).real / abs(self.at)

    @property
    def rate(self):
        return self.radial(self.relative)

    def where(self, keep):
        return Seen(self.t, *(column[keep] for column in self[1:]))

    def cloud(self, late=0.0, frame="radar", **columns):
        columns = {"x": self.at.real, "y": self.at.imag} | (columns or {"range_rate": self.rate})
        return cloud(ns(self.t + late), frame, **columns)


def seen(t):
    sensor, world = START.after(t).mounted(*MOUNT), THINGS[:, 0] + t * THINGS[:, 1]
    back = cmath.exp(-1j * sensor.yaw)
    at, ground = (world - complex(*sensor.position)) * back, THINGS[:, 1] * back
    everything = Seen(t, at, ground - complex(*sensor.velocity) * back, ground, world)
    return everything.where((abs(at) < 90) & (abs(np.angle(at)) < 1.1))


def scans(message=Seen.cloud, topic="/car/radar"):
    """`message` takes what is seen."""
    return stream(topic, lambda t: message(seen(t)), 10, 0.03)


def bag_of(folder, *streams, name="bag"):
    folder.mkdir(exist_ok=True)
    return write_bag(folder / name, sorted((item for items in streams for item in items), key=lambda item: item[0]))


def drafted(folder, *bags, overrides=None):
    assert main(["inspect", *map(str, bags), "--draft-config", str(folder / "fleet.yaml"), "--force"]) == 0
    return load_fleet(folder / "fleet.yaml", overrides)


def at_the_filter(bags, fleet):
    """The scans that reach the first vehicle's filter, and the warnings on their way."""
    warnings, health, (name, vehicle) = [], Health(), next(iter(fleet.vehicles.items()))
    intake, prepared = Intake(vehicle, health), []
    for now, owner, message, radar in read_inputs(bags, fleet, warnings.append):
        if owner == name:
            intake.add(message, now, radar)
            prepared += intake.ready(now)
    return prepared, warnings + health.take_warnings()


def assert_true_to_life(prepared, metres=0.05, rates=0.1, share=1.0, least=38, whole=True):
    """Each detection is where a thing is, and has that thing's speed over the ground."""
    assert len(prepared) >= least
    right = []
    for time, _, detections, _ in prepared:
        truth = seen(time - EPOCH / SECOND)
        gaps = abs((detections.position @ (1, 1j))[:, None] - truth.world)
        assert gaps.min(axis=1).max() < metres and (len(detections) == len(truth.at) or not whole)
        right += list(abs(detections.ground_rate - truth.radial(truth.ground)[gaps.argmin(axis=1)]) < (rates or np.inf))
    assert np.mean(right) >= share
