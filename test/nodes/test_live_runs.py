"""`--live`: separate processes over real DDS."""

import os
import signal
import sys
import time

import pytest
import yaml
from ros_harness import DCLMB, chain, finish, group, node_command, summary, tracks, wait_for

from dclmb_ros.bags.recording import Recording
from dclmb_ros.cli.main import main
from dclmb_ros.nodes.launching import processes
from dclmb_ros.nodes.launching.live import supervise
from dclmb_ros.resources import data_dir
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World


@pytest.mark.parametrize(("fusion", "rounds"), [("provenance", 3), ("paper", 2)])
def test_an_object_travels_one_hop_per_round_and_no_further(start, tmp_path, fusion, rounds):
    scenario, out = chain(tmp_path / "chain.yaml", units=rounds + 2, duration=1), tmp_path / "out"
    settings = "--fusion", fusion, "--set", f"consensus.rounds={rounds}"
    finish(start(*DCLMB, "simulate", scenario, "--live", "--out", out, *settings))
    assert {row["vehicle"] for row in tracks(out)} == {f"unit_{hops}" for hops in range(rounds + 1)}


@pytest.mark.parametrize(
    "case",
    [
        "part_of_paper.yaml --set duration=3",
        "occluded_crossing --set duration=3 --fusion paper --density particle",
        "convoy --set duration=1.5 --set link.delay=0.05",
    ],
)
def test_a_live_run_scores_like_the_offline_one(start, tmp_path, monkeypatch, case):
    paper = yaml.safe_load((data_dir("config") / "scenarios/paper.yaml").read_text())
    paper["vehicles"] = {name: paper["vehicles"][name] for name in ("roadside", "vehicle_1", "vehicle_3", "vehicle_4")}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part_of_paper.yaml").write_text(yaml.safe_dump(paper))  # One vehicle enters late.
    process = start(*DCLMB, "simulate", *case.split(), "--live", "--out", tmp_path / "live")
    assert main(["simulate", *case.split(), "--out", str(tmp_path / "offline")]) == 0
    output = finish(process)
    live, offline = summary(tmp_path / "live"), summary(tmp_path / "offline")
    for key in ("ospa2", "gospa", "sent_kbit_s_mean"):
        assert live[key] == pytest.approx(offline[key], rel=0.15), key
    assert live["steps"] == offline["steps"]
    assert live["live"]["scans_sent"] > 50
    assert live["live"]["scans_dropped"] == 0
    assert live["live"]["vehicle_memory_mb"] <= 240
    assert str(tmp_path / "live" / "report.html") in output


def test_a_live_recording_replays_live(start, tmp_path):
    scenario = chain(tmp_path / 'my "chain" é: #1.yaml', units=2)
    first, second = tmp_path / "it's first", tmp_path / "123"
    finish(start(*DCLMB, "simulate", scenario, "--live", "--record", "--out", first))
    finish(start(*DCLMB, "replay", first / "bag", "--config", first / "fleet.yaml", "--live", "--out", second))
    assert len(tracks(second)) == len(tracks(first)) > 20
    assert summary(second)["gospa"] == pytest.approx(summary(first)["gospa"], rel=0.02)


def test_a_clock_reset_restarts_live_tracking(start, tmp_path):
    world = World(load_scenario(chain(tmp_path / "chain.yaml", units=2, duration=2)))
    inputs = [item for _, arrived in world.run() for item in arrived]
    with Recording(tmp_path, world.fleet) as recording:
        for item in [*inputs, *(item._replace(received=item.received + 2) for item in inputs)]:
            recording.add(item)
    out = tmp_path / "out"
    finish(start(*DCLMB, "replay", tmp_path / "bag", "--config", tmp_path / "fleet.yaml", "--live", "--out", out))
    times = [float(row["time"]) for row in tracks(out) if row["vehicle"] == "unit_1"]
    assert times.count(1.0) == times.count(2.0) == 2


@pytest.fixture
def long_run(start, tmp_path):
    def run(duration):
        scenario = chain(tmp_path / "chain.yaml", units=2, duration=duration)
        process = start(*DCLMB, "simulate", scenario, "--live", "--out", tmp_path / "out")
        wait_for(lambda: tracks(tmp_path / "out"))
        return process

    return run


def test_ctrl_c_ends_every_node_and_keeps_the_results(long_run, tmp_path):
    process = long_run(600)
    assert list(group(process).values()).count("fusion_node") == 2
    os.killpg(process.pid, signal.SIGINT)
    finish(process, 130)
    assert summary(tmp_path / "out")["interrupted"]
    assert (tmp_path / "out" / "report.html").exists()


