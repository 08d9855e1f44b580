"""Computers with a radio each, as network namespaces. Their bridge lies in one too, so no packet leaves them."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

RADIO = "v2x"  # each computer's interface


class NoNamespaces(Exception):
    pass


class Sent(NamedTuple):
    size: int
    packets: int


class Air:
    """A context. Computers are numbered from 1; all that was started on them ends with it."""

    def __init__(self, count: int) -> None:
        self.units = range(1, count + 1)
        self._prefix = f"dclmb_{secrets.token_hex(4)}"
        self._made: list[str] = []
        self._processes: list[subprocess.Popen] = []

    def __enter__(self) -> "Air":
        if os.geteuid() or not all(map(shutil.which, ("ip", "nft", "unshare"))):
            raise NoNamespaces("this needs root, iproute2, nftables and util-linux")
        self._memory = Path(tempfile.mkdtemp(prefix=self._prefix, dir="/dev/shm"))
        try:
            for unit in (0, *self.units):
                subprocess.run(["ip", "netns", "add", self.name(unit)], check=True)
                self._made.append(self.name(unit))
                self.ip(unit, "link set lo up")
                (self._memory / str(unit)).mkdir()
            self.ip(0, "link add name air up type bridge mcast_snooping 0")
        except subprocess.CalledProcessError:
            self.__exit__()
            raise NoNamespaces("network namespaces and a bridge cannot be made here") from None
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    process.send_signal(signal.SIGKILL)
            process.wait()
        for name in self._made:
            subprocess.run(["ip", "netns", "delete", name], check=False)
        shutil.rmtree(self._memory)

    def name(self, unit: int) -> str:
        """Of a computer's namespace; 0 is the bridge's."""
        return f"{self._prefix}_{unit}"

    def ip(self, unit: int, command: str) -> str:
        return subprocess.check_output(["ip", "-n", self.name(unit), *command.split()], text=True)

    def plug(self, unit: int, in_range: bool = True) -> None:
        """Give a computer its radio."""
        self.ip(0, f"link add name port{unit} up type veth peer name {RADIO} netns {self.name(unit)}")
        self.ip(unit, f"link set {RADIO} addrgenmode none")
        self.ip(unit, f"link set {RADIO} up")
        self.address(unit, unit)
        self.reach([unit], in_range)

    def address(self, unit: int, host: int) -> None:
        self.ip(unit, f"address flush dev {RADIO}")
        self.ip(unit, f"address add 10.77.0.{host}/24 dev {RADIO}")

    def reach(self, units: Iterable[int], in_range: bool) -> None:
        """Out of range, a radio keeps its carrier, but nothing passes, not even ARP."""
        for unit in units:
            self.ip(0, f"link set port{unit} {'master air' if in_range else 'nomaster'}")

    def lose(self, share: float) -> None:
        """Each receiver loses this share of the IP packets."""
        rule = f'iifname "{RADIO}" numgen random mod 1000 < {round(share * 1000)} drop;' if share else ""
        script = f"flush ruleset\ntable ip loss {{ chain input {{ type filter hook input priority 0; {rule} }}; }}\n"
        for unit in self.units:
            subprocess.run(
                ["ip", "netns", "exec", self.name(unit), "nft", "-f", "-"], input=script, text=True, check=True
            )

    def sent(self, unit: int) -> Sent:
        """What the kernel has counted at the radio, headers and all protocols included."""
        counters = json.loads(self.ip(unit, f"-json -statistics link show {RADIO}"))[0]["stats64"]["tx"]
        return Sent(counters["bytes"], counters["packets"])

    def start(
        self, unit: int, command: Sequence[object], log: Path, environment: Mapping[str, str]
    ) -> subprocess.Popen:
        """Each computer has its own shared memory, through which DDS would otherwise pass the radio by."""
        private = [
            "unshare",
            "--mount",
            "sh",
            "-c",
            'mount --bind "$0" /dev/shm && exec "$@"',
            self._memory / str(unit),
        ]
        whole = ["ip", "netns", "exec", self.name(unit), *map(str, [*private, *command])]
        with log.open("a") as file:
            process = subprocess.Popen(whole, stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=environment)
        self._processes.append(process)
        return process
