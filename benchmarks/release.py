"""One vehicle's whole step on recordings, beside the last release, which is unpacked from the git history.

Each version replays in a process of its own. They take turns of a second of the recording, so that a busy spell of
the machine falls on both alike.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from table import Table

from dclmb_ros.errors import InputError

RELEASE = "29d2ad1"
REPOSITORY = Path(__file__).resolve().parents[1]
USUAL = ("radarscenes_motorway", "nuscenes", "radarscenes_tunnel", "radarscenes_road", "highway", "motorway_field")
QUICK_TURNS = 2


def compare(quick: bool, _: int, recordings: Sequence[Path]) -> None:
    if not recordings:
        print("Not run: name recordings with --recording or --recordings.")
        return
    with tempfile.TemporaryDirectory() as old:
        _unpack(Path(old))
        table = Table("Recording", "Median ms", f"{RELEASE} median ms", "Ratio", "p99 ms", f"{RELEASE} p99 ms")
        for folder in recordings:
            new, before = (np.percentile(ms, [50, 99]) for ms in step_times(folder, [REPOSITORY, Path(old)], quick))
            figures = new[0], before[0], new[0] / before[0], new[1], before[1]
            table.row(folder.resolve().name, *(f"{figure:.2f}" for figure in figures))


def step_times(folder: Path, trees: Sequence[Path], quick: bool) -> list[list[float]]:
    """For the source in each tree, the CPU ms of every step."""
    command, pipe = [sys.executable, Path(__file__).with_name("replayer.py"), folder], subprocess.PIPE
    times: list[list[float]] = [[] for _ in trees]
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile("w+"))
        processes = [
            stack.enter_context(
                subprocess.Popen(
                    command, 0, stdin=pipe, stdout=pipe, stderr=log, env=os.environ | {"PYTHONPATH": str(tree)}
                )
            )
            for tree in trees
        ]
        turns, running = 0, True
        while running and not (quick and turns == QUICK_TURNS):
            turns, running = turns + 1, False
            for process, own in zip(processes, times, strict=True):
                assert process.stdin and process.stdout
                with suppress(BrokenPipeError):
                    process.stdin.write(b"\n")
                if not (answer := process.stdout.readline()):
                    log.seek(0)
                    raise InputError(f"{folder} could not be replayed:\n{log.read()[-2000:]}")
                stretch = json.loads(answer)
                own += stretch
                running |= bool(stretch)
    return times


def _unpack(folder: Path) -> None:
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        raise InputError(f"release {RELEASE} is not in this clone's history: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
