"""One entry of a vehicle's `radars`: a sensor, and how its driver's messages are to be read."""

from dataclasses import MISSING, dataclass, replace
from typing import Literal

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.settings import Assumed, setting

MAX_OFFSET = 1e10  # s
ClockKind = Literal["ros", "device"]
DopplerKind = Literal["radial", "forward", "forward_over_cosine"]


@dataclass(frozen=True)
class Mount:
    x: float = setting(Assumed(0.0), "Forward of the vehicle's base frame, m.", -100.0, 100.0)
    y: float = setting(Assumed(0.0), "Left of the vehicle's base frame, m.", -100.0, 100.0)
    yaw_deg: float = setting(Assumed(0.0), "Boresight, degrees anticlockwise from forward.", -360.0, 360.0)
    pitch_deg: float = setting(Assumed(0.0), "Tilt, degrees; positive looks down.", -90.0, 90.0)
    roll_deg: float = setting(Assumed(0.0), "Roll about the boresight, degrees; 180 is upside down.", -360.0, 360.0)

    @property
    def stated(self) -> bool:
        return not all(isinstance(value, Assumed) for value in vars(self).values())


@dataclass(frozen=True)
class Beam:
    max_range: float = setting(MISSING, "Range of this beam, m.", 0.1, 500.0)
    fov_deg: float = setting(MISSING, "Its full opening angle, degrees.", 1.0, 360.0)


@dataclass(frozen=True)
class FieldNames:
    """A dot leads into a nested message, and a leading minus turns the sign."""

    x: str | None = setting(None, "The field with the distance along the boresight, m.")
    y: str | None = setting(None, "To the left, m.")
    z: str | None = setting(None, "Up, m.")
    range: str | None = setting(None, "Instead of x and y: the distance, m.")
    azimuth: str | None = setting(None, "With range: anticlockwise from the boresight.")
    elevation: str | None = setting(None, "With range: upwards.")
    vx: str | None = setting(None, "Velocity along the boresight, m/s.")
    vy: str | None = setting(None, "Velocity to the left, m/s.")
    rcs: str | None = setting(None, "Radar cross-section, dBsm.")
    score: str | None = setting(None, "Confidence, from 0 to 1.")
    length: str | None = setting(None, "An object's length, m.")
    width: str | None = setting(None, "An object's width, m.")
    yaw: str | None = setting(None, "An object's heading, anticlockwise from the boresight.")


@dataclass(frozen=True, kw_only=True)
class RadarConfig(RadarModel):
    topic: str = setting(MISSING, "Its returns or objects; docs/inputs.md lists the message types.")
    mount: Mount = setting(Mount, "Where it sits on the vehicle. Left out, it is taken from the transforms.")
    doppler_field: str = setting("auto", "The point field with the range rate: a name, 'auto' or 'none'.")
    doppler_sign: int = setting(1, "1 if the range rate is positive when receding, else -1.", -1, 1)
    doppler_compensated: bool | None = setting(None, "Whether speeds are over the ground; by default as the type says.")
    doppler_kind: DopplerKind = setting("radial", "radial, forward (along the boresight) or forward_over_cosine.")
    doppler_wrap: float | None = setting(None, "Range rates wrap round at plus and minus this, m/s.", 0.5, 200.0)
    max_height: float | None = setting(None, "Returns higher above the sensor are left out, m.", -100.0, 100.0)
    scan_duration: float = setting(0.0, "Messages within this time of a scan's first are parts of it, s.", 0.0, 0.5)
    other_topics: tuple[str, ...] = setting((), "Topics with further parts of the same scans.")
    beams: tuple[Beam, ...] = setting((), "The fields of view that successive scans cover in turn.")
    clock: ClockKind = setting("ros", "The clock of its stamps: ros, or device for one of its own.")
    time_offset: float = setting(0.0, "Added to its stamps, s; -37 for TAI.", -MAX_OFFSET, MAX_OFFSET)
    tracked: bool | None = setting(None, "Whether it reports its own tracks; by default as the type says.")
    array: str | None = setting(None, "For a driver's own message type: the field that lists the returns or objects.")
    fields: FieldNames = setting(FieldNames, "The names of the fields in `array` or a cloud, where they are unusual.")
    angle_unit: Literal["rad", "deg"] = setting("rad", "The unit of the fields azimuth, elevation and yaw.")

    def __post_init__(self) -> None:
        if self.doppler_sign == 0:
            raise InputError("doppler_sign must be 1 or -1; use doppler_field: none to ignore the range rate")
        if not all(self.topics):
            raise InputError("topic is empty")
        if self.other_topics and not self.scan_duration:
            raise InputError("other_topics needs a scan_duration within which the parts arrive, such as 0.01")
        if self.doppler_wrap and self.doppler_kind != "radial":
            raise InputError("doppler_wrap needs doppler_kind: radial")

    @property
    def topics(self) -> tuple[str, ...]:
        return self.topic, *self.other_topics

    @property
    def views(self) -> tuple["RadarConfig", ...]:
        """Itself, or a radar for each of its beams."""
        return tuple(map(self._view, self.beams)) or (self,)

    def _view(self, beam: Beam) -> "RadarConfig":
        """Unless it is stated, clutter is taken to be as dense in a beam as in the whole field of view."""
        clutter, share = self.clutter_per_scan, beam.fov_deg / self.fov_deg * (beam.max_range / self.max_range) ** 2
        clutter = Assumed(clutter * min(share, 1.0)) if isinstance(clutter, Assumed) else clutter
        return replace(self, max_range=beam.max_range, fov_deg=beam.fov_deg, clutter_per_scan=clutter, beams=())
