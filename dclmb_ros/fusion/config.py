"""Settings of consensus."""

from dataclasses import dataclass
from typing import Literal

from dclmb_ros.settings import setting


@dataclass(frozen=True)
class ConsensusConfig:
    rounds: int = setting(3, "Consensus rounds per step: the radio hops that evidence travels.", 0, 16)
    period: float = setting(0.1, "Time between fusion steps, s; the same on every vehicle.", 0.02, 1.0)
    window: float = setting(0.5, "Share of the period after which a step's tracks are published.", 0.05, 0.95)
    report_existence: float = setting(0.5, "Tracks at or above this existence are reported.", 0.01, 0.9999)
    report_stationary: bool = setting(True, "false leaves out what was never seen moving; a car that stops stays.")
    max_age: float = setting(0.6, "Provenance: how long a vehicle's last posterior is predicted, s.", 0.05, 5.0)
    label_memory: float = setting(2.0, "Provenance: how long a lost object's label waits for it, s.", 0.0, 60.0)
    merge_distance: float = setting(2.0, "Paper: tracks closer than this merge, m.", 0.0, 100.0)
    share_existence: float = setting(0.5, "Paper and baseline: weaker tracks stay out of the rounds.", 0.0, 1.0)
    frame: Literal["own", "fleet"] = setting(
        "own", "Provenance: tracks are relative to the vehicle's own reported pose, or in the fleet's best frame."
    )
