"""What DDS needs on a radio: sockets that never block, and a watch on the interfaces, which it does not follow."""

import os

from dclmb_ros.radio.udp.interfaces import Interface, look_up, outward

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


def never_block() -> None:
    """Call before rclpy.init.

    Packets for a neighbour that is out of range wait for an answer to ARP, and fill the socket. Fast DDS then blocks
    every publisher of the process, unless it is told to drop them. A user's own options stay as they are.
    """
    transports = os.environ.get(_TRANSPORTS) or "DEFAULT"
    takes_options = os.environ.get("ROS_DISTRO") not in ("humble", "iron")
    if takes_options and "?" not in transports and transports.startswith(("DEFAULT", "UDP")):
        os.environ[_TRANSPORTS] = f"{transports}?non_blocking=true"


def leaves_computer() -> bool:
    """Whether the environment lets DDS find nodes on other computers."""
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    return bool(os.environ.get("ROS_STATIC_PEERS")) or not (local or os.environ.get("ROS_LOCALHOST_ONLY") == "1")


class InterfaceWatch:
    """DDS announces the addresses that it finds at its start. With no `name`, any interface may be the radio."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._at_start = self._usable()

    def fault(self) -> str:
        usable = self._usable()
        if self._name and not usable:
            return f"{self._name} {look_up(self._name).fault}"
        if new := sorted(usable - self._at_start):
            advice = "restart the nodes, or use radio.transport udp"
            return f"{new[0].name} got the address {new[0].address} after DDS started, which does not follow; {advice}"
        if lost := sorted(self._at_start - usable):
            return f"{lost[0].name} {look_up(lost[0].name).fault}"
        return "" if usable else "no network interface is up"

    def _usable(self) -> set[Interface]:
        interfaces = [look_up(self._name)] if self._name else outward()
        return {interface for interface in interfaces if not interface.fault}
