"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any, get_args

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import DensityKind
from dclmb_ros.textfiles import parse_yaml
from dclmb_ros.vehicle.config import FusionMode


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    parser.add_argument("--force", action="store_true", help="replace the results that DIR already holds")


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting: --set link.loss=0.3"
    )


def add_tracker(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fusion", choices=get_args(FusionMode), help="default: provenance")
    parser.add_argument("--density", choices=get_args(DensityKind), help="default: gaussian")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    add_set(parser)


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings given on the command line, by dotted key."""
    given = {}
    for assignment in arguments.set:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, got '{assignment}'")
        given[key.strip()] = parse_yaml(value, f"--set {key}")
    flags = {key: getattr(arguments, key, None) for key in ("fusion", "density", "seed")}
    return given | {key: value for key, value in flags.items() if value is not None}
