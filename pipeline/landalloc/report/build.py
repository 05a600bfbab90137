"""Write a run's tables."""

import re
from pathlib import Path

import pandas as pd

from ..storage.files import write_text
from .data import opened
from .summary import distinguishing_settings, summarise
from .terminal import (
    EXTRAS,
    bound_text,
    claim_lines,
    figure_text,
    ratio_screen,
    setting_text,
    trouble_lines,
)

_FIGURES = ["mean_ratio", "mean_low", "mean_high", "worst_ratio", *EXTRAS]
_COUNTS = ["instances", "skipped", "failed", "unproven"]


def build_report(run: Path) -> str:
    """Save the tables in the run's folder, and return the text for the terminal."""
    with opened([run]) as db:
        keys = distinguishing_settings(db)
        frame = summarise(db, keys)
        screen = [ratio_screen(db, keys, frame), *trouble_lines(db)]
        claims = db.execute("select * exclude (run, seed) from claims order by number").df()
    if len(claims):
        screen += claim_lines(claims)
        write_text(run / "claims.csv", claims.to_csv(index=False))
    columns = [*keys, *_FIGURES, "bound", "verdict", *_COUNTS]
    write_text(run / "ratios.csv", frame[columns].to_csv(index=False))
    write_text(run / "ratios.md", _markdown(frame, keys, columns))
    return "\n".join([*screen, f"Saved in {run}"])


def _markdown(frame: pd.DataFrame, keys: list[str], columns: list[str]) -> str:
    rows = [columns, ["---"] * len(columns)]
    for row in frame.itertuples():
        settings = [setting_text(key, getattr(row, key)) for key in keys]
        rows.append(
            [re.sub(r"([|<>*\[\]`&\\])", r"\\\1", text) for text in settings]
            + [figure_text(getattr(row, key)) for key in _FIGURES]
            + [bound_text(row), row.verdict]
            + [str(getattr(row, key)) for key in _COUNTS]
        )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
