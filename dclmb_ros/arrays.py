"""The array type used throughout, and tables that keep one row per track."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = TypeVar("Table")


def take_rows(table: Table, rows: Array) -> Table:
    """A copy of a dataclass with every array field cut down to `rows` (indices or a mask)."""
    columns = {f.name: getattr(table, f.name) for f in fields(table)}  # type: ignore[arg-type]
    cut = {name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)}
    return replace(table, **cut)  # type: ignore[type-var]
