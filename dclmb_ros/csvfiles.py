"""CSV files as people and spreadsheets save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from dclmb_ros.errors import InputError
from dclmb_ros.textfiles import open_text, undecodable

MAX_LINE = 100_000
LINES_ABOVE_HEADER = 20
_SEPARATORS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def read_rows(
    path: Path, columns: Sequence[str], optional: Collection[str] = (), text: Collection[str] = ()
) -> Iterator[tuple[int, list[Any]]]:
    """Stream (line number, values in the order of `columns`), whatever the file's separator, column order and case.

    Values are finite floats, but for the `text` columns. An `optional` column is None if absent, or if its number is
    empty or NaN. Empty rows, other columns and a title above the header are skipped; the rest raises InputError.
    """
    with open_text(path) as file:
        lines = _lines(file, path)
        above, separator, names = _find_header(lines, [name for name in columns if name not in optional], path)
        if twice := [name for name in columns if names.count(name) > 1]:
            raise InputError(f"{path}, line {above}: the column '{twice[0]}' is given twice")
        places = [(name, names.index(name) if name in names else None, name in text) for name in columns]
        reader, cells = csv.reader(lines, delimiter=separator, skipinitialspace=True), _Cells(optional)
        width = max(place for place, name in enumerate(names) if name) + 1
        try:
            for row in reader:
                if not "".join(row).strip():
                    continue
                if len(row) < width or "".join(row[len(names) :]).strip():
                    hint = "; decimal commas need ; between the cells" if len(row) > width and separator == "," else ""
                    raise InputError(f"{len(row)} cells, but the header has {width}{hint}")
                values = [None if at is None else cells.value(row[at], name, is_text) for name, at, is_text in places]
                yield above + reader.line_num, values
        except _Unreadable:
            raise
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {above + reader.line_num}: {error}") from None


def has_columns(path: Path, columns: Sequence[str]) -> bool:
    """Whether `path` is a table with these columns."""
    try:
        with open_text(path) as file:
            _find_header(_lines(file, path), list(columns), path)
    except _Unreadable:
        raise
    except InputError:
        return False
    return True


def as_text(value: str) -> str:
    """`value` as a cell that no spreadsheet runs as a formula."""
    dangerous = value.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value)
    return f"'{value}" if dangerous else value


class _Unreadable(InputError):
    """An error that already names the file."""


def _lines(file: TextIO, path: Path) -> Iterator[str]:
    try:
        while line := file.readline(MAX_LINE):
            if len(line) == MAX_LINE:
                raise _Unreadable(f"{path} has a line longer than the limit of {MAX_LINE:,} characters")
            yield line.replace("\0", "")
    except UnicodeError as error:
        raise _Unreadable(str(undecodable(path, error))) from None


def _find_header(lines: Iterator[str], required: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The header's line number, the separator and the column names."""
    closest: list[str] = []
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            names = ["_".join(cell.lower().split()) for cell in cells]
            if set(required) <= set(names):
                return number, separator, names
            if any(names) and (not closest or len(set(required) & set(names)) > len(set(required) & set(closest))):
                closest = names
        if number > LINES_ABOVE_HEADER:
            break
    if not closest:
        raise InputError(f"{path} is empty; it needs a header with the columns {', '.join(required)}")
    missing = ", ".join(name for name in required if name not in closest)
    raise InputError(f"{path} has no column {missing}; it needs {', '.join(required)} and has {repr(closest)[:200]}")


class _Cells:
    """Converts the cells of one file, which may use decimal points or decimal commas but not both.

    Its time column may differ from the rest: people keep stamps as text, so that a spreadsheet does not round them.
    """

    def __init__(self, optional: Collection[str]) -> None:
        self._optional = optional
        self._marks: dict[bool, str] = {}

    def value(self, cell: str, name: str, is_text: bool) -> Any:
        cell = cell.strip()
        if name in self._optional and (not cell or (cell.lower() == "nan" and not is_text)):
            return "" if is_text else None
        if not cell:
            raise InputError(f"{name} is empty")
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell) if is_text else cell.replace("−", "-")
        return cell if is_text else self._number(cell, name)

    def _number(self, cell: str, name: str) -> float:
        if not _NUMBER.fullmatch(cell) or not math.isfinite(number := float(cell.replace(",", "."))):
            raise InputError(f"{name} must be a finite number without units or grouping, got {cell[:40]!r}")
        mark = "." if "." in cell else "," if "," in cell else ""
        if mark and (earlier := self._marks.setdefault(name == "time", mark)) != mark:
            raise InputError(f"{name} is {cell!r}, but earlier numbers have '{earlier}' as their decimal mark")
        return number
