"""A user's SQL, read-only."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from landalloc_core import InputError

from ...render.text import distinct
from ...storage.metric_gaps import metric_gaps
from ...storage.parameters import with_columns_named
from ...storage.schema import TABLES
from ...storage.stock import cautions
from ...storage.views import one_line, stocked, views_of
from ..statistics.means import with_metrics
from ..statistics.pooling import settings_of
from ..statistics.summary import GAINS, summarise

SUMMARY = {
    "instances": "rows with a ratio",
    "samples": "replicates behind the interval",
    "mean_trials": "mean trials of a row; `trials` itself is -1 under trials=auto",
    "mean_ratio": "mean of their ratios",
    "mean_low, mean_high": "its 95% interval",
    "worst_ratio": "the lowest of them",
    "bound, ceiling": "null unless all instances share one",
    "conjectured": "rows whose bound is your own conjecture",
    "our_bounds": "rows whose bound is our theorem, and not the paper's",
    "slack": "the least of ratio - bound",
    "verdict": "the gravest verdict; a conjecture is also tested on the rows together",
    "holds, violated, inconclusive, skipped, failed, unproven": "counts of rows",
    "pareto_share, manipulable_share": "means of the audits",
    "hiding_share, value_lies_share": "means of the audits of hidden friends and false values",
    ", ".join(GAINS): "means",
    "each metric": "its mean; null if some finished rows lack it",
}
VIEWS = (*TABLES, "summary")
RECIPES = (
    "select mechanism, phi, min(ratio), avg(ratio) from results group by all order by all",
    "select instance_id, mechanism, graph, n, phi, ratio from results order by ratio limit 5",
    "select mechanism, graph, n, phi, mean_ratio, slack from summary order by slack limit 5",
)


@contextmanager
def answer(
    sql: str, runs: Sequence[Path], warn: Callable[[str], None]
) -> Iterator[pa.RecordBatchReader]:
    """Run the query. `warn` is told of runs that are unfinished, or that share rows."""
    with ExitStack() as stack:
        stocks = [stack.enter_context(stocked(run, "trials" in sql.lower())) for run in runs]
        db = stack.enter_context(views_of(stocks))
        for sentence in (*cautions(stocks), *(gap.sentence for gap in metric_gaps(db, stocks))):
            warn(sentence)
        try:
            statements = db.extract_statements(sql)
            # A PIVOT that finds its own columns counts as several statements in one.
            if len(statements) != 1 or statements[0].type.name not in ("SELECT", "MULTI"):
                raise InputError("a query only reads: write one SELECT, and save it with --output")
            if statements[0].type.name == "MULTI":  # as a subquery, it cannot be a COPY
                sql = f"from ({sql.rstrip().rstrip(';')}\n)"
            settings = settings_of(db)
            if "summary" in sql.lower():
                summary = with_metrics(db, summarise(db, settings), settings)
                frame = pa.Table.from_pandas(summary, preserve_index=False)
                db.from_arrow(frame).to_table("summary")
            try:
                relation = db.sql(sql)
            except duckdb.BinderException:  # A setting may go by its name in the sweep.
                relation = db.sql(with_columns_named(sql, settings))
            yield _with_distinct_names(relation.to_arrow_reader(100_000))
        except duckdb.Error as error:
            raise one_line(error) from None
        except OSError as error:  # how Arrow passes on an error in a later batch
            if error.errno:
                raise
            raise one_line(duckdb.Error(str(error))) from None


def _with_distinct_names(rows: pa.RecordBatchReader) -> pa.RecordBatchReader:
    """Number any repeated column names, in the way that DuckDB does for a subquery.

    JSON, Parquet and pandas find a column by its name.
    """
    names = distinct(rows.schema.names, "{}_{}", first=1)
    if names == rows.schema.names:
        return rows
    schema = pa.schema(field.with_name(name) for field, name in zip(rows.schema, names))
    batches = (pa.RecordBatch.from_arrays(batch.columns, schema=schema) for batch in rows)
    return pa.RecordBatchReader.from_batches(schema, batches)
