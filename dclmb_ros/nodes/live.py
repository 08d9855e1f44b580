"""`--live`: runs a fleet's nodes as processes on this machine, without `ros2 launch`."""

import ctypes
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dclmb_ros.errors import InputError
from dclmb_ros.nodes import processes
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.processes import GRACE, Process
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import load_fleet

_PR_SET_PDEATHSIG = 1


def simulate_live(scenario: str, overrides: Mapping[str, Any], out: Path, record: bool) -> int:
    fleet = World(load_scenario(scenario, overrides)).fleet
    with tempfile.TemporaryDirectory(prefix="dclmb_") as scratch:
        config = processes.save_fleet(fleet, Path(scratch, "fleet.yaml"))
        simulator = processes.simulator(scenario, overrides, out if record else None)
        vehicles = processes.vehicles(config, fleet.vehicles, processes.LOCKSTEP)
        return supervise([simulator, *vehicles, *processes.observers(config, out, Path(scenario).stem)])


def replay_live(bags: Sequence[Path], config: Path, overrides: Mapping[str, Any], out: Path, truth: Path | None) -> int:
    with tempfile.TemporaryDirectory(prefix="dclmb_") as scratch:
        return supervise(processes.replay(bags, load_fleet(config, overrides), truth, out, Path(scratch)))


def supervise(run: Sequence[Process]) -> int:
    """Start the nodes and wait for the last. A vehicle's node that is killed does not end the run."""
    load_messages()
    children: dict[subprocess.Popen, Process] = {}
    with own_domain() as domain, _terminate_as_interrupt():
        domain = os.environ.get("ROS_DOMAIN_ID") or domain
        environment = os.environ | {"ROS_DOMAIN_ID": domain, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        print(f"Starting {len(run)} ROS 2 nodes on this machine, with ROS_DOMAIN_ID={domain}", file=sys.stderr)
        try:
            for process in run:
                children[subprocess.Popen(command(process), env=environment, preexec_fn=_end_with_parent)] = process
            return _wait(dict(children))
        finally:
            stop(list(children))


def command(process: Process) -> list[str]:
    arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:=/{process.namespace}"]
    for name, value in process.parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return [sys.executable, "-m", "dclmb_ros.nodes", process.executable, *arguments]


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


def stop(children: Sequence[subprocess.Popen]) -> None:
    """Ask the children to end, then make them. A further Ctrl-C does not leave any behind."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + GRACE
    try:
        while time.monotonic() < deadline and any(child.poll() is None for child in children):
            time.sleep(0.05)
    finally:
        for child in children:
            child.kill()
            child.wait()


def _wait(running: dict[subprocess.Popen, Process]) -> int:
    killed = False
    while True:
        time.sleep(0.1)
        for child in [child for child in running if child.poll() is not None]:
            process, code = running.pop(child), child.returncode
            if code:
                print(f"{process.namespace}/{process.executable} ended with status {code}", file=sys.stderr)
                killed = True
                if code > 0 or not process.namespace:
                    return max(code, 1)
            elif process.executable == processes.LAST:
                return int(killed)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
