"""Settings of the radio."""

from dataclasses import dataclass

from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.settings import setting


@dataclass(frozen=True)
class RadioConfig:
    topic: str = setting("/v2x", "Namespace of the topics that the whole fleet shares.")
    budget_kbit_s: float = setting(400.0, "Provenance: the most that a vehicle sends, relays included.", 5.0, 1e5)
    allow: tuple[int, ...] = setting((), "Ids whose posteriors are accepted; empty accepts all.", 0, MAX_ID)
