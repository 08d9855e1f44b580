"""report.html: the playback and the charts of a run in one file that needs no network."""

import json
import re
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from dclmb_ros.evaluation.load import on_road
from dclmb_ros.evaluation.scoring import Verdict
from dclmb_ros.evaluation.series import Series, readings
from dclmb_ros.evaluation.timeline import Moment
from dclmb_ros.report.frames import Frames
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

SMALL_FLEET = 16
"""Up to this many vehicles, the report follows every one."""
FOLLOWED_AT_ONCE = 5
MAX_FOLLOWED = 40
SCRIPTS = ("run.js", "canvas.js", "map.js", "cameras.js", "charts.js", "figures.js", "checkup.js", "page.js")


class Report:
    def __init__(self, fleet: FleetConfig, scenario: Scenario | None) -> None:
        self._fleet, self._scenery = fleet, _scenery(scenario)
        self._frames, self._series = Frames(fleet), Series()
        self._followed: set[str] = set()
        self._start: float | None = None
        self._last = self._elapsed = 0.0

    def add(self, moment: Moment, fused: Mapping[str, Verdict], alone: Mapping[str, Verdict]) -> None:
        period = self._fleet.consensus.period
        if self._start is None:
            self._start = moment.time
        else:
            self._elapsed += period if moment.after_reset else moment.time - self._last
        self._last = moment.time
        steps = {name: step for name, step in moment.steps.items() if name in fused or on_road(step, self._fleet)}
        followed = self._follow(steps)
        values = {
            name: readings(steps.get(name), fused.get(name), alone.get(name), period) for name in [*steps, *fused]
        }
        self._series.add(self._elapsed, values, followed)
        self._frames.add(self._elapsed, moment, steps, {name: (fused.get(name), alone.get(name)) for name in followed})

    def write(self, path: Path, summary: Mapping[str, Any]) -> None:
        vehicles = [
            {"name": name, "id": vehicle.id, "fixed": not vehicle.odometry, "followed": name in self._followed}
            for name, vehicle in self._fleet.vehicles.items()
        ]
        scores = {name: row for name, row in summary.get("per_vehicle", {}).items() if name in self._followed}
        calibration = {name: row for name, row in summary["calibration"].items() if name in self._followed}
        run = {
            "summary": {**summary, "per_vehicle": scores, "calibration": calibration},
            "vehicles": vehicles,
            "period": self._fleet.consensus.period,
            "duration": self._elapsed,
            "series": self._series.data(),
            **self._scenery,
            **self._frames.header(),
        }
        parts = {
            "title": escape(summary["title"]),
            "style": _asset("report.css"),
            "run": json.dumps(run, separators=(",", ":")).replace("<", "\\u003c"),
            "frames": self._frames.json(),
            "script": "\n".join(map(_asset, SCRIPTS)),
        }
        page = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("report.html"))
        path.write_text(page, encoding="utf-8", errors="replace")

    def _follow(self, steps: Mapping[str, Step]) -> list[str]:
        """The vehicles whose own view is kept. In a large fleet, the best connected replace those that left."""
        if len(self._fleet.vehicles) <= SMALL_FLEET:
            self._followed.update(steps)
        else:
            free = min(FOLLOWED_AT_ONCE - len(self._followed & steps.keys()), MAX_FOLLOWED - len(self._followed))
            others = [name for name in steps if name not in self._followed]
            self._followed.update(sorted(others, key=lambda name: -len(steps[name].neighbours))[: max(free, 0)])
        return [name for name in steps if name in self._followed]


def _scenery(scenario: Scenario | None) -> dict[str, list[Any]]:
    """Buildings as [x, y, yaw in degrees, length, width] and rows of reflectors as corners, in the common frame."""
    if scenario is None:
        return {"buildings": [], "reflectors": []}
    east, north = scenario.origin.x, scenario.origin.y
    return {
        "buildings": [[box.x + east, box.y + north, box.yaw_deg, box.length, box.width] for box in scenario.buildings],
        "reflectors": [[[x + east, y + north] for x, y in row.line] for row in scenario.reflectors],
    }


def _asset(name: str) -> str:
    return (files("dclmb_ros.report") / "assets" / name).read_text(encoding="utf-8")
