"""A simulated vehicle's radars, odometry and clock, with the faults of which its tracker is not told."""

import math
from dataclasses import dataclass, fields, replace

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import DensityKind, RadarModel
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.config import Mount


@dataclass(frozen=True, kw_only=True)
class Timing:
    rate: float = setting(10.0, "Messages per second.", 0.1, 200.0)
    phase: float = setting(0.0, "Stamps fall this long after each multiple of 1 / rate, s.", 0.0, 10.0)
    random_phase: bool = setting(False, "Draw the phase from the seed instead.")
    latency: float = setting(0.0, "A message arrives this long after its stamp, s.", 0.0, 10.0)
    jitter: float = setting(0.0, "Further latency, uniform between 0 and this, s.", 0.0, 10.0)


@dataclass(frozen=True, kw_only=True)
class ActualRadar:
    """Each figure that is given replaces the one of the same name in the emulation, but not in the filter."""

    sigma_range: float | None = setting(None, "Standard deviation of range, m.", 1e-3, 100.0)
    sigma_azimuth_deg: float | None = setting(None, "Standard deviation of azimuth, degrees.", 1e-3, 45.0)
    sigma_range_rate: float | None = setting(None, "Standard deviation of range rate, m/s.", 1e-3, 100.0)
    detection_probability: float | None = setting(None, "Chance that an object in view shows in a scan.", 0.0, 1.0)
    clutter_per_scan: float | None = setting(None, "Mean number of false returns in a scan.", 0.0, 4000.0)


@dataclass(frozen=True, kw_only=True)
class Ghosts:
    wheels: float = setting(0.0, "Share of many returns that come from turning wheels or swinging legs.", 0.0, 1.0)
    bounces: float = setting(0.0, "Chance that a near return shows again at twice its range and rate.", 0.0, 1.0)
    phantoms: float = setting(0.0, "Mean number of lasting false returns that keep pace with the radar.", 0.0, 100.0)


@dataclass(frozen=True, kw_only=True)
class RadarSetup(Timing, RadarModel):
    mount: Mount = setting(Mount, "Where the radar sits, from the vehicle's centre: x, y and yaw_deg.")
    doppler: bool = setting(True, "Whether the radar measures range rate.")
    rcs: bool = setting(False, "Whether the radar reports each return's cross-section.")
    occlusion: bool = setting(False, "Whether road users hide what is behind them. Buildings always do.")
    body_share: float = setting(0.0, "Share of many returns from anywhere in the body, not its facing sides.", 0.0, 1.0)
    resolution_deg: float = setting(2.0, "An object gives a further return for each such angle it fills.", 0.2, 45.0)
    sensitivity: float | None = setting(None, "The weakest return that shows at max_range, dBsm.", -60.0, 60.0)
    ghosts: Ghosts = setting(Ghosts, "False returns that clutter does not explain.")
    actual: ActualRadar = setting(ActualRadar, "The radar's true figures, where the filter is told others or none.")
    yaw_error_deg: float = setting(0.0, "It looks this much further anticlockwise than its mount says.", -180.0, 180.0)

    def __post_init__(self) -> None:
        if self.mount.pitch_deg or self.mount.roll_deg:
            raise InputError("mount: the simulated world is flat, so pitch_deg and roll_deg must be 0")
        if self.ghosts.wheels and self.returns_per_object != "many":
            raise InputError("ghosts.wheels needs returns_per_object: many")

    def as_built(self) -> "RadarSetup":
        """This radar with its actual figures in the place of the stated ones."""
        figures = {figure.name: getattr(self.actual, figure.name) for figure in fields(self.actual)}
        return replace(self, **{name: value for name, value in figures.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class PoseFault:
    x: float = setting(0.0, "Added to the reported x, m.", -1e4, 1e4)
    y: float = setting(0.0, "Added to the reported y, m.", -1e4, 1e4)
    yaw_deg: float = setting(0.0, "Added to the reported heading, degrees.", -180.0, 180.0)
    start: float = setting(0.0, "When the fault begins, s.", 0.0, 1e6)
    rise: float = setting(0.0, "How long it takes to grow to its full size, s.", 0.0, 1e6)
    end: float | None = setting(None, "When it is suddenly gone, s; else never.", 0.0, 1e6)

    def __post_init__(self) -> None:
        if self.end is not None and self.end <= self.start:
            raise InputError(f"end {self.end:g} is not later than start {self.start:g}")

    def at(self, time: float) -> tuple[float, float, float]:
        """The error in x, y and yaw."""
        if not self.start <= time < (self.end or math.inf):
            return 0.0, 0.0, 0.0
        share = min((time - self.start) / self.rise, 1.0) if self.rise else 1.0
        return share * self.x, share * self.y, share * math.radians(self.yaw_deg)


@dataclass(frozen=True, kw_only=True)
class OdometrySetup(Timing):
    sigma_position: float = setting(0.0, "Standard deviation of the drifting position error per axis, m.", 0.0, 100.0)
    sigma_yaw_deg: float = setting(0.0, "Standard deviation of the drifting heading error, degrees.", 0.0, 45.0)
    drift_time: float = setting(10.0, "Correlation time of both errors, s.", 0.01, 1e6)
    covariance: bool = setting(True, "Whether the messages state the size of the drift; else their covariance is 0.")


@dataclass(frozen=True, kw_only=True)
class Equipment:
    radars: tuple[RadarSetup, ...] = setting((RadarSetup(),), "The radars; one with the defaults if not given.")
    odometry: OdometrySetup = setting(OdometrySetup, "How a moving vehicle reports its pose.")
    density: DensityKind | None = setting(None, "The density, where it differs from the fleet's.")
    pose_faults: tuple[PoseFault, ...] = setting((), "Errors of the reported pose that no covariance states.")
    clock_offset: float = setting(0.0, "Added to every stamp of the vehicle, s.", -10.0, 10.0)
    random_errors: bool = setting(False, "Draw clock_offset and each yaw_error_deg from the seed, within ± its value.")
