"""Runs the benchmarks. Start it with benchmarks/run, which installs the peers and allows one thread."""

import argparse
import platform
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from dclmb_ros.errors import InputError

PARTS = {
    "filters": ("filters", "compare", "The filter beside its peers"),
    "step": ("fleets", "step", "One vehicle's whole step"),
    "scale": ("fleets", "scale", "Growing fleets"),
    "returns": ("fleets", "returns", "Scans of 800 returns"),
    "hour": ("fleets", "hour", "An hour of steady traffic"),
    "tune": ("filters", "tune", "The peers' best settings (only on request)"),
}


def main() -> int:
    listing = "parts:\n" + "\n".join(f"  {name:<9}{title}" for name, (*_, title) in PARTS.items())
    parser = argparse.ArgumentParser("benchmarks/run", epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all but tune")
    parser.add_argument("--quick", action="store_true", help="small, short runs that only show that all works")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    folder = "for step: a folder with bag/ and fleet.yaml; repeatable"
    parser.add_argument("--recording", type=Path, action="append", default=[], metavar="DIR", help=folder)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    if arguments.seed < 0:
        parser.error("--seed must not be negative")
    if missing := [path for path in arguments.recording if not (path / "fleet.yaml").is_file()]:
        parser.error(f"{missing[0]} holds no fleet.yaml")

    print(f"{_processor()}; Python {platform.python_version()}, numpy {version('numpy')}, scipy {version('scipy')}")
    for name in arguments.parts or [name for name in PARTS if name != "tune"]:
        module, function, title = PARTS[name]
        print(f"\n## {title}\n")
        start, extra = time.process_time(), [arguments.recording] if name == "step" else []
        try:
            getattr(import_module(module), function)(arguments.quick, arguments.seed, *extra)
        except InputError as error:
            print(error, file=sys.stderr)
            return 2
        print(f"\n({time.process_time() - start:.0f} s of CPU time)")
    return 0


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())


if __name__ == "__main__":
    sys.exit(main())
