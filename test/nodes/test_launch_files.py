"""The launch files under the real `ros2 launch`. They need a colcon install, so `colcon test` runs them."""

import json
import os
import shutil
import signal
import subprocess

import pytest
from ros_harness import DCLMB, chain, finish, group, summary, tracks


@pytest.fixture(scope="module")
def installed():
    if (
        not shutil.which("ros2")
        or subprocess.run(["ros2", "pkg", "prefix", "dclmb_ros"], capture_output=True).returncode
    ):
        pytest.skip("needs `ros2 launch` and a sourced colcon workspace with dclmb_ros")


@pytest.fixture
def launch(installed, start, tmp_path):
    def launch(name, **arguments):
        given = [f"{key}:={value}" for key, value in arguments.items()]
        environment = os.environ | {"ROS_LOG_DIR": str(tmp_path / "log")}
        return start("ros2", "launch", "dclmb_ros", f"{name}.launch.py", *given, env=environment)

    return launch


def test_a_simulation_over_two_launches_ends_by_itself(launch, tmp_path):
    common = {"scenario": chain(tmp_path / "chain.yaml", units=2), "rviz": "false", "set": "consensus.rounds=2"}
    here = launch("simulation", vehicles="unit_0", out=tmp_path / "out", record="true", **common)
    there = launch("simulation", vehicles="unit_1", simulator="false", **common)
    assert "ERROR" not in finish(here) + finish(there)
    assert {row["vehicle"] for row in tracks(tmp_path / "out")} == {"unit_0", "unit_1"}
    assert summary(tmp_path / "out")["rounds"] == 2
    assert (tmp_path / "out" / "bag" / "metadata.yaml").exists()


@pytest.fixture
def made(start, tmp_path):
    finish(start(*DCLMB, "simulate", chain(tmp_path / "chain.yaml", units=2), "--record", "--out", tmp_path / "made"))
    return tmp_path / "made"


def test_a_replay_gives_the_offline_result_and_ends_by_itself(launch, made, tmp_path):
    finish(launch("replay", bag=made / "bag", config=made / "fleet.yaml", rviz="false", out=tmp_path / "out"))
    assert len(tracks(tmp_path / "out")) == len(tracks(made))
    assert summary(tmp_path / "out")["gospa"] == pytest.approx(summary(made)["gospa"], rel=0.02)


def test_a_replay_by_rosbag2_is_scored(launch, made, tmp_path):
    pytest.importorskip("ros2bag", reason="needs `ros2 bag`")
    files = {"bag": made / "bag", "config": made / "fleet.yaml", "out": tmp_path / "out"}
    finish(launch("replay", rviz="false", player="rosbag2", rate=0.25, **files))
    assert summary(tmp_path / "out")["coverage"] == pytest.approx(summary(made)["coverage"], abs=0.15)


def test_a_vehicle_that_cannot_start_is_not_respawned(launch, tmp_path):
    (config := tmp_path / "fleet.yaml").write_text("vehicles: {unit: {id: 1, pose: {}, radars: [{topic: my radar}]}}")
    assert finish(launch("vehicle", config=config, vehicle="unit"), 1).count("is no valid ROS topic name") == 1


def test_a_vehicle_tracks_through_a_crash_until_ctrl_c(launch, probe, tmp_path):
    from dclmb_ros.msg import FusedTracks

    (config := tmp_path / "fleet.yaml").write_text("vehicles: {unit: {id: 1, pose: {x: 5}, radars: [{topic: /radar}]}}")
    process, fused = launch("vehicle", config=config, vehicle="unit"), probe.collect(FusedTracks, "/unit/tracks")
    probe.radar("/radar")
    probe.until(lambda: fused and fused[-1].tracks)
    assert fused[-1].tracks[0].state[0] == pytest.approx(15, abs=0.5)
    os.kill(next(pid for pid, name in group(process).items() if name == "filter_node"), signal.SIGKILL)
    probe.until(lambda: not fused[-1].tracks)
    probe.until(lambda: fused[-1].tracks)
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process).count("[ERROR]") == 1


def test_a_vehicle_on_udp_finds_its_key_and_sets_the_range_of_dds(launch, probe, domain, tmp_path, monkeypatch):
    from dclmb_ros.msg import CompactPosterior

    (tmp_path / "fleet.key").write_text("a" * 64)
    radio = {"transport": "udp", "interface": "lo", "port": 47000 + int(domain), "key_file": "fleet.key"}
    unit = {"id": 1, "pose": {"x": 5}, "radars": [{"topic": "/radar"}]}
    (config := tmp_path / "fleet.yaml").write_text(json.dumps({"radio": radio, "vehicles": {"unit": unit}}))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")  # The nodes are found only if the launch replaces it.
    launch("vehicle", config=config, vehicle="unit")
    sent = probe.collect(CompactPosterior, "/unit/radio/sent")
    probe.radar("/radar")
    probe.until(lambda: sent)
    assert sent[0].origin == 1


def test_a_wrong_argument_is_named(launch):
    assert "did you mean 'paper'" in finish(launch("simulation", scenario="papre", rviz="false"), 1)
