"""A fleet's tracks and markers as a bag, on the topics that the live nodes use."""

from pathlib import Path

from dclmb_ros.bags.messages import TRANSFORMS
from dclmb_ros.bags.writer import BagWriter
from dclmb_ros.messages.markers import TrackMarkers
from dclmb_ros.messages.scene import Scene
from dclmb_ros.messages.track_messages import extended_tracks, fused_tracks
from dclmb_ros.messages.view import View, fitting_scale, rviz_configuration
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

TRACKS, BOXES = "dclmb_ros/msg/FusedTracks", "dclmb_ros/msg/ExtendedTracks"
RVIZ_FILE = "dclmb.rviz"
MARKERS = "visualization_msgs/msg/MarkerArray"


class TrackBag:
    """A context manager that takes the steps in order of time. It leaves an RViz configuration in the bag's folder."""

    def __init__(self, path: Path, fleet: FleetConfig) -> None:
        self._path, self._bag, self._fleet = path, BagWriter(path), fleet
        period = fleet.consensus.period
        self._markers = {name: TrackMarkers(v.id, fleet.frame_id, period) for name, v in fleet.vehicles.items()}
        self._scene: Scene | None = None
        self._steps: list[Step] = []

    def __enter__(self) -> "TrackBag":
        return self

    def __exit__(self, *_: object) -> None:
        with self._bag:
            self._write_scene()

    def add(self, step: Step) -> None:
        name, picture = step.vehicle, step.fused
        if self._steps and picture.time != self._steps[-1].fused.time:
            self._write_scene()
        self._steps.append(step)
        number, frame_id = self._fleet.vehicles[name].id, self._fleet.frame_id
        self._bag.write(f"/{name}/tracks", TRACKS, picture.time, fused_tracks(picture, number, frame_id))
        self._bag.write(f"/{name}/boxes", BOXES, picture.time, extended_tracks(picture, number, frame_id))
        self._bag.write(f"/{name}/markers", MARKERS, picture.time, self._markers[name].draw(picture))

    def _write_scene(self) -> None:
        """Once for each step time, when every vehicle's step is in."""
        steps, self._steps = self._steps, []
        if not steps:
            return
        scene = self._scene or self._begin(steps)
        for step in steps:
            scene.add(step)
        if self._scene is None:
            self._scene = scene
            self._bag.write("/tf_static", TRANSFORMS, scene.time, scene.local_frame())
        self._bag.write("/tf", TRANSFORMS, scene.time, scene.moving_frames())
        for topic, markers in scene.markers().items():
            self._bag.write(topic, MARKERS, scene.time, markers)

    def _begin(self, steps: list[Step]) -> Scene:
        view = View(scale=fitting_scale(self._fleet, (step.pose.position for step in steps)))
        (self._path / RVIZ_FILE).write_text(rviz_configuration(self._fleet, view), encoding="utf-8")
        return Scene(self._fleet, view)
