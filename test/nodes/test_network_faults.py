"""Four vehicles on the wall clock, each in a network namespace of its own, with UDP between them."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import node_command, wait_for

UNITS = (1, 2, 3, 4)
LOSS = "numgen random mod 100 < 30"


def ip(command, **options):
    return subprocess.run(["ip", *command.split()], check=True, text=True, **options)


def host(unit):
    return f"dclmb_{os.getpid()}_{unit}"


@pytest.fixture
def network():
    """The bridge lies in a namespace too, so nothing touches this machine's own network."""
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs root, iproute2 and nftables")
    if subprocess.run(["ip", "netns", "add", hub := host("hub")]).returncode:
        pytest.skip("may not create network namespaces")
    try:
        ip(f"-n {hub} link add name radio up type bridge mcast_snooping 0")
        for unit in UNITS:
            ip(f"netns add {host(unit)}")
            ip(f"-n {hub} link add name port{unit} up master radio type veth peer name v2x netns {host(unit)}")
            for command in (f"address add 10.77.0.{unit}/24 dev v2x", "link set v2x up", "link set lo up"):
                ip(f"-n {host(unit)} {command}")
            ip(f"-n {host(unit)} route add 224.0.0.0/4 dev v2x")
        yield
    finally:
        for name in ("hub", *UNITS):
            subprocess.run(["ip", "netns", "delete", host(name)])


def drop(unit, *matches):
    rules = "".join(f'iifname "v2x" {match} drop;' for match in matches)
    script = f"flush ruleset\ntable ip faults {{ chain input {{ type filter hook input priority 0; {rules} }}; }}\n"
    ip(f"netns exec {host(unit)} nft -f -", input=script)


class Vehicle:
    """Unit n stands at y = 100 n and sees one object, so its tracks tell whom it hears."""

    def __init__(self, unit, start, config):
        # Shared memory would bypass the namespaces.
        udp = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        self.unit, self.config = unit, config
        self.run = lambda *command: start("ip", "netns", "exec", host(unit), *command, env=udp)
        self.radar = self.run(sys.executable, Path(__file__).with_name("ros_probe.py"), f"unit_{unit}")
        self.boot()

    def boot(self):
        commands = [
            node_command(f"{role}_node", f"unit_{self.unit}", config=self.config) for role in ("filter", "fusion")
        ]
        self.nodes = [self.run(*command) for command in commands]

    def steps(self, since=0.0):
        lines = self.radar.log.read_text().split("\n")[:-1]
        return [step for step in (json.loads(line) for line in lines if line.startswith("{")) if step["stamp"] > since]


def heard(step):
    return {round(y / 100) for y in step["y"].values()}


def wait_until_joined(group):
    """All of the group, and no others, report each other's objects under the same labels."""
    since, units = time.time(), {vehicle.unit for vehicle in group}

    def joined():
        last = [steps[-1] for vehicle in group if (steps := vehicle.steps(since))]
        return len(last) == len(group) and all(heard(s) == units and s["y"].keys() == last[0]["y"].keys() for s in last)

    wait_for(joined, timeout=90)


def test_vehicles_publish_on_time_through_loss_a_partition_and_a_crash(network, start, tmp_path):
    radars = [{"topic": "radar", "clutter_per_scan": 0.1}]
    units = {f"unit_{unit}": {"id": unit, "pose": {"y": 100 * unit}, "radars": radars} for unit in UNITS}
    (config := tmp_path / "fleet.yaml").write_text(yaml.safe_dump({"vehicles": units}))
    fleet = [Vehicle(unit, start, str(config)) for unit in UNITS]
    wait_until_joined(fleet)

    began = time.time()
    for unit in UNITS:
        drop(unit, LOSS)
    time.sleep(3)
    for vehicle in fleet:
        assert np.mean([heard(step) == set(UNITS) for step in vehicle.steps(began)]) >= 0.9

    for unit in UNITS:
        drop(unit, LOSS, "ip saddr 10.77.0.3-10.77.0.4" if unit <= 2 else "ip saddr 10.77.0.1-10.77.0.2")
    wait_until_joined(fleet[:2])
    wait_until_joined(fleet[2:])
    for unit in UNITS:
        drop(unit, LOSS)
    wait_until_joined(fleet)

    for node in fleet[3].nodes:
        node.kill()
    wait_until_joined(fleet[:3])
    fleet[3].boot()
    wait_until_joined(fleet)

    for vehicle in fleet[:3]:
        steps = vehicle.steps(began)
        due = (steps[-1]["stamp"] - began) / 0.1
        assert sum(step["late"] < 0.15 and vehicle.unit in heard(step) for step in steps) >= 0.9 * due
        assert np.diff([step["stamp"] for step in steps]).max() < 0.5
