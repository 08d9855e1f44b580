"""Settings of the radio, and of the link that stands in for it in simulation and replay."""

from dataclasses import MISSING, dataclass

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.settings import setting


@dataclass(frozen=True)
class RadioConfig:
    topic: str = setting("/v2x", "Namespace of the topics that the whole fleet shares.")
    budget_kbit_s: float = setting(400.0, "Provenance: the most that a vehicle sends, relays included.", 5.0, 1e5)
    allow: tuple[int, ...] = setting((), "Ids whose posteriors are accepted; empty accepts all.", 0, MAX_ID)


@dataclass(frozen=True)
class Partition:
    start: float = setting(MISSING, "When the cut begins, s after the run's start.", 0.0)
    end: float = setting(MISSING, "When it heals, s after the run's start.", 0.0)
    ids: tuple[int, ...] = setting(MISSING, "These vehicles hear each other but nobody else.", 0, MAX_ID)

    def __post_init__(self) -> None:
        if self.end <= self.start:
            raise InputError("end must be later than start")


@dataclass(frozen=True)
class LinkConfig:
    range: float = setting(80.0, "Vehicles farther apart do not hear each other, m.", 0.0, 1e6)
    loss: float = setting(0.0, "Share of messages that a receiver loses.", 0.0, 1.0)
    burst: float = setting(0.0, "Mean length of an outage, s; 0 loses messages independently.", 0.0, 60.0)
    delay: float = setting(0.0, "Delay of every hop, s.", 0.0, 10.0)
    jitter: float = setting(0.0, "Further delay, uniform between 0 and this, s.", 0.0, 10.0)
    duplication: float = setting(0.0, "Share of messages that arrive twice.", 0.0, 1.0)
    partitions: tuple[Partition, ...] = setting((), "Times at which the fleet is cut in two.")
