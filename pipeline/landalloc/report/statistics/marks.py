"""Short marks for rows in trouble, for views that have no column to count them in."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

MARKS = {"violated": "V", "inconclusive": "?", "unproven": "*", "skipped": "S", "failed": "F"}


def marks_of(counts: Mapping[Any, Any]) -> str:
    return " ".join(f"{mark}{int(counts[name])}" for name, mark in MARKS.items() if counts[name])


def marks_in(frame: pd.DataFrame) -> dict[str, str]:
    marks = MARKS | {"missing": "M"}  # Only the table of one column's means counts those.
    return {name: mark for name, mark in marks.items() if name in frame and frame[name].any()}


def trouble_in(frame: pd.DataFrame) -> str:
    """The counts of rows in trouble, in words, for a view that may not show every row."""
    return ", ".join(f"{int(frame[name].sum()):,} {name}" for name in marks_in(frame))


def key_to_marks(frame: pd.DataFrame) -> list[str]:
    """A sentence that explains the marks which these rows need, if they need any."""
    meanings = ", ".join(f"{mark} {name}" for name, mark in marks_in(frame).items())
    return [f"Counts of rows: {meanings}."] if meanings else []
