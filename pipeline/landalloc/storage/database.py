"""The one way to connect to DuckDB."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import duckdb


@contextmanager
def database(settings: dict[str, Any]) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a database in memory that shows no progress of its own."""
    with closing(duckdb.connect(config=settings)) as db:
        # DuckDB turns its bar on in an interactive session. In Jupyter without ipywidgets it
        # leaves the bar off, and raises if the setting is touched.
        if db.execute("select current_setting('enable_progress_bar')").fetchall() == [(True,)]:
            db.execute("set enable_progress_bar = false")
        yield db