def test_the_nodes_end_when_the_command_is_killed(long_run):
    process = long_run(600)
    process.kill()
    wait_for(lambda: not group(process), timeout=30)


def test_the_clock_waits_for_a_slow_node(long_run, tmp_path):
    process = long_run(2.5)
    slow = max(pid for pid, name in group(process).items() if name == "filter_node")
    for _ in range(3):
        for number, pause in ((signal.SIGSTOP, 0.6), (signal.SIGCONT, 0.02)):
            os.kill(slow, number)
            time.sleep(pause)
    finish(process)
    result = summary(tmp_path / "out")
    assert (result["steps"], result["live"]["scans_dropped"]) == (50, 0)
    assert result["live"]["real_time_factor"] < 0.8


def test_the_run_goes_on_without_a_node_that_died(start, tmp_path):
    scenario = chain(tmp_path / "chain.yaml", units=2, duration=3)
    fleet = World(load_scenario(scenario)).fleet
    config = processes.save_fleet(fleet, tmp_path / "fleet.yaml")
    run = processes.simulation(str(scenario), {}, config, tmp_path / "out", record=False)
    run[0].parameters["patience"] = 5.0
    run += processes.vehicles(fleet, config, fleet.vehicles, processes.LOCKSTEP)
    process = start(sys.executable, "-c", f"from {supervise.__module__} import *; sys.exit(supervise({run}))")
    wait_for(lambda: tracks(tmp_path / "out"))
    os.kill(max(pid for pid, name in group(process).items() if name == "fusion_node"), signal.SIGKILL)
    assert "going on without" in finish(process, 1)
    assert len(summary(tmp_path / "out")["live"]["nodes_lost"]) == 1
    assert float(tracks(tmp_path / "out")[-1]["time"]) == pytest.approx(3.0)


def test_every_topic_of_the_rviz_configuration_is_published(start, probe, tmp_path):
    from visualization_msgs.msg import MarkerArray

    displays = yaml.safe_load((data_dir("config") / "dclmb.rviz").read_text())["Visualization Manager"]["Displays"]
    displays = {display["Topic"]["Value"]: display for display in displays if "Topic" in display}
    received = {topic: probe.collect(MarkerArray, topic, qos=1) for topic in displays}
    scenario = chain(tmp_path / "chain.yaml", units=2, duration=600)
    scenario.write_text(scenario.read_text().replace("unit_1", "unit_2").replace("unit_0", "vehicle_1"))
    start(*DCLMB, "simulate", scenario, "--live", "--density", "particle", "--out", tmp_path / "out")

    def drawn(topic):
        return {marker.ns for array in received[topic] for marker in array.markers if marker.points or marker.text}

    probe.until(lambda: all(map(drawn, received)))
    assert len(received) == 7
    assert {marker.ns for marker in received["/scene/tracks"][-1].markers} - {""} <= set(
        displays["/scene/tracks"]["Namespaces"]
    )


def test_the_simulator_publishes_the_radars_mounts(start, probe, tmp_path):
    transforms = pytest.importorskip("tf2_msgs.msg", reason="needs the ROS package tf2_msgs")
    from dclmb_ros.nodes.topics import latched

    scenario, mount = chain(tmp_path / "chain.yaml", units=1, duration=600), "vehicles.unit_0.radars.0.mount.x=2.5"
    start(*DCLMB, "simulate", scenario, "--live", "--set", mount, "--out", tmp_path / "out")
    wait_for(lambda: tracks(tmp_path / "out"))  # A recorder that starts late gets them too.
    received = probe.collect(transforms.TFMessage, "/tf_static", latched())
    probe.until(lambda: received)
    assert {t.child_frame_id: t.transform.translation.x for t in received[0].transforms}["unit_0/radar"] == 2.5


def test_the_simulator_names_the_nodes_that_it_waits_for(start, tmp_path):
    scenario = chain(tmp_path / "chain.yaml", units=1)
    output = finish(start(*node_command("simulator_node", scenario=str(scenario), discovery_timeout=1)), 2)
    assert "no answer from unit_0/filter, unit_0/fusion" in output


def test_central_fusion_is_refused(ros, domain, tmp_path, capsys):
    assert main(["simulate", "--live", "--fusion", "central", "--out", str(tmp_path / "out")]) == 2
    assert "offline only" in capsys.readouterr().err
