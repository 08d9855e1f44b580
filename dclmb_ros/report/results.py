"""The output folder: tracks.csv, summary.json and report.html."""

import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.load import Load
from dclmb_ros.evaluation.reach import Reach
from dclmb_ros.evaluation.scoring import Scorer, figures
from dclmb_ros.evaluation.tables import TRACKS_HEADER, track_lines
from dclmb_ros.evaluation.timeline import Moment, Timeline
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.report.checkup import Checkup
from dclmb_ros.report.page import Report
from dclmb_ros.report.terminal import finding_lines, score_lines
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

SUMMARY_VERSION = 1
RESULT_FILES = ("tracks.csv", "summary.json", "report.html")


def prepare_output(out: Path, force: bool, names: Iterable[str] = RESULT_FILES) -> None:
    """Make the folder ready for the files or folders in `names`. Only `force` removes them, and nothing else."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out takes a folder")
    present = [out / name for name in names if (out / name).exists() or (out / name).is_symlink()]
    if present and not force:
        held = ", ".join(path.name for path in present)
        raise InputError(f"{out} already holds {held}; choose another folder, or add --force to replace them")
    for path in present:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    out.mkdir(parents=True, exist_ok=True)


class ResultWriter:
    """Writes each step to tracks.csv as it comes, and the summary and the report at the end, in bounded memory."""

    def __init__(self, out: Path, fleet: FleetConfig, title: str, scenario: Scenario | None = None) -> None:
        """`scenario` only gives the report its buildings and reflectors to draw."""
        self._out, self._fleet, self._title = out, fleet, title
        self._timeline, self._reach, self._load = Timeline(fleet.consensus), Reach(fleet), Load(fleet)
        self._fused, self._alone = Scorer(), Scorer()
        self._report, self._checkup = Report(fleet, scenario), Checkup(fleet)
        self._steps = self._objects = self._objects_alone = self._frames = self._judged = 0
        out.mkdir(parents=True, exist_ok=True)
        self._tracks = (out / "tracks.csv").open("w", encoding="utf-8", newline="")
        self._write(TRACKS_HEADER)

    def add_truth(self, frame: TruthFrame) -> None:
        """A frame comes before the steps of its time."""
        self._frames += 1
        self._timeline.add_truth(frame)

    def add(self, step: Step) -> None:
        self._write(track_lines(step.vehicle, step.fused))
        self._steps += 1
        self._objects += len(step.fused)
        self._objects_alone += len(step.alone)
        self._load.add(step)
        self._checkup.add(step)
        for moment in self._timeline.add(step):
            self._close(moment)

    def finish(self, extra: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Write summary.json, with the `extra` keys, and report.html. Returns the summary and its `out` folder."""
        self._tracks.close()
        for moment in self._timeline.drain():
            self._close(moment)
        summary = self._summary() | self._checkup.summary() | dict(extra or {})
        (self._out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        self._report.write(self._out / "report.html", summary)
        return summary | {"out": str(self._out)}

    def _write(self, lines: str) -> None:
        self._tracks.write(lines)
        self._tracks.flush()

    def _close(self, moment: Moment) -> None:
        if moment.after_reset:
            self._fused.restart()
            self._alone.restart()
        if moment.truth is None:
            self._report.add(moment, {}, {})
            return
        situation = self._reach.situation(moment.truth)
        fused = self._fused.score_steps(situation, moment.steps)
        alone = self._alone.score_steps(situation, moment.steps, alone=True)
        self._judged += len(fused.keys() & moment.steps.keys())
        self._report.add(moment, fused, alone)

    def _summary(self) -> dict[str, Any]:
        fleet, steps = self._fleet, max(self._steps, 1)
        summary = {
            "version": SUMMARY_VERSION,
            "title": self._title,
            "fusion": fleet.fusion,
            "density": fleet.density,
            "seed": fleet.seed,
            "frame": fleet.consensus.frame,
            "rounds": fleet.consensus.rounds,
            "fleet_size": len(fleet.vehicles),
            "steps": self._steps,
            "truth_frames": self._frames,
            "objects_reported": round(self._objects / steps, 3),
            "objects_reported_alone": round(self._objects_alone / steps, 3),
            **self._load.summary(),
        }
        if not self._judged:
            return summary
        per_vehicle = {name: figures(self._fused.totals[name]) for name in fleet.vehicles if name in self._fused.totals}
        return summary | self._fused.summary() | {"alone": self._alone.summary(), "per_vehicle": per_vehicle}


def describe(summary: Mapping[str, Any]) -> str:
    """A few lines for the terminal: how well the fleet tracked, what it cost, and where the report is."""
    size = summary["fleet_size"]
    lines = [f"{summary['title']}: {size} vehicle{'s' * (size != 1)}, fusion {summary['fusion']}, {summary['density']}"]
    if "gospa" in summary:
        lines += score_lines({"fused": summary, "alone": summary["alone"]})
    elif not summary["steps"]:
        lines.append("  No vehicle gave a step.")
    else:
        reason = "no truth frame holds a vehicle at the time of its step" if summary["truth_frames"] else "no truth"
        objects, alone = summary["objects_reported"], summary["objects_reported_alone"]
        lines.append(f"  {objects:.1f} objects per vehicle and step, {alone:.1f} alone; not scored: {reason}")
    lines += [
        f"  Step time: median {summary['step_ms_median']:.1f} ms, p99 {summary['step_ms_p99']:.1f} ms",
        f"  Radio: {summary['sent_kbit_s_mean']:,.0f} kbit/s per vehicle, "
        f"largest message {summary['largest_message_bytes']:,} bytes",
    ]
    if drops := summary.get("drops"):
        lines.append("  Dropped: " + ", ".join(f"{count:,} {cause}" for cause, count in drops.items()))
    lines += finding_lines(summary.get("findings", ()))
    return "\n".join([*lines, f"Report: {Path(summary.get('out', '')) / 'report.html'}"])
