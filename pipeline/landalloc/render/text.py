"""Numbers and columns of plain text, for a terminal."""

import math

WIDTH = 80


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


def duration(seconds: float) -> str:
    for size, unit, limit in ((1, "s", 100), (60, "min", 100), (3600, "h", 48)):
        if seconds / size < limit:
            return f"{max(1, round(seconds / size))} {unit}"
    return f"{seconds / 86400:,.0f} days"


def figure_text(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.3f}".replace("-0.000", "0.000")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"
