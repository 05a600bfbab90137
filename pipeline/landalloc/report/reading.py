"""Opening runs for tables and figures."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from ..storage.manifest import read_manifest
from ..storage.stock import Stock
from ..storage.views import Connection, Filter, narrow, stocked, views_of
from .namesakes import mark_namesakes
from .status import caveats


class Reading(NamedTuple):
    db: Connection
    caveats: list[str]
    titles: dict[str, str]  # those that the user gave her mechanisms
    stocks: list[Stock]


@contextmanager
def reading(
    runs: Sequence[Path], filters: Sequence[Filter] = (), memory: str | None = None
) -> Iterator[Reading]:
    """Open the rows that pass the filters, with each mechanism under a name of its own."""
    titles = {name: title for run in runs for name, title in read_manifest(run).titles.items()}
    with ExitStack() as stack:
        stocks = [stack.enter_context(stocked(run)) for run in runs]
        db = stack.enter_context(views_of(stocks, memory))
        warnings = caveats(db, stocks)
        narrow(db, filters)
        yield Reading(db, warnings, mark_namesakes(db, titles), stocks)
