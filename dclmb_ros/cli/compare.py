"""dclmb compare: run fusion modes × seeds × a swept setting, and tabulate and plot the scores."""

import argparse
import os
import sys
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from dclmb_ros.cli import options
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.experiment import Sweep, grouped, plan, run_trials, table, write_means, write_runs
from dclmb_ros.evaluation.trial import Outcome, Trial
from dclmb_ros.report.plots import PLOT_FILES, draw_plots
from dclmb_ros.report.results import prepare_output

MAX_RUNS = 10_000
_OWN_OPTION = {"fusion": "--modes", "seed": "--seeds and --seed"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = "a scenario's name or file, or a folder with bag/, fleet.yaml and truth.csv; default: paper"
    parser.add_argument("source", nargs="?", default="paper", metavar="SOURCE", help=source)
    options.add_output(parser)
    modes = "each FUSION or FUSION:DENSITY, as in paper:particle; default: %(default)s"
    parser.add_argument("--modes", default="provenance,paper,central,none", metavar="MODE,...", help=modes)
    parser.add_argument("--seeds", type=int, default=10, metavar="N", help="runs of each; default: 10")
    parser.add_argument("--seed", type=int, default=0, dest="first_seed", metavar="N", help="the first; default: 0")
    parser.add_argument(
        "--sweep", action="append", default=[], metavar="KEY=VALUE,...", help="one setting: --sweep link.loss=0,0.3,0.6"
    )
    options.add_set(parser)
    parser.add_argument("--jobs", type=int, default=_cores(), metavar="N", help="runs at once; default: one per core")


def run(arguments: argparse.Namespace) -> int:
    sweep, out = _sweep(arguments.sweep), arguments.out
    trials = _plan(arguments, sweep)
    prepare_output(out, arguments.force, ("runs.csv", "means.csv", *PLOT_FILES))
    outcomes: list[Outcome] = []
    warned: set[str] = set()
    with closing(run_trials(trials, arguments.jobs)) as finished:
        for outcome in tqdm(finished, total=len(trials), unit="run", leave=False, disable=None, smoothing=0):
            outcomes.append(outcome)
            write_runs(out / "runs.csv", sweep, outcomes)
            for text in sorted(set(outcome.warnings) - warned):
                tqdm.write(f"warning: {text}", sys.stderr)
            warned.update(outcome.warnings)
    groups, title = grouped(trials, outcomes), Path(arguments.source).resolve().stem
    write_runs(out / "runs.csv", sweep, [outcome for group in groups.values() for outcome in group])
    write_means(out / "means.csv", sweep, groups)
    seeds = f"mean ± 95 % confidence over {arguments.seeds} seeds" if arguments.seeds > 1 else "one seed"
    print(f"{title}: {seeds}; due is what lies within {trials[0].truth_rounds} hops of {trials[0].truth_range:g} m")
    print(table(sweep, groups))
    plots = draw_plots(out, title, sweep, groups)
    print(f"In {out}: runs.csv, means.csv, {', '.join(path.name for path in plots)}")
    return 0


def _plan(arguments: argparse.Namespace, sweep: Sweep) -> list[Trial]:
    overrides, modes = options.overrides(arguments), _items(arguments.modes.lower().replace(" ", ""), "--modes")
    for key, option in _OWN_OPTION.items():
        if key in overrides or key == sweep.key:
            raise InputError(f"choose the {key} with {option}")
    if sweep.key == "density" and any(":" in mode for mode in modes):
        raise InputError("give the density either in --modes or in --sweep")
    if min(arguments.seeds, arguments.jobs) < 1 or arguments.first_seed < 0:
        raise InputError("--seeds and --jobs must be at least 1, and --seed at least 0")
    if (count := arguments.seeds * len(modes) * len(sweep.values)) > MAX_RUNS:
        raise InputError(f"{count:,} runs are more than the limit of {MAX_RUNS:,}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    return plan(arguments.source, overrides, modes, sweep, seeds)


def _sweep(given: list[str]) -> Sweep:
    if not given:
        return Sweep()
    key, equals, values = given[0].partition("=")
    if len(given) > 1 or not equals or not key.strip():
        raise InputError(f"--sweep takes one KEY=VALUE,VALUE,..., got '{' '.join(given)}'")
    return Sweep(key.strip(), _items(values, "--sweep"))


def _items(text: str, option: str) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if not all(items) or len(set(items)) < len(items):
        raise InputError(f"{option} takes distinct values with commas between them, got '{text}'")
    return items


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
