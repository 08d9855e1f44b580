"""Replays one recording with whichever dclmb_ros is on PYTHONPATH, a stretch for each line that it reads.

It answers each line with the CPU ms of that stretch's steps, as a JSON list. An empty list ends the recording.
A folder without a fleet.yaml is a real drive: it gets this version's own draft, and report_stationary=false.
"""

import json
import sys
import tempfile
from contextlib import redirect_stdout
from importlib import import_module
from itertools import islice
from pathlib import Path

import dclmb_ros
from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.cli.main import main as dclmb
from dclmb_ros.evaluation.load import on_road
from dclmb_ros.vehicle.config import FleetConfig, load_fleet

STEPS = 10  # of each vehicle in one stretch


def configuration(folder: Path) -> FleetConfig:
    if (folder / "fleet.yaml").exists():
        return load_fleet(folder / "fleet.yaml")
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr):
        draft = Path(scratch, "fleet.yaml")
        if dclmb(["inspect", str(folder / "bag"), "--draft-config", str(draft)]):
            sys.exit(2)
        return load_fleet(draft, {"consensus.report_stationary": False})


def main(folder: Path) -> None:
    fleet = configuration(folder)
    home = "offline" if Path(dclmb_ros.__path__[0], "offline").is_dir() else "sim"
    offline = import_module(f"dclmb_ros.{home}.fleet")
    steps = offline.OfflineFleet(fleet).run(list(read_inputs([folder / "bag"], fleet)))
    times = (step.cpu_ms for step in steps if on_road(step, fleet))
    for _ in sys.stdin:
        print(json.dumps(list(islice(times, STEPS * len(fleet.vehicles)))), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
