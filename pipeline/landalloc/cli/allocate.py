"""landalloc allocate"""

import secrets
import sys
from argparse import ArgumentParser, Namespace

from . import flags
from .command import SUCCESS, Command

_SUFFIXES = {".txt": "table"} | {
    f".{kind}": kind for kind in ("csv", "json", "geojson", "png", "pdf", "svg")
}


# What the start of an earlier output holds, so that nothing else gets overwritten.
_MARKS = {
    "table": ", ties=",
    "csv": "buyer,plot,value,utility",
    "json": '{\n  "mechanism"',
    "geojson": '"landalloc": {',
}


def add_flags(parser: ArgumentParser) -> None:
    flags.add_draw_arguments(parser)
    add = parser.add_argument
    add("--explain", action="store_true", help="tell the draw pick by pick")
    add("--format", choices=["table", "csv", "json", "geojson"], help="default: table")
    kinds = ".txt .csv .json .geojson, or a map as .png .pdf .svg; may be repeated"
    add("--output", "-o", action="append", type=flags.path, metavar="FILE", help=kinds)
    flags.add_time_limit(parser)


def run(args: Namespace) -> int:
    from landalloc_core.errors import InputError, unknown, whole_number
    from landalloc_core.mechanisms import REGISTRY, checked_ties, usual_name
    from landalloc_core.seeds import MAX_SEED

    from ..village.draw import OPTIMUM, draw
    from .inputs import read_village
    from .output import deliver, format_of, refuse_overwriting

    instance, outputs = read_village(args.file), args.output or [None]
    mechanism = usual_name(args.mechanism)
    if mechanism not in (*REGISTRY, OPTIMUM):
        raise unknown("mechanism", args.mechanism, (*REGISTRY, OPTIMUM))
    formats = [format_of(output, args.format, "table", _SUFFIXES) for output in outputs]
    for output, form in zip(outputs, formats):
        refuse_overwriting(output, _MARKS.get(form, ""), args.file)
    if "geojson" in formats and not instance.shapes and instance.coordinates is None:
        raise InputError(f"{args.file} has no shapes for GeoJSON; import it with a --map")
    seed = secrets.randbelow(10**9) if args.seed is None else args.seed
    seed, ties = whole_number("--seed", seed, 0, MAX_SEED), checked_ties(args.ties)
    drawn = draw(instance, mechanism, seed, ties, args.time_limit)
    if args.output or formats == ["table"]:
        print(drawn.table(args.explain), end="")
    else:
        print(drawn.heading(), file=sys.stderr)
    for output, form in zip(outputs, formats):
        if form in ("png", "pdf", "svg"):
            deliver(drawn.picture(form), output)
        elif form != "table":
            deliver(getattr(drawn, form)(), output)
        elif output:
            deliver(drawn.table(args.explain), output)
    return SUCCESS


COMMAND = Command("allocate", "run one draw, or the mechanism `optimum`", add_flags, run)
