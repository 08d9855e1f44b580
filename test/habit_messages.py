"""The drive of `habit_kit` as the messages of each source of poses and each type of sensor."""

import cmath
import math

import numpy as np
from habit_kit import MOUNT, START, head, links, make, place, point, stream, turn
from pyproj import Geod

ORIGIN = 280 + 170j, 0.7
"""Of the frame `odom` in `map`."""


def local(t):
    at, yaw = place(t)
    return (at - ORIGIN[0]) * cmath.exp(-1j * ORIGIN[1]), yaw - ORIGIN[1]


def tree(topic="/tf"):
    """A slow, future-dated correction above fast odometry, as localisers publish them."""
    slow = stream(topic, lambda t: links(t + 0.2, ("map", "odom", *ORIGIN)), 1)
    return slow + stream(topic, lambda t: links(t, ("odom", "base_link", *local(t))))


def stamped(kind, t):
    pose = {"position": point(place(t)[0]), "orientation": turn(place(t)[1])}
    return make(f"geometry_msgs/{kind}", header=head(t, "map"), pose=pose if kind == "PoseStamped" else {"pose": pose})


def fix(t, antenna=0j, frame="base_link", status=0):
    at, yaw = place(t)
    at += antenna * cmath.exp(1j * yaw)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(11.0, 48.0, 90 - math.degrees(cmath.phase(at)), abs(at))
    place_on_earth = {"latitude": latitude, "longitude": longitude, "altitude": 520.0}
    return make("sensor_msgs/NavSatFix", header=head(t, frame), status={"status": status}, **place_on_earth)


def imu(t, yaw=lambda yaw: yaw, frame="base_link", **fields):
    rotation = {"orientation": turn(yaw(place(t)[1])), "angular_velocity": {"z": START.yaw_rate}}
    return make("sensor_msgs/Imu", header=head(t, frame), **rotation, **fields)


def radar_scan(s):
    rows = zip(abs(s.at), np.angle(s.at), s.rate, strict=True)
    returns = [{"range": r, "azimuth": a, "doppler_velocity": v} for r, a, v in rows]
    return make("radar_msgs/RadarScan", header=head(s.t, "radar"), returns=returns)


def radar_tracks(s, velocity=lambda s: s.relative):
    known = {"size": {"x": 4.4, "y": 1.7}, "classification": 32001, "position_covariance": [0.4, 0, 0, 0.4, 0, 0]}
    tracks = [{"position": point(at), "velocity": point(v)} | known for at, v in zip(s.at, velocity(s), strict=True)]
    return make("radar_msgs/RadarTracks", header=head(s.t, "radar"), tracks=tracks)


def radar_objects(s):
    known = {
        "size": {"x": 4.4, "y": 1.7},
        "classifications": [{"label": 1, "probability": 1.0}],
        "existence_probability": 0.75,
    }
    known["position_covariance"] = [0.4, 0, 0, 0.4, 0, 0]
    objects = [{"position": point(at), "velocity": point(v)} | known for at, v in zip(s.at, s.ground, strict=True)]
    bridge = {"position": point(40 + 0j), "classifications": [{"label": 11, "probability": 0.9}]}
    return make("autoware_sensing_msgs/RadarObjects", header=head(s.t, "radar"), objects=[*objects, bridge])


def detected_objects(s, frame="radar"):
    def one(at, velocity):
        pose = {
            "pose": {"position": point(at), "orientation": turn(np.angle(velocity))},
            "covariance": 0.4 * np.eye(6).ravel(),
        }
        motion = {"pose_with_covariance": pose, "twist_with_covariance": {"twist": {"linear": {"x": abs(velocity)}}}}
        motion |= {"has_twist": True, "has_position_covariance": True, "orientation_availability": 2}
        known = {"existence_probability": 0.75, "classification": [{"label": 1, "probability": 1.0}]}
        return known | {"kinematics": motion, "shape": {"dimensions": {"x": 4.4, "y": 1.7}}}

    rows = (
        (s.at, s.ground) if frame == "radar" else (s.world + 0.04, s.ground * np.exp(1j * (place(s.t)[1] + MOUNT[2])))
    )
    return make("autoware_perception_msgs/DetectedObjects", header=head(s.t, frame), objects=list(map(one, *rows)))


def detections_3d(s):
    result = {"hypothesis": {"class_id": "vehicle.car", "score": 0.75}, "pose": {"covariance": 0.4 * np.eye(6).ravel()}}
    boxes = [{"center": {"position": point(at), "orientation": turn(0.3)}, "size": {"x": 4.4, "y": 1.7}} for at in s.at]
    return make(
        "vision_msgs/Detection3DArray",
        header=head(s.t, "radar"),
        detections=[{"bbox": b, "results": [result]} for b in boxes],
    )
