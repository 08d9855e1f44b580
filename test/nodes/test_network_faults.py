"""Vehicles on the wall clock, each in a network namespace of its own, on the rig of the wire benchmark."""

import math
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from ros_harness import wait_for

PATIENCE = 60.0  # s; how soon things happen is the benchmark's to say


@pytest.fixture
def rig(ros, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "radio")
    from air import Air, NoNamespaces
    from convoy import Convoy

    with ExitStack() as stack:

        def rig(transport, count, plugged):
            try:
                air = stack.enter_context(Air(count))
            except NoNamespaces as error:
                pytest.skip(str(error))
            for unit in plugged:
                air.plug(unit)
            convoy = Convoy(air, tmp_path, transport, objects=4, duration=4 * PATIENCE)
            convoy.wait_until_tracking()
            return air, convoy

        yield rig


def says(convoy, unit, words):
    since = time.time()
    return wait_for(lambda: [report for report in convoy.said(unit, "status", since) if words in report["status"]])[0]


def part_and_meet(air, convoy):
    air.reach([2], False)
    assert convoy.wait_for(lambda unit, support: support == {unit}, time.time(), air.units, PATIENCE) < math.inf
    air.reach([2], True)
    assert convoy.joined(2, time.time(), PATIENCE) < math.inf


def test_udp_follows_its_interface_through_loss_a_partition_and_a_crash(rig):
    air, convoy = rig("udp", 2, plugged=[1])
    says(convoy, 2, "the radio link is down: v2x does not exist")
    air.lose(0.3)
    air.plug(2)
    assert convoy.joined(2, time.time(), PATIENCE) < math.inf
    part_and_meet(air, convoy)

    convoy.nodes[1][1].kill()
    assert convoy.wait_for(lambda _, support: support == {2}, time.time(), [2], PATIENCE) < math.inf
    convoy.nodes[1][0].kill()
    convoy.boot(1)
    assert convoy.joined(1, time.time(), PATIENCE) < math.inf

    air.ip(2, "address flush dev v2x")
    says(convoy, 2, "v2x has no IPv4 address")
    air.address(2, 99)
    assert convoy.joined(2, time.time(), PATIENCE) < math.inf
    assert 150 < (sent := air.sent(2)).size / sent.packets < 600  # Only the node's datagrams: DDS stays inside.
    for unit in air.units:
        assert "Traceback" not in (log := convoy.log(unit).read_text())
        assert "publishers" not in log


def test_dds_meets_again_and_warns_of_an_address_that_it_does_not_follow(rig):
    air, convoy = rig("dds", 2, plugged=[1, 2])
    assert convoy.joined(2, time.time(), PATIENCE) < math.inf
    air.lose(0.3)
    part_and_meet(air, convoy)
    air.ip(2, "link set v2x down")
    says(convoy, 2, "the radio link is down: v2x is down")
    air.ip(2, "link set v2x up")
    air.address(2, 99)
    says(convoy, 2, "got the address 10.77.0.99 after DDS started")
