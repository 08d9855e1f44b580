"""Adds up the processor time that one vehicle's work takes."""

from time import thread_time


class Stopwatch:
    def __init__(self) -> None:
        self._total = self._started = 0.0

    def __enter__(self) -> None:
        self._started = thread_time()

    def __exit__(self, *_: object) -> None:
        self._total += thread_time() - self._started

    def add(self, milliseconds: float) -> None:
        self._total += milliseconds / 1000

    def take(self) -> float:
        """Milliseconds since the last call."""
        total, self._total = self._total, 0.0
        return total * 1000
