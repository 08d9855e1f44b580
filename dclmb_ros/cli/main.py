"""Entry point of the dclmb command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from dclmb_ros.errors import InputError

COMMANDS = {
    "simulate": "run a scenario, offline or on live ROS 2 nodes",
    "replay": "run a fleet on recorded bags",
    "inspect": "list what a bag holds and draft a fleet.yaml",
    "evaluate": "score any tracker's tracks.csv against a truth CSV",
    "compare": "run modes × seeds × a swept setting",
}


def build_parser(chosen: str) -> argparse.ArgumentParser:
    """Each command is the module of its name, with `add_arguments` and `run`. Only the chosen one is imported."""
    parser = argparse.ArgumentParser(prog="dclmb", description="Distributed tracking for connected vehicles.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"dclmb_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # The matrices are tiny: more threads only take cores from each other.
    argv = sys.argv[1:] if argv is None else argv
    command = argv[0] if argv else ""
    try:
        arguments = build_parser(command).parse_args(argv)
        return arguments.run(arguments)
    except (InputError, OSError) as error:
        print(f"dclmb {command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"dclmb {command}: interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
