"""landalloc runs"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    meaning = "the folder or URL to look under; default: outputs"
    parser.add_argument("under", nargs="?", type=flags.place, metavar="DIR", help=meaning)


def run(args: Namespace) -> int:
    from ...report.run_list import run_list

    for line in run_list(args.under):
        print(line, flush=True)
    return SUCCESS


COMMAND = Command("runs", "list runs with their date, state, size and grid", add_flags, run)
