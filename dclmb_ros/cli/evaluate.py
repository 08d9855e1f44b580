"""dclmb evaluate: score any tracker's tracks.csv against a truth CSV."""

import argparse
import json
import math
from pathlib import Path

from dclmb_ros.cli import options
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.external import evaluate
from dclmb_ros.evaluation.tables import errors_file
from dclmb_ros.report.results import SUMMARY_VERSION
from dclmb_ros.report.terminal import score_lines
from dclmb_ros.vehicle.config import load_fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tracks = "time,label,x,y and optionally vehicle,vx,vy,var_x,cov_xy,var_y,length,width,yaw,class"
    parser.add_argument("tracks", type=Path, metavar="TRACKS_CSV", help=tracks)
    truth = "time,id,x,y and optionally vx,vy,yaw,length,width,class,seen_by"
    parser.add_argument("truth", type=Path, metavar="TRUTH_CSV", help=truth)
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
    if scores["laps"] > 1:
        print(f"The tracks loop: each of their {scores['laps']} laps is judged by itself against the truth")
    if scores["frame"] == "own" and (errors := errors_file(arguments.truth)):
        print(f"Tracks are judged relative to the pose and clock that their vehicle reports, by {errors}")
    print("\n".join(score_lines({"": scores})[1:]))
    return 0
