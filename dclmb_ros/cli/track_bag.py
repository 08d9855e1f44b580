"""A fleet's tracks and markers as a bag, on the topics that the live nodes use."""

from pathlib import Path

from dclmb_ros.bags.messages import TRANSFORMS
from dclmb_ros.bags.writer import BagWriter
from dclmb_ros.messages.markers import TrackMarkers
from dclmb_ros.messages.scene import Scene
from dclmb_ros.messages.track_messages import fused_tracks
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

TRACKS = "dclmb_ros/msg/FusedTracks"
MARKERS = "visualization_msgs/msg/MarkerArray"


class TrackBag:
    """A context manager that takes the steps in order of time."""

    def __init__(self, path: Path, fleet: FleetConfig) -> None:
        self._bag, self._fleet, self._scene = BagWriter(path), fleet, Scene(fleet)
        period = fleet.consensus.period
        self._markers = {name: TrackMarkers(v.id, fleet.frame_id, period) for name, v in fleet.vehicles.items()}
        self._time: float | None = None
        self._anchored = False

    def __enter__(self) -> "TrackBag":
        return self

    def __exit__(self, *_: object) -> None:
        with self._bag:
            self._write_scene()

    def add(self, step: Step) -> None:
        name, picture = step.vehicle, step.fused
        if picture.time != self._time:
            self._write_scene()
        self._time = picture.time
        self._scene.add(step)
        tracks = fused_tracks(picture, self._fleet.vehicles[name].id, self._fleet.frame_id)
        self._bag.write(f"/{name}/tracks", TRACKS, picture.time, tracks)
        self._bag.write(f"/{name}/markers", MARKERS, picture.time, self._markers[name].draw(picture))

    def _write_scene(self) -> None:
        """Once for each step time, when every vehicle's step is in."""
        if self._time is None:
            return
        if not self._anchored:
            self._anchored = True
            self._bag.write("/tf_static", TRANSFORMS, self._time, self._scene.local_frame())
        self._bag.write("/tf", TRANSFORMS, self._time, self._scene.moving_frames())
        for topic, markers in self._scene.markers().items():
            self._bag.write(topic, MARKERS, self._time, markers)
