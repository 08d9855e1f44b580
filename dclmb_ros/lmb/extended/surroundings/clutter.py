"""Where each radar's false returns lie, and at which range rates, as learned from the returns of no road user.

Multipath and sidelobes put them in patches and at favourite rates. A filter that takes them to be uniform
explains every such patch by a large, slow box.
"""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.detections import CLUTTER_RATE_SPAN, MIN_CLUTTER
from dclmb_ros.lmb.extended.learning import RINGS, Average
from dclmb_ros.lmb.extended.sweep import Sweep, Views, gaussian
from dclmb_ros.settings import Assumed

MEMORY = 25.0  # scans
WEDGES = 8  # of equal angle, into which each ring is cut
RATE_EDGES = np.array([-64.0, -32, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32, 64])  # m/s over the ground
EVEN = 0.3  # returns per scan in a ring, or ten times that in a scan, that are taken as uniform whatever was seen
ROUGH = 0.05  # share of the standing returns whose range rate has three times the noise
ASTRAY = 0.08  # rad by which those may also be seen in the wrong direction
_RATE_WIDTHS = np.diff(RATE_EDGES)


class Bins(NamedTuple):
    """Where each return falls, as indices into the flattened tables of all radars."""

    zone: Array
    patch: Array
    rate: Array

    @classmethod
    def of(cls, views: Views, sweep: Sweep, zone: Array) -> "Bins":
        bearing = np.angle(sweep.direction * views.boresight.conj()[sweep.view])
        wedge = (bearing / np.minimum(views.half_angle, math.pi)[sweep.view] + 1) * (WEDGES / 2)
        patch = zone * WEDGES + np.minimum(np.maximum(wedge, 0), WEDGES - 1).astype(np.intp)
        return cls(zone, patch, sweep.radar * len(_RATE_WIDTHS) + RATE_EDGES[1:-1].searchsorted(sweep.ground_rate))


class Clutter:
    """Returns per scan. A stated `clutter_per_scan` fixes how many seem to move, but not where."""

    def __init__(self, radars: int) -> None:
        self._areas = np.ones((radars, RINGS))
        self._moving, self._standing = (Average((radars, RINGS), 1.0, MEMORY) for _ in range(2))
        self._patches = Average((radars, RINGS, WEDGES), 1.0, MEMORY)
        self._rates = Average((radars, len(_RATE_WIDTHS)), 1.0, MEMORY)

    def meet(self, radar: int, model: RadarModel) -> None:
        edges = np.linspace(0.0, model.max_range, RINGS + 1)
        areas = self._areas[radar] = math.radians(model.fov_deg) / 2 * np.diff(edges**2)
        even, few = max(model.clutter_per_scan, MIN_CLUTTER) * areas / areas.sum(), MIN_CLUTTER / RINGS
        limits = (few, math.inf) if isinstance(model.clutter_per_scan, Assumed) else (even, even)
        self._moving.start(radar, even, *limits)
        self._standing.start(radar, few, few, math.inf)

    def per_scan(self, radar: int) -> float:
        return sum(self._moving.value[radar].tolist())

    def density(self, sweep: Sweep, bins: Bins, structure: Array) -> Array:
        """Per m² and m/s at each return, with the returns per m² of standing `structure` there."""
        patches, rates = self._patches.value + EVEN / WEDGES, self._rates.value
        patches *= (WEDGES * self._moving.value / (self._areas * patches.sum(2)))[..., None]
        rates = (rates / _RATE_WIDTHS + 10 * EVEN / CLUTTER_RATE_SPAN) / (rates.sum(1, keepdims=True) + 10 * EVEN)
        squared, rough = sweep.ground_rate**2, 9 * sweep.var_ground + (ASTRAY * sweep.passing) ** 2
        still = (1 - ROUGH) * gaussian(squared, sweep.var_ground) + ROUGH * gaussian(squared, rough)
        moving = patches.take(bins.patch) * np.where(sweep.measured, rates.take(bins.rate), still)
        return moving + ((self._standing.value / self._areas).take(bins.zone) + structure) * still

    def learn(self, views: Views, sweep: Sweep, bins: Bins, loose: Array) -> None:
        """`loose` is the chance that each return is of no road user and no structure."""
        scans, moving = np.bincount(views.radar, None, len(self._areas))[:, None], loose * (1 - sweep.standing)
        self._moving.add(self._moving.totals(bins.zone, moving), scans)
        self._standing.add(self._standing.totals(bins.zone, loose - moving), scans)
        self._patches.add(self._patches.totals(bins.patch, moving), scans[..., None])
        self._rates.add(self._rates.totals(bins.rate, moving), scans)
