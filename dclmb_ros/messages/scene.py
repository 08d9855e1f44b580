"""Markers and transforms of the whole fleet: vehicles, fields of view, radio links and truth."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.messages.markers import LINE_LIST, Canvas, circle, strokes
from dclmb_ros.messages.track_messages import Fields, header, orientation
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

LOCAL_FRAME = "dclmb_local"
"""Fixed near the fleet. A viewer that draws in this frame stays steady at UTM coordinates."""
CENTRE_FRAME = "dclmb_centre"
"""Moves just enough to keep the fleet within VIEW_RADIUS."""
VIEW_RADIUS = 80.0
VEHICLES, FIELDS_OF_VIEW, RADIO_LINKS = "/scene/vehicles", "/scene/fields_of_view", "/scene/radio_links"
DETECTIONS, TRUTH = "/scene/detections", "/scene/truth"
_BODY = np.array([(3.0, 0.0), (1.8, 1.1), (-2.3, 1.1), (-2.3, -1.1), (1.8, -1.1), (3.0, 0.0)])
_BLUE = (0.55, 0.8, 1.0)


class Scene:
    """Remembers the newest step of each vehicle on the road, and draws them together."""

    def __init__(self, fleet: FleetConfig) -> None:
        self._fleet = fleet
        self._lifetime = 5 * fleet.consensus.period
        self._steps: dict[str, Step] = {}
        self._centre: Array | None = None
        self.time = 0.0

    def add(self, step: Step) -> None:
        self.time = step.fused.time
        recent = {name: s for name, s in self._steps.items() if abs(self.time - s.fused.time) < self._lifetime}
        self._steps = recent | {step.vehicle: step}

    def markers(self) -> dict[str, Fields]:
        """A MarkerArray for each of three topics."""
        bodies, views, links = (self._canvas(self.time) for _ in range(3))
        by_id = {self._fleet.vehicles[name].id: step for name, step in self._steps.items()}
        outlines = [strokes(_placed(_BODY, step.pose)) for step in by_id.values()]
        bodies.draw("bodies", LINE_LIST, 0.35, outlines, (*_BLUE, 1.0), 0.6)
        for number, step in by_id.items():
            bodies.write("names", number, step.vehicle, (step.pose.x, step.pose.y - 5.5), (*_BLUE, 1.0))
        edges = [strokes(_outline(sector)) for step in by_id.values() for sector in step.sectors]
        views.draw("fields_of_view", LINE_LIST, 0.25, np.concatenate([np.zeros((0, 2)), *edges]), (*_BLUE, 0.3), 0.0)
        pairs = {tuple(sorted((i, j))) for i, step in by_id.items() for j in step.neighbours if j in by_id}
        ends = [by_id[number].pose[:2] for pair in sorted(pairs) for number in pair]
        links.draw("radio_links", LINE_LIST, 0.25, ends, (0.4, 0.9, 0.5, 0.4), 0.1)
        return {VEHICLES: bodies.array(), FIELDS_OF_VIEW: views.array(), RADIO_LINKS: links.array()}

    def truth_markers(self, frame: TruthFrame) -> Fields:
        canvas = self._canvas(frame.time)
        canvas.draw("truth", LINE_LIST, 0.25, strokes(frame.position[:, None] + 1.7 * circle(10)), (0.7,) * 4, 0.3)
        return canvas.array()

    def local_frame(self) -> Fields:
        """A tf2_msgs/TFMessage for /tf_static: publish it once, after the first step."""
        x, y = np.round(self._positions().mean(axis=0), -3).tolist()
        return {"transforms": [self._transform(LOCAL_FRAME, Pose(x, y))]}

    def moving_frames(self) -> Fields:
        """A tf2_msgs/TFMessage for /tf: the fleet's centre, and each vehicle's reported pose as NAME/dclmb."""
        positions = self._positions()
        low, high = positions.min(axis=0), positions.max(axis=0)
        middle, slack = (low + high) / 2, np.maximum(VIEW_RADIUS - (high - low) / 2, 0)
        self._centre = middle if self._centre is None else np.clip(self._centre, middle - slack, middle + slack)
        poses = {f"{name}/dclmb": step.pose for name, step in self._steps.items()}
        poses[CENTRE_FRAME] = Pose(*self._centre)
        return {"transforms": [self._transform(frame, pose) for frame, pose in poses.items()]}

    def _canvas(self, time: float) -> Canvas:
        return Canvas(self._fleet.frame_id, time, self._lifetime).clear()

    def _positions(self) -> Array:
        return np.array([step.pose[:2] for step in self._steps.values()])

    def _transform(self, frame: str, pose: Pose) -> Fields:
        transform = {"translation": {"x": float(pose.x), "y": float(pose.y)}, "rotation": orientation(pose.yaw)}
        return {"header": header(self.time, self._fleet.frame_id), "child_frame_id": frame, "transform": transform}


def _placed(points: Array, pose: Pose) -> Array:
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return points @ np.array([[cos, sin], [-sin, cos]]) + (pose.x, pose.y)


def _outline(sector: Sector) -> Array:
    angle = sector.yaw + np.linspace(-sector.half_angle, sector.half_angle, 3 + int(12 * sector.half_angle))
    arc = sector.max_range * np.column_stack([np.cos(angle), np.sin(angle)])
    closed = arc if sector.half_angle > math.pi - 1e-3 else np.vstack([(0, 0), arc, (0, 0)])
    return closed + np.array([sector.x, sector.y])
