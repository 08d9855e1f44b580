"""What a check concludes. A node warns of it; `dclmb inspect` writes it into the draft."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple


class Advice(NamedTuple):
    reason: str
    """What the data shows."""
    keys: Mapping[str, Any] = {}
    """The values to set; none where the data cannot decide."""
    radar: int | None = None
    """The entry of `radars` that the keys belong to; None for the vehicle's own."""
    obsolete: int | None = None
    """An entry of `radars` to remove."""
    moves: bool = False
    """Whether a unit that is taken to be fixed is not."""

    @property
    def subject(self) -> str:
        """The same for advice that differs only in its figures."""
        return f"advice {self.radar} {self.obsolete} {' '.join(self.keys)}"

    def __str__(self) -> str:
        settings = " and ".join(f"{key}: {as_yaml(value)}" for key, value in self.keys.items())
        return f"{self.reason}; set {settings}" if settings else self.reason


def as_yaml(value: Any) -> str:
    """On one line. Text is quoted unless it is a plain name."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, str) and value.isascii() and value.replace("/", "_").isidentifier():
        return json.dumps(value) if value.lower() == "null" else value
    return json.dumps(value)
