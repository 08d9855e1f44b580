"""Settings of the filter and of a radar's measurement model."""

from dataclasses import dataclass
from typing import Literal

from dclmb_ros.settings import Assumed, setting

DensityKind = Literal["gaussian", "particle"]


@dataclass(frozen=True)
class RadarModel:
    max_range: float = setting(50.0, "Range of the field of view, m.", 0.1, 500.0)
    fov_deg: float = setting(360.0, "Full opening angle of the field of view, degrees.", 1.0, 360.0)
    sigma_range: float = setting(Assumed(0.25), "Standard deviation of range, m.", 1e-3, 100.0)
    sigma_azimuth_deg: float = setting(Assumed(1.0), "Standard deviation of azimuth, degrees.", 1e-3, 45.0)
    sigma_range_rate: float = setting(Assumed(0.25), "Standard deviation of range rate, m/s.", 1e-3, 100.0)
    detection_probability: float = setting(Assumed(0.9), "Chance that an object in view shows in a scan.", 0.01, 1.0)
    clutter_per_scan: float = setting(Assumed(10.0), "Mean number of false returns in a scan.", 0.0, 4000.0)
    returns_per_object: Literal["one", "many"] = setting("one", "'many' tracks boxes, with size and class.")


@dataclass(frozen=True)
class FilterConfig:
    birth: Literal["detections", "rim"] = setting("detections", "Where tracks start; 'rim' is the paper's way.")
    birth_density: float = setting(
        Assumed(3e-5), "Objects that appear within the field of view, per m² and s.", 1e-9, 1.0
    )
    object_density: float = setting(1e-3, "Objects per m² expected where the radar has not looked yet.", 1e-9, 10.0)
    birth_speed: float = setting(10.0, "Standard deviation of a new object's velocity per axis, m/s.", 0.1, 100.0)
    lifetime: float = setting(Assumed(10.0), "Mean life of an object in view, s; point sensors learn it.", 0.1, 1e4)
    lifetime_unseen: float = setting(0.4, "Mean life of a track outside every field of view, s.", 0.01, 1e4)
    prune_existence: float = setting(5e-4, "Tracks below this existence are removed.", 1e-9, 0.1)
    max_tracks: int = setting(2000, "The most tracks kept; the least likely go first.", 1, 20000)
    object_length: float = setting(4.5, "Length of the typical car, for radars with many returns, m.", 0.1, 30.0)
    object_width: float = setting(1.8, "Width of the typical car, m.", 0.1, 10.0)
    steady_acceleration: float = setting(0.5, "Gaussian density: acceleration in steady motion, m/s².", 0.01, 50.0)
    manoeuvre_acceleration: float = setting(4.0, "Gaussian density: acceleration in a manoeuvre, m/s².", 0.01, 50.0)
    velocity_noise: float = setting(0.1, "Gaussian density: random walk of the velocity, m/s per √s.", 0.0, 50.0)
    particles: int = setting(1000, "Particle density: particles per track.", 10, 20000)
    acceleration_noise: float = setting(15.0, "Particle density: the paper's σ_ω, m/s².", 0.01, 100.0)
    turn_noise_deg: float = setting(30.0, "Particle density: the paper's σ_u, degrees/s per s.", 0.0, 1000.0)
