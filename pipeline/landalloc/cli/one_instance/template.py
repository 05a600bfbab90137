"""landalloc template"""

import sys
from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=flags.path, metavar="FILE.xlsx")
    add("--map", type=flags.path, metavar="FILE", help="take the plots' names from it")
    add("--plots", type=int, default=10, metavar="N", help="without a map (10)")
    flags.add_reading_options(parser, values=False)


def run(args: Namespace) -> int:
    from landalloc_core.errors import InputError, whole_number
    from landalloc_core.instance import MAX_PLOTS

    from ...one_instance.template import blank_workbook
    from ..output import deliver
    from .inputs import importer_for

    if args.file.suffix.lower() != ".xlsx":
        raise InputError(f"the workbook's name must end in .xlsx, not {args.file}")
    if args.file.exists():
        raise InputError(f"{args.file} exists and may be filled in; choose another name")
    importer, count = importer_for(args), whole_number("--plots", args.plots, 1, MAX_PLOTS)
    plots = [f"{k + 1}" for k in range(count)]
    if args.map:
        # The map is read as the import will read it, so that a doubt comes before the survey.
        plots = importer.map(args.map, importer_for(args).map(args.map).plots).plots.names
    for note in importer.notes:
        print(f"note: {note}", file=sys.stderr)
    deliver(blank_workbook(plots, with_borders=not args.map), args.file)
    return SUCCESS


COMMAND = Command("template", "write a blank workbook to fill in", add_flags, run)
