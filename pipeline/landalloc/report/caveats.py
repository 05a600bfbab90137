"""What a reader must know about a run before trusting any of its tables."""

from ..storage.manifest import Manifest
from .data import Connection


def caveats(db: Connection, manifest: Manifest) -> list[str]:
    ((stored,),) = db.execute("select count(*) from results").fetchall()
    planned = manifest.expected_rows
    found = []
    if stored < planned:
        found.append(f"This run is not finished: it has {stored:,} of {planned:,} rows.")
    oversized = db.execute("""
        select graph, max(n), arg_max(m, (n, m)) from results
        where family = 'generated' and m != n + spare_plots group by graph order by graph limit 5
    """).fetchall()
    for graph, n, m in oversized:
        found.append(f"The graph {graph} sets its own size: {m:,} plots for n = {n}.")
    return found
