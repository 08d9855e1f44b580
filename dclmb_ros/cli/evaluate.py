"""dclmb evaluate: score any tracker's tracks.csv against a truth CSV."""

import argparse
import json
import math
from pathlib import Path

from dclmb_ros.cli import options
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.external import evaluate
from dclmb_ros.report.results import SUMMARY_VERSION, score_lines
from dclmb_ros.vehicle.config import load_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tracks = "time,label,x,y and optionally vehicle,vx,vy,var_x,cov_xy,var_y"
    parser.add_argument("tracks", type=Path, metavar="TRACKS_CSV", help=tracks)
    parser.add_argument("truth", type=Path, metavar="TRUTH_CSV", help="time,id,x,y and optionally vx,vy,yaw")
    due = "judge each vehicle only on what the radars within its reach cover; default: on every object"
    parser.add_argument("--config", type=Path, metavar="FLEET_YAML", help=due)
    options.add_set(parser)
    period = "time between the tracker's outputs; default: the fleet's, else the usual gap in TRACKS_CSV"
    parser.add_argument("--period", type=float, metavar="SECONDS", help=period)
    parser.add_argument("--json", action="store_true", help="print every score, with the keys of summary.json")


def run(arguments: argparse.Namespace) -> int:
    if arguments.set and not arguments.config:
        raise InputError("--set changes the fleet file, so it needs --config")
    if arguments.period is not None and not 1e-6 <= arguments.period < math.inf:
        raise InputError(f"--period must be a positive number of seconds, got {arguments.period}")
    fleet = arguments.config and load_fleet(arguments.config, options.overrides(arguments))
    scores = evaluate(arguments.tracks, arguments.truth, fleet, arguments.period)
    if arguments.json:
        print(json.dumps({"version": SUMMARY_VERSION, **scores}, indent=2))
        return 0
    count, steps, period = len(scores["per_vehicle"]), scores["scored_steps"], scores["period"]
    due = "the objects within radio reach" if fleet else "every object (--config limits it to those within reach)"
    print(f"{count} vehicle{'s' * (count != 1)}, {steps:,} steps of {period:g} s, judged on {due}")
    print("\n".join(score_lines({"": scores})[1:]))
    return 0
