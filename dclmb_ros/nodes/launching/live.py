"""`--live`: runs a fleet's nodes as processes on this machine, without `ros2 launch`."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dclmb_ros.errors import InputError
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.launching import processes
from dclmb_ros.nodes.launching.processes import Process
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import load_fleet


def simulate_live(scenario: str, overrides: Mapping[str, Any], out: Path, record: bool) -> int:
    fleet = World(load_scenario(scenario, overrides)).fleet
    with tempfile.TemporaryDirectory(prefix="dclmb_") as scratch:
        config = processes.save_fleet(fleet, Path(scratch, "fleet.yaml"))
        vehicles = processes.vehicles(fleet, config, fleet.vehicles, processes.LOCKSTEP)
        return supervise([*vehicles, *processes.simulation(scenario, overrides, config, out, record)])


def replay_live(bags: Sequence[Path], config: Path, overrides: Mapping[str, Any], out: Path, truth: Path | None) -> int:
    from dclmb_ros.nodes.launching.replays import replay  # A simulation needs no rosbags.

    with tempfile.TemporaryDirectory(prefix="dclmb_") as scratch:
        return supervise(replay(bags, load_fleet(config, overrides), truth, out, Path(scratch)))


def supervise(run: Sequence[Process]) -> int:
    """Start the nodes and wait for the last."""
    load_messages()
    with own_domain() as domain, _terminate_as_interrupt():
        domain = os.environ.get("ROS_DOMAIN_ID") or domain
        print(f"Starting {len(run)} ROS 2 nodes on this machine, with ROS_DOMAIN_ID={domain}", file=sys.stderr)
        environment = os.environ | processes.local_discovery() | {"ROS_DOMAIN_ID": domain}
        command = [sys.executable, "-m", "dclmb_ros.nodes.launching.supervisor"]
        supervisor = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, text=True)
        try:
            supervisor.communicate(json.dumps(run))
            return supervisor.returncode
        finally:
            while supervisor.poll() is None:
                with suppress(KeyboardInterrupt):
                    supervisor.terminate()
                    supervisor.wait()


@contextmanager
def own_domain(first: int = 0) -> Iterator[str]:
    """The lowest ROS domain id that no other live run on this machine holds."""
    with socket.socket(socket.AF_UNIX) as lock:
        for domain in range(first, 102):
            try:
                lock.bind(f"\0dclmb_ros_domain_{domain}")
            except OSError:
                continue
            yield str(domain)
            return
    raise InputError("too many live runs on this machine")


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
