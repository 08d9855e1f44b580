"""The state of Linux's network interfaces. Asking sends nothing."""

import fcntl
import socket
import struct
from typing import NamedTuple

_GET_FLAGS, _GET_ADDRESS = 0x8913, 0x8915  # SIOCGIFFLAGS and SIOCGIFADDR of netdevice(7)
_UP, _LOOPBACK, _RUNNING = 0x1, 0x8, 0x40
_REQUEST = struct.Struct("16s24x")
_FLAGS, _ADDRESS = struct.Struct("16xH"), struct.Struct("20x4s")


class Interface(NamedTuple):
    name: str
    number: int = 0
    """The kernel's index for it."""
    address: str = ""
    """Its first IPv4 address."""
    loopback: bool = False
    fault: str = ""
    """Why it cannot be used, to follow its name in a sentence."""


def look_up(name: str) -> Interface:
    request = _REQUEST.pack(name.encode())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            index = socket.if_nametoindex(name)
            (flags,) = _FLAGS.unpack_from(fcntl.ioctl(probe, _GET_FLAGS, request))
        except OSError:
            return Interface(name, fault="does not exist")
        if not (flags & _UP and flags & _RUNNING):
            return Interface(name, index, fault="has no carrier" if flags & _UP else "is down")
        try:
            (address,) = _ADDRESS.unpack_from(fcntl.ioctl(probe, _GET_ADDRESS, request))
        except OSError:
            return Interface(name, index, fault="has no IPv4 address")
    return Interface(name, index, socket.inet_ntoa(address), bool(flags & _LOOPBACK))


def outward() -> list[Interface]:
    """The usable interfaces that lead off this computer."""
    interfaces = (look_up(name) for _, name in socket.if_nameindex())
    return [interface for interface in interfaces if not interface.fault and not interface.loopback]
