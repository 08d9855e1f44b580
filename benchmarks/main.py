"""Runs the benchmarks. Start it with benchmarks/run, which installs the peers and allows one thread."""

import argparse
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from release import RELEASE, REPOSITORY, USUAL

from dclmb_ros.errors import InputError

PARTS = {
    "filters": ("filters", "compare", "The filter beside its peers"),
    "release": ("release", "compare", f"One vehicle's whole step on recordings, beside release {RELEASE}"),
    "step": ("fleets", "step", "One vehicle's whole step in the paper's scenario"),
    "scale": ("fleets", "scale", "Growing fleets"),
    "growth": ("growth", "tenfold", "Ten times the returns, the neighbours and the distance"),
    "hour": ("growth", "hour", "An hour of driving"),
    "tune": ("filters", "tune", "The peers' best settings"),
}
ON_REQUEST = ("hour", "tune")
FORMER_NAMES = {"returns": "growth"}


def main() -> int:
    listing = "parts:\n" + "\n".join(f"  {name:<9}{title}" for name, (*_, title) in PARTS.items())
    parser = argparse.ArgumentParser("benchmarks/run", epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all but {' and '.join(ON_REQUEST)}")
    parser.add_argument("--quick", action="store_true", help="small, short runs that only show that all works")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    folder = "for release: a folder with bag/, and fleet.yaml unless that is to be drafted; repeatable"
    parser.add_argument("--recording", type=Path, action="append", default=[], metavar="DIR", help=folder)
    usual = (
        f"for release, without --recording: a folder with any of\n{', '.join(USUAL)};\ndefault: ../shared/recordings"
    )
    parser.add_argument("--recordings", type=Path, metavar="DIR", help=usual)
    arguments = parser.parse_args()
    parts = [FORMER_NAMES.get(name, name) for name in arguments.parts] or [n for n in PARTS if n not in ON_REQUEST]
    if arguments.recording and "release" not in parts:
        parts.append("release")
    if unknown := [name for name in parts if name not in PARTS]:
        parser.error(f"no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    if arguments.seed < 0:
        parser.error("--seed must not be negative")
    if missing := [path for path in arguments.recording if not (path / "bag").exists()]:
        parser.error(f"{missing[0]} holds no bag")
    home = arguments.recordings or REPOSITORY.parent / "shared" / "recordings"
    recordings = arguments.recording or [home / name for name in USUAL if (home / name / "bag").exists()]
    if arguments.recordings and not recordings:
        parser.error(f"{home} holds none of {', '.join(USUAL)}")

    print(f"{_processor()}; Python {platform.python_version()}, numpy {version('numpy')}, scipy {version('scipy')}")
    for name in parts:
        module, function, title = PARTS[name]
        print(f"\n## {title}\n")
        start, extra = _cpu_seconds(), [recordings] if name == "release" else []
        try:
            getattr(import_module(module), function)(arguments.quick, arguments.seed, *extra)
        except InputError as error:
            print(error, file=sys.stderr)
            return 2
        print(f"\n({_cpu_seconds() - start:.0f} s of CPU time)")
    return 0


def _cpu_seconds() -> float:
    spent = os.times()
    return spent.user + spent.system + spent.children_user + spent.children_system


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())


if __name__ == "__main__":
    sys.exit(main())
