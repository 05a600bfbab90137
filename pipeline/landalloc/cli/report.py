"""landalloc report"""

import sys
from argparse import Namespace

from landalloc_core import InputError

from ..report.caveats import caveats
from ..report.data import narrow, opened
from ..report.pooling import cells_of, distinguishing
from ..report.tables import Tables, spread
from ..storage.run_folder import find_run, read_manifest
from .output import chosen_format, deliver

_SUFFIXES = {".txt": "terminal", ".csv": "csv", ".md": "markdown", ".tex": "latex"}


def run(args: Namespace) -> int:
    folder = find_run(args.run)
    if not any(
        (args.table, args.rows, args.columns, args.value, args.where, args.format, args.output)
    ):
        from ..report.build import build_report

        print(build_report(folder, args.config_dir))
        return 0
    form = chosen_format(args, "terminal", _SUFFIXES)
    rows, across = (
        [key.strip() for key in (keys or "").split(",") if key.strip()]
        for keys in (args.rows, args.columns)
    )
    if args.value and not across:
        raise InputError("--value chooses the figure under --columns; add --columns")
    with opened([folder]) as db:
        warnings = caveats(db, read_manifest(folder))
        narrow(db, args.where or ())
        tables = Tables(db, [*(rows or distinguishing(cells_of(db))), *across], warnings)
        table = getattr(tables, args.table or "ratios")()
    if table.frame.empty:
        needs = {
            "claims": "experiment=paper",
            "comparisons": "two mechanisms on the same instances",
        }
        raise InputError(
            f"the {table.name} table is empty; it needs {needs.get(table.name, 'rows')}"
        )
    if across:
        table = spread(table, list(dict.fromkeys(across)), args.value)
    if form in ("csv", "latex"):  # neither shows its notes
        for note in table.notes:
            if note.startswith(("Pooled", "Counts", "The groups", *warnings)):
                print(f"note: {note}", file=sys.stderr)
    deliver(getattr(table, form)(), args.output)
    return 0
