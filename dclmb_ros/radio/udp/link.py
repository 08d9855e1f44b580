"""The UDP socket of a vehicle. No call blocks, and none raises for a fault of the network."""

import math
import socket
import struct
import time
from collections.abc import Callable, Iterator

from dclmb_ros.errors import BadMessage, Health, InputError
from dclmb_ros.radio.config import RadioConfig
from dclmb_ros.radio.udp.datagrams import LONGEST, Datagrams
from dclmb_ros.radio.udp.interfaces import Interface, look_up

HEADER_BYTES = 14 + 20 + 8  # Ethernet, IPv4 and UDP, as an interface counts them
WATCH_PERIOD = 0.2  # s between looks at the interface
MAX_BURST = 2000  # datagrams taken in one call, however fast more arrive
SEND_BUFFER = 16_384  # bytes; small, since a datagram that has to queue is better lost than late
RECEIVE_BUFFER = 1 << 20
_MULTICAST_ALL = 49  # IP_MULTICAST_ALL of ip(7)
_MEMBERSHIP = struct.Struct("4s4xi")  # ip_mreqn: a group and an interface's index


class UdpLink:
    """`overhear` is told the size of each datagram that is dropped: it took its time on the channel all the same."""

    def __init__(
        self, config: RadioConfig, key: bytes | None, health: Health, overhear: Callable[[int], None] = lambda _: None
    ) -> None:
        if not config.interface:
            raise InputError("radio.transport udp needs radio.interface, the radio's name in `ip link`")
        if not key:
            health.warn(
                "no_key", "the radio is not authenticated: anyone in range can invent objects; set radio.key_file"
            )
        self._config, self._health, self._overhear = config, health, overhear
        self._datagrams = Datagrams(key)
        self._socket: socket.socket | None = None
        self._interface, self._watched = Interface(config.interface), -math.inf
        self.fault = ""
        """Why the link is down; empty while it is up."""
        self.sent_bytes = self.sent_packets = 0
        """Since the start, as the interface counts them."""
        self._watch()

    def send(self, message: bytes) -> bool:
        """Whether it has left."""
        self._watch()
        if self._socket is None:
            return False
        config, datagram = self._config, self._datagrams.seal(message, time.time_ns())
        try:
            self._socket.sendto(datagram, (config.unit_address or config.group, config.port))
        except OSError as error:
            self._health.drop("not_sent", f"{config.interface} does not take a datagram: {error.strerror}")
            return False
        self.sent_bytes, self.sent_packets = self.sent_bytes + len(datagram) + HEADER_BYTES, self.sent_packets + 1
        return True

    def receive(self) -> Iterator[bytes]:
        """The authentic messages that wait."""
        held_up = time.monotonic() - self._watched > 1.0
        self._watch()
        for _ in range(MAX_BURST):
            try:
                datagram = self._socket.recv(LONGEST + 1) if self._socket else None
            except OSError:
                return
            if datagram is None:
                return
            try:
                if (message := self._datagrams.open(datagram, time.time_ns())) is not None:
                    yield message
            except BadMessage as error:
                if held_up and error.cause == "replayed":  # It has grown old in this vehicle's own queue.
                    self._health.drop("stale")
                else:
                    self._health.drop(error.cause, str(error))
                    self._overhear(len(datagram))

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = None

    def _watch(self) -> None:
        """A new socket for each state of the interface, since memberships do not outlive it."""
        if time.monotonic() - self._watched < WATCH_PERIOD:
            return
        self._watched, interface = time.monotonic(), look_up(self._config.interface)
        if interface == self._interface and self._socket is not None:
            return
        self.close()
        self._interface, self.fault = interface, interface.fault and f"{interface.name} {interface.fault}"
        if not self.fault:
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            try:
                _set_up(self._socket, self._config, interface)
            except OSError as error:
                self.close()
                self.fault = f"port {self._config.port} of {interface.name} cannot be opened: {error.strerror}"


def _set_up(link: socket.socket, config: RadioConfig, interface: Interface) -> None:
    """Nothing enters or leaves by another interface, whatever the routes say."""
    link.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.name.encode())
    link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
    link.setsockopt(socket.IPPROTO_IP, _MULTICAST_ALL, 0)
    # An on-board unit may hand over what it hears by unicast, by broadcast or to the group.
    link.bind(("" if config.unit_address else config.group, config.port))
    membership = _MEMBERSHIP.pack(socket.inet_aton(config.group), interface.number)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, membership)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 1)
