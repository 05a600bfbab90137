"""landalloc report"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import flags
from ..command import SUCCESS, Command

_SUFFIXES = {".txt": "terminal", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_EXAMPLES = """With any option but --config-dir or --stored-code, it makes just one table:
  landalloc report --rows mechanism,graph --columns phi --where n=35 --format latex
  landalloc report --rows mechanism --value gini
  landalloc report --table comparisons --rows phi -o comparisons.md"""


def add_flags(parser: ArgumentParser) -> None:
    flags.add_run(parser)
    add = parser.add_argument
    tables = ["ratios", "comparisons", "gains", "metrics", "claims"]
    add("--table", choices=tables, help="default: ratios")
    add("--rows", metavar="KEYS", help="settings that make the rows")
    add("--columns", metavar="KEYS", help="settings to spread over columns")
    add("--value", metavar="NAME", help="show just this figure, or any numeric column")
    flags.add_where(parser)
    flags.add_output(parser, "terminal", "csv", "markdown", "latex")
    flags.add_code_flags(parser)


def run(args: Namespace) -> int:
    from ...storage.bucket.snapshot import readable
    from ...storage.run_folder import find_run

    place = find_run(args.run)
    choices = args.table, args.rows, args.columns, args.value, args.where, args.format, args.output
    with readable(place, ["results", "claims"]) as folder:
        if any(choices):
            _one_table(folder, args)
        else:
            from ...report.build import OPTIONAL_FILES, build_report
            from ...storage.bucket.published_report import publish_report

            screen = build_report(folder, args.config_dir, args.stored_code)
            publish_report(folder, place, OPTIONAL_FILES)
            print(screen)
    return SUCCESS


def _one_table(folder: Path, args: Namespace) -> None:
    from ...report.chosen_table import chosen_table
    from ..output import chosen_format, deliver

    form = chosen_format(args, "terminal", _SUFFIXES)
    rows, across = flags.listed(args.rows), flags.listed(args.columns)
    table = chosen_table(folder, args.table or "ratios", rows, across, args.value, args.where or ())
    if form in ("csv", "latex"):  # Neither format shows the table's notes.
        for note in table.notes:
            if note.warns:
                print(f"note: {note.text}", file=sys.stderr)
    deliver(getattr(table, form)(), args.output)


COMMAND = Command("report", "rebuild a run's tables and figures", add_flags, run, _EXAMPLES)
