"""A fusion node with radio.transport udp, on the loopback interface."""

import socket
import time
from contextlib import closing

import pytest
import yaml
from fleet_kit import Network, posterior
from ros_harness import finish, node_command

from dclmb_ros.errors import Health
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.lmb_message import encode_posterior
from dclmb_ros.radio.udp.link import UdpLink

KEY = b"0123456789abcdef" * 4


@pytest.fixture
def radio():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        return {"transport": "udp", "interface": "lo", "port": holder.getsockname()[1], "key_file": "fleet.key"}


def fusion_node(start, folder, radio, **parameters):
    (folder / "fleet.key").write_bytes(KEY + b"\n")
    (config := folder / "fleet.yaml").write_text(yaml.safe_dump({"radio": radio, "vehicles": {"car": {"id": 1}}}))
    return start(*node_command("fusion_node", "car", config=str(config), **parameters))


def test_what_is_sent_and_heard_can_be_recorded_and_forgeries_are_counted(start, probe, tmp_path, radio):
    from dclmb_ros.msg import CompactPosterior, LmbPosterior
    from diagnostic_msgs.msg import DiagnosticArray

    fusion_node(start, tmp_path, radio)
    sent, heard = (probe.collect(CompactPosterior, f"/car/radio/{name}") for name in ("sent", "heard"))
    reports, own = (
        probe.collect(DiagnosticArray, "/diagnostics"),
        probe.node.create_publisher(LmbPosterior, "/car/posterior", 10),
    )
    neighbour, config, on_air = Network([2]), RadioConfig(**radio), []

    def values():
        return {pair.key: pair.value for pair in reports[-1].status[0].values} if reports else {}

    with closing(UdpLink(config, KEY, Health())) as member, closing(UdpLink(config, None, Health())) as stranger:

        def talk():
            now = round(time.time(), 1)
            own.publish(encode_posterior(posterior(1, now, [(20, 0)])))
            neighbour.step(now, [posterior(2, now, [(20, 0)], at=(9, 9))])
            while neighbour.sent:
                stranger.send(data := neighbour.sent.pop()[1])
                member.send(data)
            on_air.extend(member.receive())

        probe.node.create_timer(0.1, talk)
        probe.until(lambda: sent and heard and on_air and {"offset: 2", "dropped: unsigned"} <= values().keys())
    assert ({message.origin for message in sent}, {message.origin for message in heard}) == ({1}, {2})
    assert values()["transport"] == "udp"
    assert probe.node.count_publishers("/v2x/compact") == 0


def test_an_emulated_link_never_goes_on_the_air(start, probe, tmp_path, radio):
    fusion_node(start, tmp_path, radio, emulate_link=True)
    probe.until(lambda: probe.node.count_publishers("/v2x/compact"))
    assert probe.node.count_publishers("/car/radio/sent") == 0


def test_the_papers_modes_are_refused(start, tmp_path, radio):
    assert "fit no datagram" in finish(fusion_node(start, tmp_path, radio, fusion="paper"), status=2)
