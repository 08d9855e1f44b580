"""A recording: a fleet's inputs as a bag, the fleet.yaml that replays it, and the truth where it is known."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from dclmb_ros.bags.messages import TRANSFORMS
from dclmb_ros.bags.storage import absolute
from dclmb_ros.bags.writer import BagWriter
from dclmb_ros.csvfiles import as_text
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.messages.ros_input import CLOUD, ODOMETRY
from dclmb_ros.messages.ros_output import (
    body_frame,
    encode_odometry,
    encode_scan,
    mount_transforms,
    radar_frame,
    transform,
)
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.config import FleetConfig, RadarConfig, VehicleConfig
from dclmb_ros.vehicle.inputs import Input, Scan

RECORDING_FILES = ("bag", "fleet.yaml", "truth.csv", "errors.csv")


def as_recorded_fleet(fleet: FleetConfig) -> FleetConfig:
    """The fleet that reads what `encode_scan` writes: every convention is undone, and every topic has one owner."""
    vehicles = fleet.vehicles.values()
    uses = Counter(topic for v in vehicles for topic in (v.odometry, *(radar.topic for radar in v.radars)))

    def own(name: str, topic: str) -> str:
        topic = f"/{name}/odom" if topic.rpartition("/")[2] == "tf" else topic
        return topic if topic.startswith("/") and uses[topic] <= 1 else f"/{name}{absolute(topic)}"

    def plain(name: str, radar: RadarConfig) -> RadarConfig:
        mount = replace(radar.mount, pitch_deg=0.0, roll_deg=0.0)
        doppler = "none" if radar.doppler_field.lower() == "none" else "auto"
        model = {field.name: getattr(radar, field.name) for field in fields(RadarModel)}
        return RadarConfig(**model, topic=own(name, radar.topic), mount=mount, doppler_field=doppler, beams=radar.beams)

    def recorded(name: str, vehicle: VehicleConfig) -> VehicleConfig:
        odometry, radars = vehicle.odometry and own(name, vehicle.odometry), (plain(name, r) for r in vehicle.radars)
        return VehicleConfig(
            id=vehicle.id, odometry=odometry, pose=vehicle.pose, radars=tuple(radars), density=vehicle.density
        )

    return replace(fleet, vehicles={name: recorded(name, vehicle) for name, vehicle in fleet.vehicles.items()})


class Recording:
    """A context manager. Writes `out`/bag, fleet.yaml and, from the frames it is given, truth.csv and errors.csv."""

    def __init__(self, out: Path, fleet: FleetConfig) -> None:
        self._out, self._fleet = out, as_recorded_fleet(fleet)
        self._files = ExitStack()
        self._bag = self._files.enter_context(BagWriter(out / "bag"))
        self._tables: dict[str, csv.DictWriter[str]] = {}
        self._started = False
        (out / "fleet.yaml").write_text(self._fleet.to_yaml(), encoding="utf-8")
        for vehicle in self._fleet.vehicles.values():
            if vehicle.odometry:
                self._bag.declare(vehicle.odometry, ODOMETRY)
            for radar in vehicle.radars:
                self._bag.declare(radar.topic, CLOUD)

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, item: Input) -> None:
        """Inputs come in order of `received`. Transforms are written with them, for viewers and `dclmb inspect`."""
        time, name, message = item.received, item.vehicle, item.message
        vehicle, common = self._fleet.vehicles[name], self._fleet.frame_id
        if not self._started:
            self._started = True
            self._bag.write("/tf_static", TRANSFORMS, time, mount_transforms(self._fleet, time))
        if isinstance(message, Scan):
            data = encode_scan(message, radar_frame(name, item.radar))
            self._bag.write(vehicle.radars[item.radar].topic, CLOUD, time, data)
        elif vehicle.odometry:
            self._bag.write(vehicle.odometry, ODOMETRY, time, encode_odometry(message, common, body_frame(name)))
            moving = transform(message.time, common, body_frame(name), *message.pose.position, message.pose.yaw)
            self._bag.write("/tf", TRANSFORMS, time, {"transforms": [moving]})

    def add_truth(self, frame: TruthFrame) -> None:
        states = np.column_stack([frame.position, frame.velocity, frame.yaw]).tolist()
        for row, name in enumerate(frame.ids):
            cells = {"id": as_text(name), **_cells(("x", "y", "vx", "vy", "yaw"), states[row])}
            if frame.size is not None:
                cells |= _cells(("length", "width"), frame.size[row].tolist())
            if frame.classes is not None:
                cells["class"] = frame.classes[row]
            if frame.seen_by is not None:
                cells["seen_by"] = " ".join(frame.seen_by[row])
            self._write("truth.csv", frame.time, cells)
        for name, error in frame.errors.items():
            self._write("errors.csv", frame.time, {"vehicle": name, **_cells(error._fields, error, digits=6)})

    def _write(self, name: str, time: float, cells: dict[str, str]) -> None:
        if name not in self._tables:
            file = self._files.enter_context((self._out / name).open("w", encoding="utf-8", newline=""))
            self._tables[name] = csv.DictWriter(file, ["time", *cells], lineterminator="\n")
            self._tables[name].writeheader()
        self._tables[name].writerow({"time": float(time), **cells})


def _cells(names: Sequence[str], values: Sequence[float], digits: int = 4) -> dict[str, str]:
    return {name: "" if math.isnan(v) else f"{v:.{digits}f}" for name, v in zip(names, values, strict=True)}
