"""The errors that bad input raises, and the record that a running node keeps of it."""

import sys
from collections import Counter


class InputError(ValueError):
    """A file, option or setting is unusable. The text names the cause and is fit to show to the user."""


class BadMessage(ValueError):
    """One message is unusable. A running node counts it under `cause` and carries on."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def to_stderr(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


class Health:
    """Drops by cause, and warnings that are each given once."""

    MAX_WARNINGS = 200

    def __init__(self) -> None:
        self.drops: Counter[str] = Counter()
        self._warned: set[str] = set()
        self._unread: list[str] = []

    def drop(self, cause: str, detail: str = "", count: int = 1) -> None:
        """Count dropped input. The first `detail` of each cause becomes a warning."""
        self.drops[cause] += count
        if detail:
            self.warn(cause, f"{detail} (counted as '{cause}')")

    def warn(self, key: str, text: str) -> None:
        if key not in self._warned and len(self._warned) < self.MAX_WARNINGS:
            self._warned.add(key)
            self._unread.append(text)

    def take_warnings(self) -> list[str]:
        """The warnings raised since the last call."""
        unread, self._unread = self._unread, []
        return unread
