"""What a vehicle's nodes report on /diagnostics."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.messages.track_messages import Fields
from dclmb_ros.vehicle.config import RadarConfig

NAME, DROPPED = "dclmb: ", "dropped: "  # prefixes of a status's name, and of the key of a count of drops


def radar_values(radars: Sequence[RadarConfig], estimates: Iterable[RadarEstimate]) -> dict[str, Any]:
    """What the filter takes each radar to be, under keys such as `sigma_range: TOPIC`. Beams have a value each."""
    values = defaultdict(list)
    for estimate in estimates:
        for key, value in estimate._asdict().items():
            if key != "radar":
                values[f"{key}: {radars[estimate.radar].topic}"].append(f"{value:.3f}")
    return {key: " ".join(each) for key, each in values.items()}


def status_fields(vehicle: str, label: str, values: Mapping[str, Any], problems: Sequence[str]) -> Fields:
    """The fields of a diagnostic_msgs/DiagnosticStatus."""
    return {
        "level": DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
        "name": NAME + label,
        "hardware_id": vehicle,
        "message": "; ".join(problems) or "OK",
        "values": [{"key": key, "value": str(value)} for key, value in values.items()],
    }


def peak_memory_mb() -> int:
    """getrusage() would count the parent's memory at the time of the fork."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 // 1_000_000
