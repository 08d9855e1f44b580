"""One sensor's messages as whole scans in its own frame, with the Doppler that the filter expects."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.reading.frames import VehicleFrames
from dclmb_ros.messages.reading.locator import Locator
from dclmb_ros.messages.reading.points import Points
from dclmb_ros.messages.reading.poses import level_rotation
from dclmb_ros.messages.reading.sensors import RadarDecoder
from dclmb_ros.messages.ros_input import frame_of, single_precision, stamp_of
from dclmb_ros.settings import to_data
from dclmb_ros.vehicle.config import VehicleConfig
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.clocks import StampClock
from dclmb_ros.vehicle.conventions.coverage import BeamCheck, OverheadCheck
from dclmb_ros.vehicle.conventions.doppler import Convention, DopplerConverter, Echoes
from dclmb_ros.vehicle.conventions.doppler_check import DopplerCheck
from dclmb_ros.vehicle.conventions.own_motion import OwnMotionCheck
from dclmb_ros.vehicle.conventions.parts import Assembler, PartsCheck
from dclmb_ros.vehicle.inputs import Scan, as_complex, each_attribute, turned
from dclmb_ros.vehicle.sensor_config import Mount

MOUNT_SHIFT, MOUNT_TURN_DEG = 0.5, 3.0  # by which a stated mount may differ from the transforms without a word
LOOK_UP_AGAIN = 2.0  # s, for a mount that is stated or static


class Scanner:
    def __init__(
        self, vehicle: VehicleConfig, index: int, frames: VehicleFrames, locator: Locator, health: Health
    ) -> None:
        self._radar = radar = vehicle.radars[index]
        self._moves, self._frames, self._locator, self._health = bool(vehicle.odometry), frames, locator, health
        self._decoder, self._doppler = RadarDecoder(radar, health), DopplerConverter(radar)
        self._assembler = Assembler(radar.scan_duration)
        self.clock = StampClock(radar.clock == "device", radar.time_offset)
        self._parts_check, self._beam_check = PartsCheck(radar.topic), BeamCheck(radar.topic)
        self._overhead_check, self._doppler_check = OverheadCheck(radar.topic), DopplerCheck(radar.topic)
        self._motion_check = OwnMotionCheck(radar.topic, stated=vehicle.pose is not None)
        self._in_degrees = False
        self.frame, self.mount = "", radar.mount
        self._looked_up, self._between = -math.inf, ("", "")
        self._by_transforms: Mount | None = None

    @property
    def due(self) -> float:
        return self._assembler.due

    def add(self, message: Any, now: float) -> list[Scan]:
        """Raises BadMessage."""
        points, stamp, frames = self._decoder.points(message), stamp_of(message), self._frames
        time, self.frame = self.clock.time(stamp, now), frame_of(message)
        self._in_degrees |= points.widest_azimuth > math.tau * 1.01
        frames.note_sensor(self.frame)
        if frames.is_world(self.frame):
            if (seen := self._from_world(points, time or now, now)) is None:
                return []
            scan = self._decoder.level(time, seen, Mount())
        else:
            if self._moves and not self._find_mount(time or math.inf, now):
                return []
            scan = self._decoder.level(time, points, self.mount)
        if self._radar.max_height is None:
            self._overhead_check.add(self._decoder.heights)
        if not self._radar.scan_duration:
            self._parts_check.add(time or now, now, scan)
        if self.mount is not self._radar.mount:
            scan = replace(scan, mount=self.mount)
        return [self._finished(whole, now) for whole in self._assembler.add(scan, now)]

    def flush(self, now: float) -> list[Scan]:
        return [self._finished(whole, now) for whole in self._assembler.flush(now)]

    def advice(self, final: bool) -> list[Advice]:
        """A check that rests on another says nothing until that one is content."""
        if self._in_degrees:
            return [Advice(f"the azimuths on {self._radar.topic} are too large for radians", {"angle_unit": "deg"})]
        if first := self._mount_advice() or self._parts_check.advice():
            return [first]
        doppler = self._motion_check.advice() or self._doppler_check.advice(final)
        return list(filter(None, [doppler, self._beam_check.advice(final), self._overhead_check.advice(final)]))

    def _find_mount(self, time: float, now: float) -> bool:
        """Returns False while it is worth waiting for. A stated mount is only compared with the transforms."""
        frames, stated = self._frames, self._radar.mount.stated
        if abs(now - self._looked_up) < LOOK_UP_AGAIN and self._between == (frames.body, self.frame):
            return True
        settled = frames.is_settled(self.frame)
        self._by_transforms = frames.mount(self.frame, time, quietly=stated) if settled or not stated else None
        if stated or settled:
            self._looked_up, self._between = now, (frames.body, self.frame)
        if stated:
            return True
        if self._by_transforms:
            self.mount = self._by_transforms
        elif frames.awaiting(now) and self.frame:
            return False
        elif frames.tree.links:
            problem = f"no transform leads from the vehicle to '{self.frame}', the frame of {self._radar.topic}"
            self._health.warn(
                f"mount {self._radar.topic}", f"{problem}, so it is taken to sit at the origin; set mount"
            )
        return True

    def _mount_advice(self) -> Advice | None:
        """Some drivers name the body's frame though their returns are in the sensor's, so that is not judged."""
        stated, found = self._radar.mount, self._by_transforms
        if found is None or not stated.stated or len(set(self._between)) == 1:
            return None
        turn = math.remainder(found.yaw_deg - stated.yaw_deg, 360)
        if math.hypot(found.x - stated.x, found.y - stated.y) < MOUNT_SHIFT and abs(turn) < MOUNT_TURN_DEG:
            return None
        return Advice(
            f"the transforms put {self._radar.topic} elsewhere than its mount does", {"mount": to_data(found)}
        )

    def _sensor_at(self, time: float) -> Pose | None:
        pose, mount = self._locator.pose_at(time), self.mount
        return pose and pose.mounted(mount.x, mount.y, math.radians(mount.yaw_deg))

    def _from_world(self, points: Points, time: float, now: float) -> Points | None:
        """Detections that are given in the map's or the odometry's frame, as the sensor sees them."""
        frames, sensor = self._frames, self._sensor_at(time)
        if sensor is None:
            if frames.starting(now):
                return None
            raise BadMessage("no_pose", f"{self._radar.topic} is in '{self.frame}', and the vehicle's pose is unknown")
        origin = frames.tree.between(frames.common, self.frame, time)
        origin = np.eye(4) if origin is None else origin
        offset = origin[:3, :3] @ points.position + (origin[:3, 3] - (*sensor.position, self._locator.height))[:, None]
        attributes = turned(points.attributes, math.atan2(origin[1, 0], origin[0, 0]) - sensor.yaw)
        return replace(points, position=np.array(level_rotation(-sensor.yaw)) @ offset, attributes=attributes)

    def _finished(self, scan: Scan, now: float) -> Scan:
        radar, time, velocity = self._radar, scan.time or now, scan.attributes.velocity
        if not radar.beams:
            self._beam_check.add(scan.points)
        if scan.range_rate is None and velocity is None:
            return scan
        compensated = self._decoder.type.over_ground if radar.doppler_compensated is None else radar.doppler_compensated
        sensor, mount_yaw = self._sensor_at(time), math.radians(self.mount.yaw_deg)
        if sensor:
            self._check_doppler(scan, time, sensor, compensated)
        if (converted := self._doppler.convert(scan, time, sensor, mount_yaw, compensated)) is scan:
            return scan
        rate = None if converted.range_rate is None else single_precision(converted.range_rate)
        return replace(converted, range_rate=rate, attributes=each_attribute(converted.attributes, single_precision))

    def _check_doppler(self, scan: Scan, time: float, sensor: Pose, compensated: bool) -> None:
        radar, wanted = self._radar, self._doppler_check.wants(time)
        if self._moves and not wanted:
            return
        offset, velocity = as_complex(scan.points), scan.attributes.velocity
        with np.errstate(all="ignore"):
            rate = (
                np.asarray(scan.range_rate)
                if velocity is None
                else (as_complex(velocity) / offset).real * np.abs(offset)
            )
            if not self._moves:
                self._motion_check.add(scan.points, rate)
            if wanted:
                configured = Convention(radar.doppler_sign, compensated, radar.doppler_kind, radar.doppler_wrap)
                echoes = Echoes.of(offset, radar.doppler_sign * rate, sensor, math.radians(self.mount.yaw_deg))
                self._doppler_check.add(time, echoes, configured, vectors=velocity is not None)
