import sys
from importlib import import_module

import numpy as np
import pytest

from dclmb_ros.cli.main import main
from dclmb_ros.errors import InputError
from dclmb_ros.vehicle.config import load_fleet


@pytest.fixture
def benchmark_module(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "benchmarks")
    return import_module


def test_the_comparison_scores_what_a_contender_reports(benchmark_module):
    module = benchmark_module("workload")
    workload = module.make_workload(10, 100, seed=0)

    class Oracle:
        def __init__(self, shrink, count):
            self.shrink, self.count = shrink, count

        def convert(self, scan, step):
            return workload.truth[step][: self.count]

        def step(self, truth, step):
            self.found = truth * (1 - self.shrink / np.hypot(*truth.T))[:, None]

        def estimates(self):
            return self.found

    outcomes = module.measure([Oracle(0.1, 10), Oracle(0, 8)], workload)
    assert [outcome.gospa for outcome in outcomes] == pytest.approx([0.1, 2 * 2.5 / 10])
    assert np.mean([len(scan) for scan in workload.scans]) == pytest.approx(9.5 + 10, abs=0.8)


def test_a_trial_measures_one_stretch_after_another(benchmark_module):
    trial = benchmark_module("fleets").Trial(benchmark_module("scenes").jam(3, 2, seed=0))
    first, second = trial.until(0.5), trial.until(1.5)
    assert (first["scored_steps"], second["scored_steps"]) == (3, 6)
    assert second["neighbours"] == pytest.approx(2) and second["coverage"] > 0.7


def test_each_version_replays_a_recording_for_itself(benchmark_module, repository, tmp_path):
    release = benchmark_module("release")
    assert main(["simulate", "convoy", "--set", "duration=0.5", "--record", "--out", str(tmp_path)]) == 0
    first, second = release.step_times(tmp_path, [repository, repository], quick=False)
    assert len(first) == len(second) >= 4 * len(load_fleet(tmp_path / "fleet.yaml").vehicles)
    assert first != second and min(first) > 0
    with pytest.raises(InputError, match="nowhere could not be replayed"):
        release.step_times(tmp_path / "nowhere", [repository], quick=False)


def test_memory_counts_what_a_view_keeps_alive(benchmark_module):
    held_bytes, array = benchmark_module("fleets").held_bytes, np.zeros(100_000)
    assert held_bytes({"views": [array[:1], array[:2]]}) == pytest.approx(sys.getsizeof(array), rel=0.01)
