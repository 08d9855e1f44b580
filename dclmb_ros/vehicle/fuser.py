"""All that a fusion node does: posteriors, radio messages and time in, radio messages and fused tracks out."""

import math

import numpy as np

from dclmb_ros.errors import BadMessage, Health, InputError
from dclmb_ros.fusion.picture import picture_of
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio.paper_rounds import PaperRounds
from dclmb_ros.radio.provenance_rounds import ProvenanceRounds
from dclmb_ros.radio.sending.channel import STRANGER
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.intake import RESET
from dclmb_ros.vehicle.schedule import EARLY, Schedule
from dclmb_ros.vehicle.step import Step
from dclmb_ros.vehicle.stopwatch import Stopwatch

OFF_ROAD_AFTER = 0.5  # s without an own posterior, after which a vehicle only listens
WRONG_CLOCK_AFTER = 1.5  # s for which the own stamps must keep their distance from the clock, unlike a backlog


class Fuser:
    """`session` is a random 16-bit number for each start of the node. Bad messages are counted in `health`."""

    _done: int | None
    """The newest tick that has been carried out."""
    _step_time: float

    def __init__(self, fleet: FleetConfig, name: str, session: int) -> None:
        if fleet.fusion == "central":
            raise InputError("fusion 'central' runs offline only")
        self._fleet, self._name, self._session, self._id = fleet, name, session, fleet.vehicle(name).id
        self._schedule = Schedule(fleet.consensus)
        self.message_type = {"provenance": "CompactPosterior", "none": None}.get(fleet.fusion, "LmbPosterior")
        self.health = Health()
        self.stopwatch = Stopwatch()
        self._local: Posterior | None = None
        self._offered = False
        self._astray = math.inf, 0.0
        """Since when the own stamps have been far from the clock, and by how much."""
        self._sent = self._largest = 0
        self._start()

    @property
    def position(self) -> tuple[float, float] | None:
        return None if self._local is None else self._local.pose[:2]

    def offer(self, posterior: Posterior) -> None:
        """Take the own filter's newest posterior."""
        self._local, self._offered = posterior, True
        self.stopwatch.add(posterior.cpu_ms)

    def receive(self, data: bytes, now: float) -> None:
        with self.stopwatch:
            try:
                self._rounds.receive(data, now)
            except BadMessage as error:
                self.health.drop(error.cause, str(error))

    def overhear(self, size: int) -> None:
        """Count a packet that is not for this fleet as load on the channel."""
        if isinstance(self._rounds, ProvenanceRounds):
            self._rounds.channel.hear(STRANGER, size)

    def channel_use(self) -> dict[str, float]:
        """What others take of the channel and what this vehicle may send, in the mode that shares it."""
        if self.message_type is None or not isinstance(rounds := self._rounds, ProvenanceRounds):
            return {}
        allowed = rounds.sender.budget.rate / 125
        return {"channel_busy": round(rounds.channel.busy(), 3), "allowed_kbit_s": round(allowed, 1)}

    def next_tick(self, now: float) -> float:
        return self._schedule.tick_time(self._schedule.last_tick(now) + 1)

    def advance(self, now: float) -> tuple[list[bytes], Step | None]:
        """Do what is due by `now`. Returns the messages to broadcast, and a step's outcome if one has ended."""
        schedule = self._schedule
        due = schedule.last_tick(now)
        if self._done is not None and schedule.tick_time(self._done) - now > RESET:
            self._start()
            self._rounds.admission.blameless_until = now + RESET  # The neighbours' clocks go back a moment later.
        if self._done is None:
            self._done = due - 1 - due % schedule.ticks_per_step
        if due <= self._done:
            return [], None
        messages, step = [], None
        # A node that was held up does one step's ticks at most: it never works through a backlog.
        for tick in range(max(self._done + 1, due + 1 - schedule.ticks_per_step), due + 1):
            with self.stopwatch:
                time, number = schedule.step_time(tick), tick % schedule.ticks_per_step + 1
                if time != self._step_time:
                    self._step_time = time
                    self._rounds.begin_step(time)
                if number < schedule.ticks_per_step:
                    messages += self._send(number, time)
                    continue
            step = self._finish(time)
        self._done = due
        return messages, step

    def _start(self) -> None:
        fleet, common = self._fleet, (self._id, self._session, self._fleet.consensus, self._fleet.radio)
        self._rounds: ProvenanceRounds | PaperRounds
        if self.message_type == "LmbPosterior":
            rng = np.random.default_rng([fleet.seed, self._id, 2])
            self._rounds = PaperRounds(*common, fleet.fusion == "paper", self.health, rng)
        else:
            self._rounds = ProvenanceRounds(*common, fleet.filter.lifetime, self.health)
        self._done = None
        self._step_time = math.nan

    def _recent(self, time: float) -> Posterior | None:
        local = self._local
        if local is None or abs(time - local.time) <= max(OFF_ROAD_AFTER, self._fleet.consensus.period) + EARLY:
            return local
        return None

    def _send(self, number: int, time: float) -> list[bytes]:
        local = self._recent(time)
        if local is None or self.message_type is None:
            return []
        messages = self._rounds.round(number, local)
        self._sent += sum(map(len, messages))
        self._largest = max([self._largest, *map(len, messages)])
        return messages

    def _check_own_clock(self, lead: float, time: float) -> None:
        since, first_lead = self._astray
        if abs(lead) <= RESET:
            self._astray = math.inf, 0.0
        elif time < since or abs(lead - first_lead) > OFF_ROAD_AFTER:
            self._astray = time, lead
        elif time - since >= WRONG_CLOCK_AFTER:
            advice = "stamp the sensors with this clock, or set use_sim_time when playing a bag"
            self.health.drop("own_clock", f"the own scans' stamps are {lead:+.1f} s from the node's clock; {advice}")

    def _finish(self, time: float) -> Step | None:
        if self._local is None:  # Until it knows where it is, a vehicle would report itself.
            self.stopwatch.take()
            return None
        local = self._recent(time)
        if self._offered:
            self._check_own_clock(self._local.time - time, time)
        self._offered = False
        with self.stopwatch:
            fused = self._rounds.picture(time, local)
        step = Step(
            self._name,
            fused,
            picture_of(self._local, time, self._fleet.consensus),
            self._local.pose if local is None else local.pose.after(time - local.time),
            () if local is None else local.sectors,
            tuple(self._rounds.admission.neighbours()),
            self._sent,
            self._largest,
            self.stopwatch.take(),
            calibration=self._rounds.calibration,
            radars=self._local.radars,
            returns=() if local is None else local.returns,
            height=self._local.height,
        )
        self._sent = self._largest = 0
        return step
