"""`--live`: runs a fleet's nodes as processes on this machine, without `ros2 launch`."""

import ctypes
import json
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from dclmb_ros.errors import InputError
from dclmb_ros.nodes.__main__ import main as run_node
from dclmb_ros.nodes.__main__ import module_of
from dclmb_ros.nodes.interfaces import load_messages
from dclmb_ros.nodes.launching import processes
from dclmb_ros.nodes.launching.processes import GRACE, Process
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import load_fleet

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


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
    """Start the nodes and wait for the last. A vehicle's node that is killed does not end the run.

    The nodes are forked after the imports, which would otherwise take each of them a second.
    """
    load_messages()
    for process in run:
        module_of(process.executable)
    children: dict[BaseProcess, Process] = {}
    with own_domain() as domain, _terminate_as_interrupt():
        domain = os.environ.get("ROS_DOMAIN_ID") or domain
        print(f"Starting {len(run)} ROS 2 nodes on this machine, with ROS_DOMAIN_ID={domain}", file=sys.stderr)
        try:
            for process in run:
                child = multiprocessing.get_context("fork").Process(target=_become, args=(process, domain))
                child.start()
                children[child] = process
            return _wait(dict(children))
        finally:
            _stop(list(children))


def ros_arguments(process: Process) -> list[str]:
    arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:=/{process.namespace}"]
    for name, value in process.parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return arguments


def _become(process: Process, domain: str) -> None:
    """The child takes the node's name in `ps`, and ends if its parent is killed."""
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    libc.prctl(_PR_SET_NAME, process.executable.encode())
    os.environ.update(process.environment or {}, ROS_DOMAIN_ID=domain, **processes.local_discovery())
    sys.exit(run_node(process.executable, ros_arguments(process)))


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


def _stop(children: Sequence[BaseProcess]) -> None:
    """Ask the children to end, then make them. A further Ctrl-C does not leave any behind."""
    deadline = time.monotonic() + GRACE
    try:
        for child in children:
            child.terminate()
        for child in children:
            child.join(max(0.0, deadline - time.monotonic()))
    finally:
        for child in children:
            child.kill()
            child.join()


def _wait(running: dict[BaseProcess, Process]) -> int:
    killed = False
    while running:
        ended = wait([child.sentinel for child in running])
        for child in [child for child in running if child.sentinel in ended]:
            child.join()
            process, code = running.pop(child), child.exitcode
            if code:
                print(f"{process.namespace}/{process.executable} ended with status {code}", file=sys.stderr)
                killed = True
                if code > 0 or not process.namespace:
                    return max(code, 1)
            elif process.executable == processes.LAST:
                running.clear()
                break
    return int(killed)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
