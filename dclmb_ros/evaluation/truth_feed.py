"""The truth of a replay: finding its file, and handing its frames over as the steps advance."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.intake import RESET


def find_truth(given: Path | None, bag: Path, warn: Callable[[str], None]) -> Path | None:
    """The given file, or truth.csv beside the bag. It is read at once, so its errors come before any output."""
    path = given or bag.resolve().parent / "truth.csv"
    if not (given or path.is_file()):
        return None
    try:
        for _ in read_truth(path):
            pass
    except InputError as error:
        if given:
            raise
        warn(f"{error}; replaying without truth")
        return None
    print(f"Scoring against {path}")
    return path


class TruthFeed:
    """Starts again when the bag loops. Live vehicles' steps come a little out of order, which is no loop."""

    def __init__(self, path: Path | None, add: Callable[[TruthFrame], None]) -> None:
        self._path, self._add = path, add
        self._until = math.inf
        self._frames: Iterator[TruthFrame] = iter(())
        self._next: TruthFrame | None = None

    def advance(self, until: float) -> None:
        if self._path and until < self._until - RESET:
            self._frames = read_truth(self._path)
            self._next = next(self._frames)
        self._until = until
        while self._next and self._next.time <= until:
            self._add(self._next)
            self._next = next(self._frames, None)
