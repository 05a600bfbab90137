"""The runs under a folder or a URL, each with its date, state, size and grid."""

import textwrap
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from landalloc_core import InputError

from ..model.grids import Axes
from ..model.specs import GROUPS, SEARCHED
from ..render.text import WIDTH, counted
from ..storage.bucket.snapshot import readable, runs_in_bucket
from ..storage.manifest import read_manifest
from ..storage.run_folder import OUTPUTS, runs_under
from ..storage.urls import Place
from ..storage.views import stocked, views_of
from ..sweeps.plan import axes_config
from .status import progress_of

_ALWAYS_SHOWN = ("mechanism", "graph", "n", "phi", "instances", "trials")
_USUAL = {"generated", "binary", "pairs", "random", "0", "0.8", "1"}
_NOT_WRITTEN = (None, SEARCHED)  # A user writes neither.
_VALUES_SHOWN = 6


def run_list(under: Place | None) -> Iterator[str]:
    """Yield the text for each run, the oldest first. A run that cannot be read says why."""
    under = OUTPUTS if under is None else under
    if isinstance(under, Path):
        if under != OUTPUTS and not under.is_dir():
            raise InputError(f"{under} is not a folder; check the path")
        sizes: dict[Place, int] = {run: _bytes_in(run) for run in runs_under(under)}
    else:
        sizes = dict[Place, int](runs_in_bucket(under).items())
    if not sizes:
        yield f"There is no run under {under}."
    for _, text in sorted(_described(run, size) for run, size in sizes.items()):
        yield text


def _bytes_in(run: Path) -> int:
    total = 0
    for path in run.rglob("*"):
        with suppress(OSError):  # A sweep may be replacing it.
            total += path.stat().st_size if path.is_file() else 0
    return total


def _described(run: Place, size: int) -> tuple[str, str]:
    """Return when the run was last swept into, and its text."""
    try:
        with (
            readable(run, ["results"], counts_only=True) as folder,
            stocked(folder) as stock,
            views_of([stock]) as db,
        ):
            manifest, blocks = read_manifest(folder), stock.agenda.blocks
            progress = progress_of(db, stock, run, manifest)
    except InputError as error:
        return "", f"{run}\n{_indented(f'unreadable: {error}')}"
    grid = (
        axes_config(Axes.joined([one.axes for one in blocks])) if blocks else dict(manifest.config)
    )
    rows = counted(progress.stored + progress.missing, "row")
    facts = [
        _local_time(manifest.started),
        progress.state,
        f"{progress.stored:,} of {rows}" if progress.missing else rows,
        *([f"{progress.failed:,} failed"] if progress.failed else []),
        f"{max(size / 1e6, 0.1):,.1f} MB",
    ]
    return manifest.started, "\n".join(
        [str(run), *map(_indented, (", ".join(facts), _brief(grid)))]
    )


def _indented(text: str) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent="  ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _local_time(stamp: str) -> str:
    try:
        return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M}"
    except ValueError:
        return "undated"


def _brief(config: dict[str, Any]) -> str:
    """Return the main axes as overrides, and each other one that varies or is unusual."""
    axes: dict[str, list[Any]] = {}
    for key in dict.fromkeys((*_ALWAYS_SHOWN, *Axes._fields)):
        for value in config.get(key) or ():
            fields = dict(value) if key in GROUPS and isinstance(value, dict) else {"name": value}
            axes.setdefault(key, []).append(fields.pop("name"))
            for name in fields.keys() - {"_source_", "target"}:
                axes.setdefault(f"{key}.{name}", []).append(fields[name])
    words = []
    for key, values in axes.items():
        shown = (one for one in values if one not in _NOT_WRITTEN)
        texts = list(dict.fromkeys(f"{v:.12g}" if isinstance(v, float) else str(v) for v in shown))
        is_unusual = "." not in key and not _USUAL.issuperset(texts)
        if texts and (key in _ALWAYS_SHOWN or len(texts) > 1 or is_unusual):
            more = ",..." if len(texts) > _VALUES_SHOWN else ""
            words.append(f"{key}={','.join(texts[:_VALUES_SHOWN])}{more}")
    return " ".join(words)
