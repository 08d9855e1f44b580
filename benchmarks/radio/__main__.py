"""The radio's benchmarks. Run them where the nodes run: `sudo .venv/bin/python benchmarks/radio`."""

import argparse
import sys
from pathlib import Path

import channel
import wire
from air import NoNamespaces

from dclmb_ros.errors import InputError


def main() -> int:
    parser = argparse.ArgumentParser("benchmarks/radio", description=__doc__)
    parts = "wire: real nodes in network namespaces, as root; channel: offline, on the emulated link"
    parser.add_argument("part", nargs="?", choices=["wire", "channel"], default="wire", help=parts)
    parser.add_argument("--transport", choices=["udp", "dds"], default="udp", help="for wire")
    parser.add_argument("--vehicles", type=int, metavar="N", help="all in range; default: 6 for wire, 40 for channel")
    parser.add_argument("--objects", type=int, default=26, metavar="N", help="road users without a radio")
    folder = "for channel, instead of the crowded road: a folder with bag/, fleet.yaml and truth.csv; repeatable"
    parser.add_argument("--recording", type=Path, action="append", default=[], metavar="DIR", help=folder)
    parser.add_argument("--quick", action="store_true", help="short runs that only show that all works")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    given = parser.parse_args()
    vehicles = {"wire": 6, "channel": 40}[given.part] if given.vehicles is None else given.vehicles
    if not 3 <= vehicles <= 99 or given.objects < 1 or given.seed < 0:
        parser.error("--vehicles takes 3 to 99, --objects at least 1, and --seed at least 0")
    try:
        if given.part == "wire":
            wire.measure(given.transport, vehicles, given.objects, given.quick, given.seed)
        elif given.recording:
            channel.recordings(given.recording)
        else:
            channel.crowded(vehicles, given.objects, given.quick, given.seed)
    except (InputError, NoNamespaces) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
