"""Numbers and columns of plain text, for a terminal."""

import math
import os
import re
import sys
from collections.abc import Sequence
from itertools import count

WIDTH = 80


def set_up_streams() -> None:
    """Write UTF-8 to files and pipes, where Windows would choose a code page that loses names."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            # φ must not crash an ASCII terminal.
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")


def aligned(rows: list[list[str]], left: set[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else " "
    return [
        gap.join(
            entry.ljust(width) if index in left else entry.rjust(width)
            for index, (entry, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    ]


def ruled(rows: list[list[str]], left: set[int]) -> list[str]:
    top, *body = aligned(rows, left)
    return [top, "─" * max(map(len, [top, *body])), *body]


def distinct(names: Sequence[str], form: str = "{} ({})", first: int = 2) -> list[str]:
    """The names with each repeat numbered. A name that occurs once never changes."""
    taken, seen, found = set(names), set(), []
    for name in names:
        if name in seen:
            numbered = (form.format(name, number) for number in count(first))
            name = next(new for new in numbered if new not in taken)
            taken.add(name)
        seen.add(name)
        found.append(name)
    return found


def duration(seconds: float) -> str:
    for size, unit, limit in ((1, "s", 100), (60, "min", 100), (3600, "h", 48)):
        if seconds / size < limit:
            return f"{max(1, round(seconds / size))} {unit}"
    return f"{seconds / 86400:,.0f} days"


def figure_text(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.3f}".replace("-0.000", "0.000")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts names as a person would: 9, 44, 44a, B2, b10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if k % 2 else (0, part)
        for k, part in enumerate(parts)
    ]
