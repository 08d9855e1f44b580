"""All that the filter keeps of each track besides its state density, and what a sensor's update is given."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from dclmb_ros.arrays import Array, renew_rows, take_rows
from dclmb_ros.lmb.density import Density
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.points.listed import Listed
from dclmb_ros.lmb.posterior import RadarEstimate

MAX_EXISTENCE = 1 - 1e-9  # odds are undefined at 1
MAX_BIRTH_EXISTENCE = 0.4  # one scan alone never makes a reported object
FIRST_VISIBILITY = 0.9  # of a new track, to the radars that did not find it
SETTLED = 3.5  # detections from which a point sensor's track teaches about the sensor and the traffic
PLAIN_VIEW = 0.9  # chance of lying in the field of view
IN_SIGHT = 0.3  # chance of that and of not being hidden, from which a miss counts against a suspect
CERTAIN = 12.0  # log odds that stand for no doubt at all
MOVING_SPEED = 0.5  # m/s
MOVING_TIME = 0.25  # s of clear motion after which an object counts as having moved


@dataclass(eq=False)
class Tracks:
    """One row per Bernoulli component."""

    labels: Array
    existence: Array
    """That something gives these detections, be it an object or a ghost."""
    genuine: Array
    """Log odds that it is an object and no lasting false detection. The posterior's existence has both factors."""
    last_seen: Array
    missed: Array
    """−log of the chance of the misses since `last_seen`."""
    hits: Array
    """In how many scans of any sensor it was detected."""
    moving_for: Array
    """s of clear motion."""
    in_view: Array
    """The chance that it lay in the newest scan's field of view."""
    visibility: Array
    """(n, radars): the chance that nothing hides it from each."""
    listed: Listed | None = None
    """What object lists have told of it."""
    boxes: Boxes | None = None
    """Its shape as far as radars with many returns have shown it."""

    @classmethod
    def born(cls, existence: Array, time: float, radar: int, radars: int) -> "Tracks":
        """New tracks that `radar` has found. The filter gives them their labels."""
        count = len(existence)
        visibility = np.array([[1.0 if each == radar else FIRST_VISIBILITY for each in range(radars)]]).repeat(count, 0)
        genuine, last_seen, missed, hits, moving_for, in_view = np.array(
            [[math.inf], [time], [0], [1], [0], [1]]
        ).repeat(count, 1)
        labels = np.zeros(count, np.int64)
        return cls(labels, existence, genuine, last_seen, missed, hits, moving_for, in_view, visibility)

    def __len__(self) -> int:
        return len(self.existence)

    @property
    def moved(self) -> Array:
        return self.moving_for >= MOVING_TIME

    @property
    def sized(self) -> Array:
        """Whether an object list has given it a box."""
        return self.listed.size[:, 2] > 0 if self.listed else np.zeros(len(self), bool)

    def take(self, rows: Array) -> "Tracks":
        taken = take_rows(self, rows)
        taken.boxes = self.boxes and take_rows(self.boxes, rows)
        taken.listed = self.listed and take_rows(self.listed, rows)
        return taken

    def renewed(self, keep: Array, new: "Tracks") -> "Tracks":
        """The rows `keep`, followed by `new`."""
        tracks = renew_rows(self, keep, new)
        tracks.boxes = self.boxes and renew_rows(self.boxes, keep, new.boxes or Boxes.unknown(len(new)))
        tracks.listed = self.listed and renew_rows(self.listed, keep, new.listed or Listed.unknown(len(new)))
        return tracks

    def note_detection(self, time: float, radar: int, existence: Array, missed: Array, miss: Array) -> None:
        """Take a scan's verdict: the chance that an existing track was `missed` in it, which was `miss` beforehand."""
        self.existence = np.minimum(existence, MAX_EXISTENCE)
        self.visibility[:, radar] = 1 - missed * (1 - self.visibility[:, radar]) / miss
        self.hits = self.hits + (1 - missed)
        seen = missed < 0.5
        np.maximum(self.last_seen, time, out=self.last_seen, where=seen)
        self.missed -= np.log(miss)
        self.missed[seen] = 0.0


class Look(NamedTuple):
    """One scan, and the tracks as predicted to it."""

    time: float
    radar: int
    interval: float
    """s since the radar's previous scan."""
    scans: int
    """How many it has given before, without a break."""
    detections: Detections
    tracks: Tracks
    density: Density
    mean: Array
    covariance: Array


class Births(NamedTuple):
    tracks: Tracks
    mean: Array
    covariance: Array


class Sensor(Protocol):
    """The measurement model of one radar, with what it has learned of that radar."""

    def update(self, look: Look) -> Births:
        """Apply Bayes' rule to the look's tracks and density, and propose new tracks."""

    def estimate(self, look: Look) -> RadarEstimate: ...
