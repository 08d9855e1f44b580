"""The array type used throughout, and tables that keep one row per track."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = TypeVar("Table")


def take_rows(table: Table, rows: Array) -> Table:
    """A copy of a dataclass with every array field cut down to `rows` (indices or a mask)."""
    rows = rows.nonzero()[0] if rows.dtype == bool else rows
    columns = vars(table).items()
    return type(table)(**{name: c.take(rows, 0) if isinstance(c, np.ndarray) else c for name, c in columns})


def renew_rows(table: Table, keep: Array, new: Table) -> Table:
    """Likewise, with the rows of `new` after those kept."""
    more = vars(new)
    return type(table)(
        **{
            name: np.concatenate((column.take(keep, 0), more[name])) if isinstance(column, np.ndarray) else column
            for name, column in vars(table).items()
        }
    )
