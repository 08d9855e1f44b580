"""Settings of the radio, and of the link that stands in for it in simulation and replay."""

import re
from dataclasses import MISSING, dataclass
from ipaddress import IPv4Address
from typing import Literal

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.settings import setting

SEND_INTERVAL = 0.1  # s between a vehicle's broadcasts of its own tracks, whatever consensus.period is
PACKET_OVERHEAD = 82 + 32  # bytes on the air besides a message: the headers of ITS-G5, and of a signed datagram


@dataclass(frozen=True)
class RadioConfig:
    transport: Literal["dds", "udp"] = setting("dds", "How vehicles reach each other. Simulation and replay use dds.")
    topic: str = setting("/v2x", "dds: namespace of the topics that the whole fleet shares.")
    interface: str = setting("", "The radio's network interface. udp needs it; dds only watches it.")
    group: str = setting("239.255.76.77", "udp: the fleet's IPv4 multicast group.")
    port: int = setting(47677, "udp: the port that is sent to and listened on.", 1, 65535)
    unit_address: str = setting("", "udp: IPv4 address of an on-board unit that broadcasts for this vehicle.")
    key_file: str = setting("", "udp: file with the fleet's secret key. Without one, nothing is authenticated.")
    channel_kbit_s: float = setting(6000.0, "Provenance: the channel's rate; all in range keep to 60 % of it.", 10.0)
    budget_kbit_s: float = setting(180.0, "Provenance: the most that a vehicle sends, with relays and headers.", 5.0)
    budget_packets_s: float = setting(40.0, "Provenance: the most packets that a vehicle sends a second.", 5.0, 1000.0)
    allow: tuple[int, ...] = setting((), "Ids whose posteriors are accepted; empty accepts all.", 0, MAX_ID)

    def __post_init__(self) -> None:
        if not _address("group", self.group).is_multicast:
            raise InputError(f"group {self.group} is no multicast address; one receiver is given as unit_address")
        if self.unit_address and _address("unit_address", self.unit_address).is_multicast:
            raise InputError(f"unit_address {self.unit_address} is a multicast address; give it as group")
        if not re.fullmatch(r"[!-.0-~]{0,15}", self.interface):
            raise InputError(f"'{self.interface}' is no name of a network interface; `ip link` lists them")


def _address(key: str, text: str) -> IPv4Address:
    try:
        return IPv4Address(text)
    except ValueError:
        raise InputError(f"{key} must be an IPv4 address in digits, got '{text}'") from None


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
    capacity_kbit_s: float | None = setting(
        None, "A receiver loses what exceeds this. By default radio.channel_kbit_s; none in the paper's modes.", 10.0
    )
    partitions: tuple[Partition, ...] = setting((), "Times at which the fleet is cut in two.")
