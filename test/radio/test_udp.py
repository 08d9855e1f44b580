"""Datagrams and the socket. All traffic stays on the loopback interface."""

import codecs
import select
import socket
import time
from collections import Counter
from contextlib import closing, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dclmb_ros.errors import BadMessage, Health, InputError
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.udp.datagrams import Datagrams, read_key
from dclmb_ros.radio.udp.link import UdpLink
from dclmb_ros.settings import build

KEY, NOW, SECOND = b"0123456789abcdef" * 4, 1_760_000_000 * 10**9, 10**9
MESSAGE = bytes(range(200))


def cause(receiver, datagram, now=NOW):
    with pytest.raises(BadMessage) as raised:
        receiver.open(datagram, now)
    return raised.value.cause


def test_only_a_fresh_datagram_with_the_key_is_taken_and_only_once():
    sender, receiver = Datagrams(KEY), Datagrams(KEY)
    first, second = sender.seal(MESSAGE, NOW), sender.seal(MESSAGE, NOW)
    assert [receiver.open(datagram, NOW + SECOND // 3) for datagram in (second, first)] == [MESSAGE] * 2
    assert [cause(receiver, first, NOW + later * SECOND) for later in (0, 2, 3, 3600)] == ["replayed"] * 4
    assert cause(Datagrams(KEY), first, NOW + 3 * SECOND) == "replayed"
    assert cause(receiver, Datagrams(None).seal(MESSAGE, NOW)) == "unsigned"
    assert cause(receiver, Datagrams(KEY[::-1]).seal(MESSAGE, NOW)) == "signature"
    assert sender.open(first, NOW) is None
    assert cause(sender, first) == "replayed"


def test_no_bit_can_be_altered_and_no_byte_cut():
    datagram, receiver = Datagrams(KEY).seal(MESSAGE[:20], NOW), Datagrams(KEY)
    for place in range(len(datagram)):
        cause(receiver, datagram[:place])
        for bit in range(8):
            cause(receiver, datagram[:place] + bytes([datagram[place] ^ 1 << bit]) + datagram[place + 1 :])
    assert receiver.open(datagram, NOW) == MESSAGE[:20]


def test_signatures_are_forgotten_and_a_clock_may_be_set_back():
    sender, receiver = Datagrams(KEY), Datagrams(KEY)
    for now in [*range(NOW, NOW + 60 * SECOND, SECOND // 10), NOW]:
        assert receiver.open(sender.seal(MESSAGE[: now % 7], now), now) is not None
    assert len(receiver._seen) < 25


@pytest.mark.parametrize("key", [KEY, None])
@settings(max_examples=300, deadline=None, derandomize=True)
@given(start=st.sampled_from([b"", b"DL", b"DL\x01\x00", b"DL\x01\x10"]), rest=st.binary(max_size=1400))
def test_any_bytes_are_a_message_or_a_counted_drop(key, start, rest):
    with suppress(BadMessage):
        message = Datagrams(key).open(start + rest, NOW)
        assert key is None
        assert message in rest


def test_a_key_is_the_same_however_an_editor_saved_it(tmp_path):
    path, text = tmp_path / "fleet.key", KEY.decode()
    for content in (KEY + b"\n", codecs.BOM_UTF8 + KEY + b"\r\n\r\n", f" {text}\r\n".encode("utf-16")):
        path.write_bytes(content)
        assert read_key(path) == KEY
    path.write_text("secret\n")
    for wrong, words in ((path, "must hold 16"), (tmp_path / "none", "No such file"), (tmp_path, "directory")):
        with pytest.raises(InputError, match=words):
            read_key(wrong)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"group": "127.0.0.1"}, "no multicast address"),
        ({"group": "localhost"}, "IPv4 address in digits"),
        ({"unit_address": "239.255.0.1"}, "give it as group"),
        ({"interface": "a name with spaces"}, "ip link"),
        ({"port": 0}, "port"),
    ],
)
def test_wrong_settings_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        build(RadioConfig, keys)


def test_no_interface_is_guessed():
    with pytest.raises(InputError, match=r"needs radio\.interface"):
        UdpLink(RadioConfig(transport="udp"), KEY, Health())


@pytest.fixture
def port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]


def link(port, key=KEY, health=None, **keys):
    return closing(UdpLink(RadioConfig(**{"interface": "lo", "port": port} | keys), key, health or Health()))


def heard(receiver):
    assert select.select([receiver._socket], [], [], 5)[0]
    time.sleep(0.05)
    return list(receiver.receive())


def test_each_message_is_sent_once_and_heard_by_all_who_have_the_key(port):
    health, keyless = Health(), Health()
    with link(port) as a, link(port, health=health) as b, link(port) as c, link(port, None, keyless) as stranger:
        assert a.send(MESSAGE)
        assert stranger.send(b"forged")
        assert (heard(a), heard(b), heard(c)) == ([], [MESSAGE], [MESSAGE])
        assert (a.sent_packets, a.sent_bytes) == (1, len(MESSAGE) + 32 + 42)
        assert health.drops == Counter(unsigned=1)
        assert ["not authenticated" in text for text in keyless.take_warnings()] == [True]


def test_another_group_is_not_heard(port):
    with link(port) as a, link(port) as b, link(port, group="239.255.76.78") as other:
        other.send(b"other")
        a.send(MESSAGE)
        assert heard(b) == [MESSAGE]


def test_an_on_board_unit_is_reached_by_unicast(port):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as unit, link(port, unit_address="127.0.0.2") as vehicle:
        unit.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        unit.bind(("127.0.0.2", port))
        unit.settimeout(5)
        vehicle.send(MESSAGE)
        neighbour = Datagrams(KEY)
        assert neighbour.open(unit.recv(2000), time.time_ns()) == MESSAGE
        unit.sendto(neighbour.seal(b"answer", time.time_ns()), ("127.0.0.1", port))
        assert heard(vehicle) == [b"answer"]


def test_a_missing_interface_is_a_fault_and_no_error(port):
    with link(port, interface="dclmb_absent") as down:
        assert (down.send(MESSAGE), list(down.receive())) == (False, [])
        assert down.fault == "dclmb_absent does not exist"
