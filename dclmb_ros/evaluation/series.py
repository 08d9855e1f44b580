"""Figures against time, averaged over ever longer stretches as a run grows."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.metrics import GOSPA_CUTOFF
from dclmb_ros.evaluation.scoring import Verdict
from dclmb_ros.vehicle.step import Step

MAX_POINTS = 600
FLEET = ""
"""Stands for the mean over all vehicles."""
_OF_STEP = ("reported", "reported_alone", "neighbours", "step_ms", "kbit_s")
_OF_VERDICT = ("due", "counted", "ospa2", "localisation", "missed", "false", "switches")
NAMES = (*_OF_STEP, *_OF_VERDICT, *(f"{name}_alone" for name in _OF_VERDICT))


def readings(step: Step | None, fused: Verdict | None, alone: Verdict | None, period: float) -> list[float]:
    """One vehicle's figures at one step, in the order of NAMES; NaN where there is none."""
    values = [np.nan] * len(_OF_STEP)
    if step:
        values = [len(step.fused), len(step.alone), len(step.neighbours), step.cpu_ms, step.sent_bytes * 0.008 / period]
    for verdict in (fused, alone):
        if verdict is None:
            values += [np.nan] * len(_OF_VERDICT)
            continue
        tally, missed, false = verdict.tally, len(verdict.missed), len(verdict.false)
        parts = (tally["error"], GOSPA_CUTOFF / 2 * missed, GOSPA_CUTOFF / 2 * false)
        values += [tally["due"], tally["hits"] + false, tally["ospa2"], *parts, tally["switches"]]
    return values


class Series:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._sums: dict[str, Array] = {}
        """Per vehicle (point, sum or count, name)."""
        self._width = 1
        self._added = 0

    def add(self, time: float, values: Mapping[str, list[float]], followed: Iterable[str]) -> None:
        """`values` are the readings of every vehicle; those of the `followed` are also kept apart."""
        if self._added == MAX_POINTS * self._width:
            self._halve()
        if self._added % self._width == 0:
            self._times.append(time)
        self._added += 1
        self._accumulate(FLEET, list(values.values()))
        for name in followed:
            self._accumulate(name, [values[name]])

    def means(self, vehicle: str = FLEET) -> tuple[Array, dict[str, Array]]:
        """The time of each point, and by name the mean per vehicle and step, or NaN. Label switches add up instead."""
        sums, counts = self._sums[vehicle][: len(self._times)].transpose(1, 2, 0)
        values = {
            name: np.where(count, np.cumsum(total) if "switches" in name else total / np.maximum(count, 1), np.nan)
            for name, total, count in zip(NAMES, sums, counts, strict=True)
        }
        return np.array(self._times), values

    def data(self) -> dict[str, Any]:
        """For the report: the means of the fleet and of each followed vehicle, without the names that have none."""
        vehicles = {
            vehicle: {name: _listed(row) for name, row in self.means(vehicle)[1].items() if np.isfinite(row).any()}
            for vehicle in self._sums
        }
        return {"time": np.round(self._times, 3).tolist(), "width": self._width, "vehicles": vehicles}

    def _accumulate(self, vehicle: str, rows: list[list[float]]) -> None:
        if vehicle not in self._sums:
            self._sums[vehicle] = np.zeros((MAX_POINTS, 2, len(NAMES)))
        values = np.reshape(rows, (-1, len(NAMES)))
        self._sums[vehicle][len(self._times) - 1] += np.nansum(values, axis=0), np.isfinite(values).sum(axis=0)

    def _halve(self) -> None:
        self._times, self._width = self._times[::2], 2 * self._width
        for sums in self._sums.values():
            sums[: MAX_POINTS // 2] = sums[::2] + sums[1::2]
            sums[MAX_POINTS // 2 :] = 0.0


def _listed(values: Array) -> list[float | None]:
    return [None if math.isnan(v) else int(v) if v.is_integer() else v for v in np.round(values, 2).tolist()]
