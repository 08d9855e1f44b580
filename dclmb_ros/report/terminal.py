"""Scores and findings as lines for the terminal."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

MAX_FINDINGS = 6
_SCORE_ROWS = (
    ("Objects found", "coverage", ".1%"),
    ("False tracks per object", "false", ".3f"),
    ("Position error, m", "error_m", ".2f"),
    ("GOSPA, m", "gospa", ".2f"),
    ("GOSPA per object, m", "gospa_per_object", ".3f"),
    ("OSPA(2), m", "ospa2", ".2f"),
    ("Cardinality error", "cardinality_error", ".2f"),
    ("Label switches per 1,000", "switches_per_1000", ".1f"),
    ("Labels agreed with neighbours", "label_agreement", ".1%"),
    ("Truth in the 95 % ellipse", "inside_95", ".1%"),
)
_WHERE_KNOWN = (
    ("Length error", "length_error", ".1%"),
    ("Class right", "class_right", ".1%"),
    ("Own position error left, m", "pose_error_left_m", ".2f"),
    ("Own heading error left, °", "yaw_error_left_deg", ".2f"),
    ("Own clock error left, ms", "clock_error_left_ms", ".0f"),
)


def score_lines(columns: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The main scores as a table, with a column for each named set of them."""
    rows = [("", list(columns))]
    for title, key, style in _SCORE_ROWS + _WHERE_KNOWN:
        values = [scores.get(key) for scores in columns.values()]
        if (title, key, style) in _SCORE_ROWS or any(value is not None for value in values):
            rows.append((title, ["-" if value is None else format(value, style) for value in values]))
    return [f"  {title:<30}" + "".join(f"{cell:>9}" for cell in cells) for title, cells in rows]


def finding_lines(findings: Sequence[Mapping[str, Any]]) -> list[str]:
    """What to mend, for the first few of summary.json's `findings`."""
    lines = []
    for finding in findings[:MAX_FINDINGS]:
        text = f"Check {finding['vehicle'] or 'the fleet'} (said for {finding['seconds']:g} s): {finding['text']}"
        lines += textwrap.wrap(text, 120, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    if len(findings) > MAX_FINDINGS:
        lines.append(f"  The report has {len(findings) - MAX_FINDINGS} more things to check.")
    return lines
