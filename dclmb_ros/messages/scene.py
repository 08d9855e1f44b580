"""Markers and transforms of the whole fleet: vehicles, views, links, detections, truth, and one vehicle's tracks."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.messages.canvas import LINE_LIST, POINTS, WHITE, Canvas, circle, rectangles, strokes
from dclmb_ros.messages.markers import TrackMarkers
from dclmb_ros.messages.track_messages import Fields, header, orientation
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.messages.view import WINDOW, View
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

LOCAL_FRAME = "dclmb_local"
"""Fixed near the fleet. A viewer that draws in this frame stays steady at UTM coordinates."""
CENTRE_FRAME = "dclmb_centre"
"""Moves just enough to keep the fleet in the window or, where it does not fit, the shown vehicle."""
SHOWN_FRAME = "dclmb_shown"
"""The pose of the vehicle whose tracks are shown."""
VEHICLES, FIELDS_OF_VIEW, RADIO_LINKS = "/scene/vehicles", "/scene/fields_of_view", "/scene/radio_links"
DETECTIONS, TRACKS, TRUTH = "/scene/detections", "/scene/tracks", "/scene/truth"
LAYERS = (VEHICLES, FIELDS_OF_VIEW, RADIO_LINKS, DETECTIONS, TRACKS)
"""What `Scene.markers` draws."""
VEHICLES_SHARE = 0.15  # of the window that the fleet may cross before it follows them
KEPT_SHARE = 0.8  # of the window that the shown vehicle never leaves
EMPTY_PATIENCE = 0.5  # s without a track, after which another vehicle is shown
_BODY = np.array([(2.7, 0.0), (1.7, 0.9), (-2.2, 0.9), (-2.2, -0.9), (1.7, -0.9), (2.7, 0.0)])
_BLUE = (0.55, 0.8, 1.0)
_MOVING, _STANDING = (1.0, 0.85, 0.4, 0.9), (0.6, 0.6, 0.6, 0.5)


class Scene:
    """Remembers the newest step of each vehicle on the road, and draws them together."""

    def __init__(self, fleet: FleetConfig, view: View | None = None) -> None:
        self._fleet, self._view = fleet, view or View()
        self._lifetime = 5 * fleet.consensus.period
        self._painters = {
            name: TrackMarkers(vehicle.id, fleet.frame_id, fleet.consensus.period, self._view.scale)
            for name, vehicle in fleet.vehicles.items()
        }
        self._steps: dict[str, Step] = {}
        self._centre: Array | None = None
        self.shown, self._had_tracks = self._view.vehicle, -math.inf
        self.time = 0.0

    def add(self, step: Step) -> None:
        late = 0 < self.time - step.fused.time < self._lifetime
        self.time = self.time if late else step.fused.time
        recent = {name: s for name, s in self._steps.items() if abs(self.time - s.fused.time) < self._lifetime}
        self._steps = recent | {step.vehicle: step}

    @property
    def complete(self) -> bool:
        """Whether every vehicle on the road has given its step of this time."""
        return all(step.fused.time == self.time for step in self._steps.values())

    def markers(self) -> dict[str, Fields]:
        """A MarkerArray for each of LAYERS. A viewer takes one message a frame, so each holds the whole fleet."""
        shown = self._shown_step()
        tracks = self._painters[shown.vehicle].draw(shown.fused) if shown else self._canvas(self.time).array()
        drawn = {VEHICLES: self._bodies(), FIELDS_OF_VIEW: self._views(), RADIO_LINKS: self._links()}
        return drawn | {DETECTIONS: self._detections(), TRACKS: tracks}

    def truth_markers(self, frame: TruthFrame) -> Fields:
        canvas = self._canvas(frame.time)
        size = np.full((len(frame.ids), 2), np.nan) if frame.size is None else frame.size
        boxed = np.isfinite(size).all(axis=1) & np.isfinite(frame.yaw)
        boxes = strokes(rectangles(frame.position[boxed], size[boxed, 0], size[boxed, 1], frame.yaw[boxed]))
        rings = strokes(frame.position[~boxed, None] + 1.7 * circle(10))
        canvas.draw("truth", LINE_LIST, 1.0, np.vstack([boxes.reshape(-1, 2), rings.reshape(-1, 2)]), (0.7,) * 4, 0.3)
        return canvas.array()

    def _shown_step(self) -> Step | None:
        """Unless the view names one, a vehicle is shown until it leaves or has no tracks. Then the busiest follows."""
        step = self._steps.get(self.shown)
        if step and len(step.fused):
            self._had_tracks = self.time
        elif not self._view.vehicle and (not step or abs(self.time - self._had_tracks) > EMPTY_PATIENCE):
            step = max(self._steps.values(), key=lambda s: (len(s.fused) > 0, self._drives(s), len(s.fused), s is step))
            self.shown = step.vehicle
        return step

    def _drives(self, step: Step) -> bool:
        return bool(self._fleet.vehicles[step.vehicle].odometry)

    def _bodies(self) -> Fields:
        """The shown vehicle is white. It alone is named, as more names would cover the traffic."""
        canvas = self._canvas(self.time)
        outlines = [strokes(_placed(_BODY, step.pose)) for step in self._steps.values()]
        colours = [WHITE if name == self.shown else (*_BLUE, 0.8) for name in self._steps]
        canvas.draw_each("bodies", LINE_LIST, 2.0, outlines, colours, 0.6)
        for name, step in self._steps.items():
            place, number = (step.pose.x, step.pose.y - 2.0 - canvas.text_height), self._fleet.vehicles[name].id
            layer, colour = ("shown", WHITE) if name == self.shown else ("names", (*_BLUE, 1.0))
            canvas.write(layer, number, name, place, colour)
        return canvas.array()

    def _views(self) -> Fields:
        canvas = self._canvas(self.time)
        edges = [strokes(_outline(sector)) for step in self._steps.values() for sector in step.sectors]
        canvas.draw("fields_of_view", LINE_LIST, 1.0, np.concatenate([np.zeros((0, 2)), *edges]), (*_BLUE, 0.15), 0.0)
        return canvas.array()

    def _links(self) -> Fields:
        canvas = self._canvas(self.time)
        by_id = {self._fleet.vehicles[name].id: step for name, step in self._steps.items()}
        pairs = {tuple(sorted((i, j))) for i, step in by_id.items() for j in step.neighbours if j in by_id}
        ends = [by_id[number].pose.position for pair in sorted(pairs) for number in pair]
        canvas.draw("radio_links", LINE_LIST, 1.0, ends, (0.4, 0.9, 0.5, 0.3), 0.1)
        return canvas.array()

    def _detections(self) -> Fields:
        canvas = self._canvas(self.time)
        for name, step in self._steps.items():
            places = np.concatenate([np.zeros((0, 2)), *(scan.position for scan in step.returns)])
            moving = np.concatenate([np.zeros(0, bool), *(scan.moving for scan in step.returns)])
            canvas.draw(name, POINTS, 3.0, places[moving], _MOVING, 0.2)
            canvas.draw(f"{name}/standing", POINTS, 2.5, places[~moving], _STANDING, 0.2)
        return canvas.array()

    def local_frame(self) -> Fields:
        """A tf2_msgs/TFMessage for /tf_static: publish it once, after the first step."""
        x, y = np.round(self._positions().mean(axis=0), -3).tolist()
        return {"transforms": [self._transform(LOCAL_FRAME, Pose(x, y))]}

    def moving_frames(self) -> Fields:
        """A tf2_msgs/TFMessage for /tf: the fleet's centre, and each vehicle's reported pose as NAME/dclmb."""
        foci = np.array([_focus(step) for step in self._steps.values()])
        low, high = foci.min(axis=0), foci.max(axis=0)
        half_window = WINDOW / self._view.scale / 2
        middle, slack = (low + high) / 2, np.maximum(VEHICLES_SHARE * half_window - (high - low) / 2, 0)
        self._centre = middle if self._centre is None else np.clip(self._centre, middle - slack, middle + slack)
        poses = {f"{name}/dclmb": step.pose for name, step in self._steps.items()}
        if shown := self._shown_step():
            poses[SHOWN_FRAME], place = shown.pose, np.array(shown.pose.position)
            self._centre = np.clip(self._centre, place - KEPT_SHARE * half_window, place + KEPT_SHARE * half_window)
        poses[CENTRE_FRAME] = Pose(*self._centre)
        return {"transforms": [self._transform(frame, pose) for frame, pose in poses.items()]}

    def _canvas(self, time: float) -> Canvas:
        return Canvas(self._fleet.frame_id, time, self._lifetime, self._view.scale).clear()

    def _positions(self) -> Array:
        return np.array([step.pose.position for step in self._steps.values()])

    def _transform(self, frame: str, pose: Pose) -> Fields:
        transform = {"translation": {"x": float(pose.x), "y": float(pose.y)}, "rotation": orientation(pose.yaw)}
        return {"header": header(self.time, self._fleet.frame_id), "child_frame_id": frame, "transform": transform}


def _placed(points: Array, pose: Pose) -> Array:
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return points @ np.array([[cos, sin], [-sin, cos]]) + (pose.x, pose.y)


def _focus(step: Step) -> Array:
    """The middle of what a vehicle's radars cover, which is mostly ahead of it."""
    return np.mean([step.pose.position, *(_outline(sector).mean(axis=0) for sector in step.sectors)], axis=0)


def _outline(sector: Sector) -> Array:
    angle = sector.yaw + np.linspace(-sector.half_angle, sector.half_angle, 3 + int(12 * sector.half_angle))
    arc = sector.max_range * np.column_stack([np.cos(angle), np.sin(angle)])
    closed = arc if sector.half_angle > math.pi - 1e-3 else np.vstack([(0, 0), arc, (0, 0)])
    return closed + np.array([sector.x, sector.y])
