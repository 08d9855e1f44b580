"""Vehicles on the wall clock, each with its real nodes on a computer of the Air."""

import json
import math
import os
import pickle
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from air import RADIO, Air
from road import road

from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.sim.world import World


class Convoy:
    """With udp all use the stock topic names and one domain. With dds each needs names of its own."""

    def __init__(self, air: Air, folder: Path, transport: str, objects: int, duration: float, seed: int = 0) -> None:
        self._air, self._folder, self.units = air, folder, air.units
        world = World(build(Scenario, road(len(self.units), objects, duration, seed)))
        inputs = [item for _, items in world.run() for item in items]
        discovery = "LOCALHOST" if transport == "udp" else "SUBNET"
        self._environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": discovery, "ROS_DOMAIN_ID": "0"}
        self._environment.pop("ROS_STATIC_PEERS", None)
        radio = {"transport": transport, "interface": RADIO}
        if transport == "udp":
            (folder / "fleet.key").write_text(secrets.token_hex(32))
            radio["key_file"] = "fleet.key"
        self.nodes: dict[int, list[subprocess.Popen]] = {}
        start = math.ceil(time.time())
        for unit in self.units:
            name = f"vehicle_{unit}"
            prefix = "" if transport == "udp" else f"/{name}"
            vehicle = {"id": unit, "odometry": f"{prefix}/odom", "radars": [{"topic": f"{prefix}/radar/points"}]}
            (folder / f"{name}.yaml").write_text(yaml.safe_dump({"radio": radio, "vehicles": {name: vehicle}}))
            (played := folder / f"{name}.inputs").write_bytes(pickle.dumps([i for i in inputs if i.vehicle == name]))
            command = [sys.executable, Path(__file__).with_name("driver.py"), name, played, start, prefix]
            air.start(unit, command, folder / f"{name}.jsonl", self._environment)
            self.boot(unit)

    def boot(self, unit: int) -> None:
        name = f"vehicle_{unit}"
        options = ["--ros-args", "-r", f"__ns:=/{name}", "-r", f"/diagnostics:=/{name}/diagnostics"]
        options += ["-p", f"config:={self._folder / name}.yaml"]
        self.nodes[unit] = [
            self._air.start(
                unit, [sys.executable, "-m", "dclmb_ros.nodes", node, *options], self.log(unit), self._environment
            )
            for node in ("filter_node", "fusion_node")
        ]

    def log(self, unit: int) -> Path:
        return self._folder / f"vehicle_{unit}.log"

    def said(self, unit: int, key: str, since: float = 0.0) -> list[dict[str, Any]]:
        """The lines of the unit's driver that have `key`: "support" for its tracks, "status" for its diagnostics."""
        lines = (self._folder / f"vehicle_{unit}.jsonl").read_text().split("\n")[:-1]
        facts = (json.loads(line) for line in lines if line.startswith("{") and f'"{key}"' in line)
        return [fact for fact in facts if fact["time"] > since]

    def wait_for(
        self, holds: Callable[[int, set[int]], bool], since: float, units: Iterable[int], limit: float
    ) -> float:
        """Seconds until each unit has had tracks for which `holds(unit, supporters)`; infinite beyond `limit`."""
        latest = since
        for unit in units:
            while not (
                times := [s["time"] for s in self.said(unit, "support", since) if holds(unit, set(s["support"]))]
            ):
                if time.time() > since + limit:
                    return math.inf
                time.sleep(0.25)
            latest = max(latest, times[0])
        return latest - since

    def wait_until_tracking(self) -> None:
        if self.wait_for(lambda unit, support: unit in support, time.time(), self.units, 90) == math.inf:
            logs = [*self._folder.glob("*.log"), *self._folder.glob("*.jsonl")]
            raise RuntimeError("the nodes do not track:\n" + "".join(log.read_text()[-1500:] for log in logs))

    def first_fused(self, since: float, units: Iterable[int], limit: float = 20.0) -> float:
        """Seconds until every vehicle has published a track that a neighbour supports."""
        return self.wait_for(lambda unit, support: bool(support - {unit}), since, units, limit)

    def joined(self, newcomer: int, since: float, limit: float = 10.0) -> float:
        """Seconds until the newcomer uses a neighbour's tracks, and all the others use its."""

        def holds(unit: int, support: set[int]) -> bool:
            return bool(support - {unit}) if unit == newcomer else newcomer in support

        return self.wait_for(holds, since, self.units, limit)

    def longest_gap(self, since: float, units: Iterable[int] = ()) -> float:
        """The longest time for which some vehicle published nothing that its own radar supports."""
        gaps = []
        for unit in units or self.units:
            times = [step["time"] for step in self.said(unit, "support", since) if unit in step["support"]]
            gaps += [later - earlier for earlier, later in pairwise([since, *times, time.time()])]
        return max(gaps)
