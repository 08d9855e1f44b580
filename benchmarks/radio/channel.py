"""Load and accuracy on the emulated link, offline. Rates on the wire count the headers of a signed datagram."""

import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import yaml
from road import road

from dclmb_ros.evaluation.trial import Trial, load_settings, run_trial
from dclmb_ros.radio.udp.datagrams import FRAME_BYTES
from dclmb_ros.radio.udp.link import HEADER_BYTES
from dclmb_ros.vehicle.fuser import Fuser

_TITLES = "| Run | GOSPA per object | Serialised kbit/s | Wire kbit/s | Busiest | Packets/s | Step, ms | Drops |"
UNLIMITED = {"radio.channel_kbit_s": 1e9, "radio.budget_kbit_s": 1e5, "radio.budget_packets_s": 1000}


def crowded(vehicles: int, objects: int, quick: bool, seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "road.yaml")).write_text(
            yaml.safe_dump(road(vehicles, objects, 1 if quick else 5, seed))
        )
        runs = {"shared channel": {}, "unlimited": UNLIMITED}
        _table([(f"{vehicles} vehicles, {name}", scenario, overrides) for name, overrides in runs.items()])


def recordings(folders: Sequence[Path]) -> None:
    runs = {"": {}, ", 30 % loss": {"link.loss": 0.3}, ", period 0.05": {"consensus.period": 0.05}}
    _table([(folder.name + name, folder, overrides) for folder in folders for name, overrides in runs.items()])


def _table(runs: Sequence[tuple[str, Path, Mapping[str, Any]]]) -> None:
    print(_TITLES, "| --- " * (_TITLES.count("|") - 1) + "|", sep="\n")
    for title, source, overrides in runs:
        print(f"| {title} | {' | '.join(_run(str(source), overrides))} |", flush=True)


def _run(source: str, overrides: Mapping[str, Any]) -> list[str]:
    settings, advance = load_settings(source, overrides), Fuser.advance
    size: Counter[Fuser] = Counter()
    packets: Counter[Fuser] = Counter()
    seconds: Counter[Fuser] = Counter()

    def tapped(fuser: Fuser, now: float) -> Any:
        messages, step = advance(fuser, now)
        size[fuser] += sum(len(message) + FRAME_BYTES + HEADER_BYTES for message in messages)
        packets[fuser] += len(messages)
        seconds[fuser] += settings.consensus.period if step and (step.sectors or step.sent_bytes) else 0
        return messages, step

    with patch.object(Fuser, "advance", tapped):
        trial = Trial(
            source, overrides, "provenance", "", settings.seed, settings.consensus.rounds, settings.link.range, False
        )
        scores = run_trial(trial).scores
    drops = sum((fuser.health.drops for fuser in seconds), Counter())
    return [
        f"{scores['gospa_per_object']:.3f}",
        f"{scores['sent_kbit_s_mean']:.0f}",
        f"{size.total() / 125 / seconds.total():.0f}",
        f"{max(size[fuser] / 125 / on_road for fuser, on_road in seconds.items() if on_road):.0f}",
        f"{packets.total() / seconds.total():.1f}",
        f"{scores['step_ms_median']:.1f}",
        ", ".join(f"{cause} {count}" for cause, count in drops.items()),
    ]
