"""Fleets, truth and steps written out by hand, whose scores can be worked out on paper."""

from dataclasses import replace

import numpy as np

from dclmb_ros.fusion.picture import NO_MEMBER, Picture
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.shape import CLASSES, unknown_shapes
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.report.results import ResultWriter
from dclmb_ros.settings import build
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step


def fleet_of(names, radar=None, **settings):
    """Moving vehicles with ids from 1 and, unless `radar` says otherwise, an all-round radar of 20 m."""
    radars = [{"topic": "radar", "max_range": 20} | (radar or {})]
    vehicles = {name: {"id": i, "odometry": "odom", "radars": radars} for i, name in enumerate(names, 1)}
    return build(FleetConfig, {"vehicles": vehicles | settings.pop("vehicles", {}), **settings})


def frame(time, places, yaw=0.0):
    position = np.reshape(list(places.values()), (-1, 2)).astype(float)
    return TruthFrame(time, tuple(places), position, np.zeros_like(position), np.full(len(places), yaw))


def picture(time, tracks, variance=1.0, support=(1,)):
    """`tracks` maps labels to (x, y) or (x, y, vx, vy); `support` is a tuple of ids, or one for each label."""
    count, supports = len(tracks), np.empty(len(tracks), object)
    for row, label in enumerate(tracks):
        supports[row] = support[label] if isinstance(support, dict) else support
    mean = np.reshape([(*state, 0, 0)[:4] for state in tracks.values()], (-1, 4)).astype(float)
    covariance = np.tile(variance * np.eye(4), (count, 1, 1))
    columns = np.full(count, 0.9), mean, covariance, np.zeros(count), np.full(count, NO_MEMBER), np.zeros(count, bool)
    return Picture(time, np.array(list(tracks), np.int64), *columns, supports)


def boxed(tracks, boxes):
    """The picture with each track's (length, width, yaw, class), or None."""
    shape = unknown_shapes(len(boxes))
    for row, box in enumerate(boxes):
        if box:
            shape[row] = (*box[:3], 0.1, 0.1, 0.01, 0, 0, [0.9 * (name == box[3]) for name in CLASSES])
    return replace(tracks, shape=shape)


def step(name, time, tracks, alone=None, at=(0, 0), neighbours=(), sent=0, cpu_ms=1.0, **options):
    fused, sector = picture(time, tracks, **options), Sector(*at, 0.0, 20.0, np.pi, 0.9)
    return Step(name, fused, picture(time, alone or {}), Pose(*at), (sector,), neighbours, sent, sent, cpu_ms)


def write(out, fleet, events, title="test", extra=None):
    writer = ResultWriter(out, fleet, title)
    for event in events:
        writer.add(event) if isinstance(event, Step) else writer.add_truth(event)
    return writer.finish(extra)
