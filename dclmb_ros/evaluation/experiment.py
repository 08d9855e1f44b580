"""Experiments: fusion modes × seeds × the values of one setting, with confidence intervals."""

import csv
import math
import multiprocessing
import os
import signal
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from dclmb_ros.csvfiles import as_text
from dclmb_ros.evaluation.trial import Outcome, Trial, load_settings, run_trial
from dclmb_ros.textfiles import parse_yaml


class Sweep(NamedTuple):
    key: str = ""
    values: Sequence[str] = ("",)


class Interval(NamedTuple):
    mean: float
    half_width: float
    """Of the mean's 95 % confidence interval, by Student's t over the seeds; NaN for a single one."""


Groups = dict[tuple[str, str], list[Outcome]]
"""The outcomes of each (mode, swept value)."""


def plan(source: str, overrides: Mapping[str, Any], modes: Sequence[str], sweep: Sweep, seeds: range) -> list[Trial]:
    """Every trial, its settings checked. A mode is FUSION or FUSION:DENSITY."""
    settings = {}
    for mode, value in product(modes, sweep.values):
        swept = {sweep.key: parse_yaml(value, f"--sweep {sweep.key}")} if sweep.key else {}
        settings[mode, value] = {
            **overrides,
            **swept,
            **dict(zip(("fusion", "density"), mode.split(":", 1), strict=False)),
        }
    configs = [load_settings(source, given | {"seed": seeds[-1]}) for given in settings.values()]
    reach = max(config.consensus.rounds for config in configs), max(config.link.range for config in configs)
    return [
        Trial(source, given | {"seed": seed}, mode, value, seed, *reach, drawn=seed == seeds[0] and not sweep.key)
        for seed, ((mode, value), given) in product(seeds, settings.items())
    ]


def run_trials(trials: Sequence[Trial], jobs: int) -> Generator[Outcome, None, None]:
    """The outcomes as they finish, from `jobs` processes of one thread each. Closing the iterator ends them."""
    if min(jobs, len(trials)) == 1:
        yield from map(run_trial, trials)
        return
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            for future in as_completed([pool.submit(run_trial, trial) for trial in trials]):
                yield future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def grouped(trials: Sequence[Trial], outcomes: Iterable[Outcome]) -> Groups:
    """In the order of the plan, however the runs finished."""
    groups: Groups = {(trial.mode, trial.value): [] for trial in trials}
    for outcome in sorted(outcomes, key=lambda outcome: outcome.trial.seed):
        groups[outcome.trial.mode, outcome.trial.value].append(outcome)
    return groups


def interval(outcomes: Iterable[Outcome], score: str) -> Interval:
    values = [outcome.scores[score] for outcome in outcomes if outcome.scores[score] is not None]
    if len(values) < 2:
        return Interval(values[0] if values else math.nan, math.nan)
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return Interval(float(np.mean(values)), float(stdtrit(len(values) - 1, 0.975) * error))


def write_runs(path: Path, sweep: Sweep, outcomes: Sequence[Outcome]) -> None:
    rows = [{**_identity(sweep, o.trial), "seed": o.trial.seed, **o.scores} for o in outcomes]
    _write_csv(path, rows)


def write_means(path: Path, sweep: Sweep, groups: Groups) -> None:
    rows = []
    for outcomes in groups.values():
        row = {**_identity(sweep, outcomes[0].trial), "runs": len(outcomes)}
        for score in outcomes[0].scores:
            row[score], row[f"{score}_ci95"] = ("" if math.isnan(v) else round(v, 6) for v in interval(outcomes, score))
        rows.append(row)
    _write_csv(path, rows)


def _identity(sweep: Sweep, trial: Trial) -> dict[str, Any]:
    return {"mode": as_text(trial.mode)} | ({as_text(sweep.key): as_text(trial.value)} if sweep.key else {})


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


_COLUMNS = (
    ("Found, %", "coverage", 100, 1),
    ("GOSPA/object", "gospa_per_object", 1, 3),
    ("OSPA(2)", "ospa2", 1, 2),
    ("Card. error", "cardinality_error", 1, 2),
    ("Switches/1000", "switches_per_1000", 1, 1),
    ("Step, ms", "step_ms_median", 1, 1),
    ("kbit/s", "sent_kbit_s_mean", 1, 0),
)


def table(sweep: Sweep, groups: Groups) -> str:
    """The main scores as mean ± half width, aligned for the terminal and valid as Markdown."""
    rows = [["Mode", *filter(None, [sweep.key]), *(title for title, *_ in _COLUMNS)]]
    for (mode, value), outcomes in groups.items():
        cells = [_cell(interval(outcomes, score), scale, digits) for _, score, scale, digits in _COLUMNS]
        rows.append([mode, *filter(None, [value]), *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def _cell(result: Interval, scale: float, digits: int) -> str:
    return " ± ".join(f"{scale * value:,.{digits}f}" for value in result if not math.isnan(value)) or "-"
