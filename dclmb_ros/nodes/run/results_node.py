"""The results node: writes tracks.csv, summary.json and report.html of a live fleet. No tracker depends on it."""

import json
import os
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String

from dclmb_ros.evaluation.truth_feed import TruthFeed
from dclmb_ros.messages.steps import to_detailed_step, to_detailed_truth
from dclmb_ros.msg import DetailedStep, DetailedTruth
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import BaseNode, Stopped
from dclmb_ros.nodes.convert import decode_stamp, encode_stamp
from dclmb_ros.nodes.diagnostics import DROPPED, NAME
from dclmb_ros.nodes.launching.processes import RESULTS
from dclmb_ros.nodes.parameters import FleetFile, declare_options, parse_overrides
from dclmb_ros.report.results import ResultWriter, describe, prepare_output
from dclmb_ros.settings import setting
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.step import Step

QUEUE = 5000
LONGEST_DRAIN = 60.0  # s


@dataclass(frozen=True)
class ResultsOptions(FleetFile):
    out: str = setting(MISSING, "The folder for the results; it must not hold any yet.")
    title: str = setting("live", "The report's title.")
    lockstep: bool = setting(True, "The run has a simulator or player of this package, which announces its end.")
    scenario: str = setting("", "In a simulation, the scenario, for the report to draw its buildings.")
    overrides: str = setting("{}", "As for the simulator.")
    truth: str = setting("", "A truth CSV to score against, where no node publishes the truth.")


class ResultsNode(BaseNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__(RESULTS, stop)
        options = declare_options(self, ResultsOptions, self.given)
        self._fleet = fleet = load_fleet(options.config)
        prepare_output(Path(options.out), force=False)
        scenario = load_scenario(options.scenario, parse_overrides(options.overrides)) if options.scenario else None
        self._writer = ResultWriter(Path(options.out), fleet, options.title, scenario)
        self._truth = TruthFeed(Path(options.truth) if options.truth else None, self._writer.add_truth)
        self._lockstep, self._newest = options.lockstep, 0.0
        self._statuses: dict[str, dict[str, str]] = {}
        self._run: dict[str, Any] | None = None
        self._steps = 0
        qos = topics.reliable(QUEUE)
        on_step = self.checked(to_detailed_step, self._on_step)
        self._inputs = [
            self.subscribe(DetailedStep, f"/{n}/{topics.DETAILED_STEP}", on_step, qos) for n in fleet.vehicles
        ]
        on_truth = self.checked(to_detailed_truth, self._writer.add_truth)
        self._inputs.append(self.subscribe(DetailedTruth, topics.DETAILED_TRUTH, on_truth, qos))
        self._ack = self.advertise(Header, topics.CLOCK_ACK, topics.best_effort(1))
        self._roll_call = self.subscribe(Clock, topics.TICKS, self._on_roll_call, topics.best_effort(1), raw=True)
        self._diagnostics = self.subscribe(DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, qos)
        self._end = self.subscribe(String, topics.RUN_END, self._on_end, topics.reliable(1))

    def _on_roll_call(self, data: bytes) -> None:
        """The counts of scans and drops come with the diagnostics, so each vehicle's two nodes must be heard."""
        diagnosed = self._diagnostics.get_publisher_count() >= 2 * len(self._fleet.vehicles)
        if diagnosed and all(subscription.get_publisher_count() for subscription in self._inputs):
            self._ack.publish(encode_stamp(decode_stamp(data)[0], RESULTS))

    def _on_step(self, step: Step) -> None:
        self._steps, self._newest = self._steps + 1, max(self._newest, step.fused.time)
        self._truth.advance(self._newest + self._fleet.consensus.period)
        self._writer.add(step)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name.startswith(NAME) and status.hardware_id in self._fleet.vehicles:
                self._statuses[status.name.removeprefix(NAME)] = {pair.key: pair.value for pair in status.values}

    def _on_end(self, message: String) -> None:
        self._run = json.loads(message.data)

    def run(self) -> None:
        """Ctrl-C keeps the results so far. A second one does not wait for those that are still queued."""
        os.nice(10)  # Scoring can wait until the fleet has finished its step.
        with suppress(Stopped):
            while self._run is None and not self._steps:
                self.spin_once()
            self.destroy_subscription(self._roll_call)
            while self._run is None:
                self.spin_once()
        self.destroy_subscription(self._end)
        self._stop.clear()
        with suppress(Stopped):
            self._take_stragglers()
        interrupted = self._lockstep and self._run is None
        extra = {"drops": self._drops(), "interrupted": interrupted, "live": self._live_figures()}
        print(describe(self._writer.finish(extra)), flush=True)

    def _take_stragglers(self) -> None:
        """Spin until no step has come for a while. On a busy machine this node is far behind when the run ends."""
        idle_spins, last_heard = 0, time.monotonic()
        deadline = last_heard + LONGEST_DRAIN
        while (idle_spins < 3 or time.monotonic() - last_heard < 0.3) and time.monotonic() < deadline:
            before = self._steps
            received = self.spin_once(0.1)
            idle_spins += not received
            if self._steps != before:
                idle_spins, last_heard = 0, time.monotonic()

    def _drops(self) -> dict[str, int]:
        drops = Counter(self.health.drops)
        for values in self._statuses.values():
            drops.update({key.removeprefix(DROPPED): int(n) for key, n in values.items() if key.startswith(DROPPED)})
        return dict(sorted(drops.items()))

    def _live_figures(self) -> dict[str, Any]:
        memory = max(self._total("peak_memory_mb", f"{name}/") for name in self._fleet.vehicles)
        live = {"scans_received": self._total("scans"), "vehicle_memory_mb": memory} | (self._run or {})
        if self._run:
            live["scans_dropped"] = live["scans_sent"] - live["scans_received"]
            print(
                "Live: {real_time_factor:.2f} × real time, {scans_dropped} of {scans_sent:,} scans dropped, "
                "latency p99 {latency_ms_p99:.0f} ms, {vehicle_memory_mb} MB per vehicle".format(**live)
            )
        return live

    def _total(self, key: str, prefix: str = "") -> int:
        return sum(int(values.get(key, 0)) for name, values in self._statuses.items() if name.startswith(prefix))
