"""landalloc import"""

import textwrap
from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    add, path = parser.add_argument, flags.path
    add(
        "values_file",
        nargs="?",
        type=path,
        metavar="FILE",
        help="values: a spreadsheet or PrefLib file",
    )
    add("--values", type=path, metavar="FILE", help="the same as FILE")
    add("--map", "--borders", type=path, metavar="FILE", help="polygons, a graph or a list")
    add("--friends", type=path, metavar="FILE", help="rows of buyer, friend and phi")
    add("--phi", type=float, help="the weight of friendships that have none")
    add("--friend-column", metavar="HEADING", help="the column of the values that names a friend")
    flags.add_friend_options(parser)
    add("--output", "-o", type=path, metavar="FILE", help="without it, only say what was read")
    flags.add_reading_options(parser)


def run(args: Namespace) -> int:
    from landalloc_core import InputError
    from landalloc_core.formats import instance_to_json

    from ...one_instance.import_summary import instance_summary, map_summary
    from ..output import INSTANCE_MARK, deliver, refuse_overwriting
    from .inputs import importer_for

    importer, values = importer_for(args), args.values or args.values_file
    if args.values and args.values_file:
        raise InputError("the values are given twice; keep either FILE or --values")
    if values is None and (args.map is None or args.output or args.friends):
        raise InputError("name the file of values, as in: landalloc import values.csv")
    refuse_overwriting(args.output, INSTANCE_MARK, values, args.map, args.friends)
    if values is None:
        land = importer.map(args.map)
        lines = list(map_summary(land.plots.names, {frozenset(edge) for edge in land.edges}))
    else:
        instance = importer.instance(values, args.map, args.friends)
        lines = list(instance_summary(instance, importer))
    for label, text in [*lines, *(("note", note) for note in importer.notes)]:
        print(
            textwrap.fill(
                f"{label:16}{text}", 80, subsequent_indent=" " * 16, break_on_hyphens=False
            )
        )
    if args.output:
        deliver(instance_to_json(instance), args.output)
    elif values:
        print("Nothing was written; add --output village.json to save the instance.")
    return SUCCESS


COMMAND = Command("import", "join values, friends and a map into an instance file", add_flags, run)
