"""Fixtures for the tests that run real ROS 2 nodes. DDS stays on this machine, in a domain of the test's own."""

import os
import signal
import subprocess
from contextlib import suppress

import pytest

from dclmb_ros.nodes.interfaces import load_messages


@pytest.fixture(scope="session")
def ros():
    pytest.importorskip("rclpy", reason="needs ROS 2: source it, or run scripts/test")
    load_messages()


@pytest.fixture
def domain(monkeypatch):
    from dclmb_ros.nodes.launching.live import own_domain

    with own_domain(first=80) as number:
        monkeypatch.setenv("ROS_DOMAIN_ID", number)
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        for name in ("ROS_STATIC_PEERS", "PYTHONDONTWRITEBYTECODE"):  # Every node would compile scipy anew.
            monkeypatch.delenv(name, raising=False)
        yield number


@pytest.fixture
def start(ros, domain, tmp_path):
    """Starts a command as a process group, with its output in the file `.log`, and ends what is left of it."""
    started = []

    def start(*command, **options):
        log = tmp_path / f"process_{len(started)}.log"
        with log.open("w") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job ignores it.
            process = subprocess.Popen(list(map(str, command)), start_new_session=True, **streams, **options)
        process.log = log
        started.append(process)
        return process

    yield start
    for number in (signal.SIGINT, signal.SIGKILL):
        running = [process for process in started if process.poll() is None]
        for process in running:
            os.killpg(process.pid, number)
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
    for process in started:
        print(process.args, process.log.read_text(), sep="\n")


@pytest.fixture
def probe(ros, domain):
    from ros_probe import Probe

    with Probe() as probe:
        yield probe
