"""landalloc query"""

import sys
from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command

_SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json", ".parquet": "parquet"}


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sql", nargs="?", metavar="SQL", help="leave out to see the columns")
    add("--run", action="append", type=flags.place, metavar="DIR", help=flags.A_RUN)
    flags.add_output(parser, "table", "csv", "json", "parquet")


def run(args: Namespace) -> int:
    from landalloc_core import InputError

    from ...report.query.output import answer_text, column_lines, save_answer
    from ...report.query.sql import answer
    from ...storage.bucket.snapshot import all_readable
    from ...storage.run_folder import find_runs
    from ..output import chosen_format

    if args.sql is None:
        print("\n".join(column_lines()))
        return SUCCESS
    form = chosen_format(args, "table", _SUFFIXES)
    if form == "parquet" and not args.output:
        raise InputError("Parquet cannot be printed; add --output FILE")
    with all_readable(find_runs(args.run), args.sql) as runs, answer(args.sql, runs, _warn) as rows:
        if args.output:
            save_answer(rows, form, args.output)
            print(f"Wrote {args.output}", file=sys.stderr)
        else:
            sys.stdout.writelines(answer_text(rows, form))
    return SUCCESS


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


COMMAND = Command(
    "query", "run SQL over the views results, trials, claims and summary", add_flags, run
)
