"""What the vehicles found out about their radars, poses and clocks over a run, as summary.json holds it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from dclmb_ros.fusion.calibration import Correction, Finding, Offset
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.settings import Assumed
from dclmb_ros.vehicle.boresight import WORTH_MENDING
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

MAX_ORIGINS = 32
"""A vehicle's offsets are kept for this many of the origins that it heard last."""


@dataclass
class _Newest:
    radars: dict[int, RadarEstimate] = field(default_factory=dict)
    offsets: dict[int, Offset] = field(default_factory=dict)
    correction: Correction | None = None


@dataclass
class _Trouble:
    finding: Finding
    first: float
    last: float
    steps: Counter[str] = field(default_factory=Counter)
    """By the vehicle that said so."""


class Checkup:
    def __init__(self, fleet: FleetConfig) -> None:
        self._fleet = fleet
        self._names = {vehicle.id: name for name, vehicle in fleet.vehicles.items()}
        self._newest: defaultdict[str, _Newest] = defaultdict(_Newest)
        self._troubles: dict[tuple[str, str], _Trouble] = {}

    def add(self, step: Step) -> None:
        newest, time = self._newest[step.vehicle], step.fused.time
        newest.radars.update((estimate.radar, estimate) for estimate in step.radars)
        newest.correction = step.calibration.correction or newest.correction
        for offset in step.calibration.offsets:
            newest.offsets.pop(offset.origin, None)
            newest.offsets[offset.origin] = offset
        for origin in list(newest.offsets)[:-MAX_ORIGINS]:
            del newest.offsets[origin]
        for finding in (*step.calibration.findings, *self._mounts(step)):
            subject = self._name(finding.vehicle)
            trouble = self._troubles.setdefault((subject, finding.key), _Trouble(finding, time, time))
            if subject == step.vehicle or subject not in trouble.steps:  # A vehicle knows best what ails it.
                trouble.finding = finding
            trouble.first, trouble.last = min(trouble.first, time), max(trouble.last, time)
            trouble.steps[step.vehicle] += 1

    def summary(self) -> dict[str, Any]:
        """The findings, the longest lasting first, and each vehicle's newest estimates."""
        troubles = sorted(self._troubles.values(), key=lambda trouble: -max(trouble.steps.values()))
        calibration = {name: self._vehicle(name) for name in self._fleet.vehicles if name in self._newest}
        return {"findings": [self._finding(trouble) for trouble in troubles], "calibration": calibration}

    def _mounts(self, step: Step) -> Iterator[Finding]:
        """The radars that are askew. An estimate that has come back within bounds leaves no finding."""
        vehicle = self._fleet.vehicles[step.vehicle]
        for estimate in (estimate for estimate in step.radars if estimate.radar < len(vehicle.radars)):
            radar, error, key = vehicle.radars[estimate.radar], estimate.yaw_error_deg, f"mount {estimate.radar}"
            if abs(error) >= math.degrees(WORTH_MENDING):
                advice = f"straighten it, or add {error:.1f} to its mount.yaw_deg"
                yield Finding(
                    key, f"{radar.topic} is {abs(error):.1f}° askew, which is corrected; {advice}", vehicle.id
                )
            else:
                self._troubles.pop((step.vehicle, key), None)

    def _name(self, number: int) -> str:
        """A neighbour need not be in this fleet's file."""
        return self._names.get(number, f"id {number}" if number >= 0 else "")

    def _finding(self, trouble: _Trouble) -> dict[str, Any]:
        return {
            "vehicle": self._name(trouble.finding.vehicle),
            "key": trouble.finding.key,
            "text": trouble.finding.text,
            "said_by": sorted(trouble.steps),
            "seconds": round(max(trouble.steps.values()) * self._fleet.consensus.period, 3),
            **_numbers(first=trouble.first, last=trouble.last),
        }

    def _vehicle(self, name: str) -> dict[str, Any]:
        newest, count = self._newest[name], len(self._fleet.vehicles[name].radars)
        return {
            "radars": [self._radar(name, newest.radars[index]) for index in range(count) if index in newest.radars],
            "correction": newest.correction and _correction(newest.correction),
            "offsets": {self._name(origin): _offset(offset) for origin, offset in sorted(newest.offsets.items())},
        }

    def _radar(self, vehicle: str, estimate: RadarEstimate) -> dict[str, Any]:
        figures = estimate._asdict()
        radar = self._fleet.vehicles[vehicle].radars[figures.pop("radar")]
        stated = [key for key in figures if hasattr(radar, key) and not isinstance(getattr(radar, key), Assumed)]
        return {"topic": radar.topic, **_numbers(**figures), "stated": stated}


def _offset(offset: Offset) -> dict[str, Any]:
    values = _numbers(x=offset.x, y=offset.y, yaw_deg=math.degrees(offset.yaw), clock=offset.clock)
    doubts = _doubts(offset.sigma_position, offset.sigma_yaw, offset.sigma_clock)
    return values | doubts | {"set_aside": bool(offset.set_aside)}


def _correction(correction: Correction) -> dict[str, Any]:
    var_x, var_y, var_yaw = correction.covariance.diagonal().clip(0.0).tolist()
    values = _numbers(x=correction.x, y=correction.y, yaw_deg=math.degrees(correction.yaw), clock=correction.clock)
    return values | _doubts(math.sqrt((var_x + var_y) / 2), math.sqrt(var_yaw), correction.sigma_clock)


def _doubts(position: float, yaw: float, clock: float) -> dict[str, Any]:
    return _numbers(sigma_position=position, sigma_yaw_deg=math.degrees(yaw), sigma_clock=clock)


def _numbers(**values: float) -> dict[str, Any]:
    """JSON has no NaN."""
    return {key: round(float(value), 4) if math.isfinite(value) else None for key, value in values.items()}
