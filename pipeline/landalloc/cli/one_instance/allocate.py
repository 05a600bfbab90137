"""landalloc allocate"""

import secrets
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from .. import flags
from ..command import SUCCESS, Command

if TYPE_CHECKING:
    from landalloc_core import Instance
    from landalloc_core.mechanisms import Mechanism

_SUFFIXES = {".txt": "table"} | {
    f".{kind}": kind for kind in ("csv", "json", "geojson", "html", "png", "pdf", "svg")
}


# What the start of an earlier output holds, so that nothing else gets overwritten.
_MARKS = {
    "table": ", ties=",
    "csv": "buyer,plot,value,utility",
    "json": '{\n  "mechanism"',
    "geojson": '"landalloc": {',
    "html": 'content="landalloc draw"',
}


def add_flags(parser: ArgumentParser) -> None:
    flags.add_draw_arguments(parser)
    add = parser.add_argument
    add("--explain", action="store_true", help="tell the draw step by step")
    add("--format", choices=["table", "csv", "json", "geojson"], help="default: table")
    kinds = ".txt .csv .json .geojson, a page as .html, or a map as .png .pdf .svg; may be repeated"
    add("--output", "-o", action="append", type=flags.path, metavar="FILE", help=kinds)
    add(
        "--show-scores",
        action="store_true",
        help="let the page show what plots are worth to buyers",
    )
    meaning = "write nash_lottery's whole list as .csv or .json; draws only if given a --seed"
    add("--lottery", type=flags.path, metavar="FILE", help=meaning)
    flags.add_time_limit(parser)


def run(args: Namespace) -> int:
    from landalloc_core.errors import InputError
    from landalloc_core.mechanisms import checked_ties
    from landalloc_core.seeds import MAX_SEED

    from ...one_instance.draw.page import draw_page
    from ...one_instance.draw.result import draw
    from ...one_instance.notices import announce
    from ..output import deliver, format_of, refuse_overwriting
    from .inputs import chosen_mechanism, read_village

    instance, outputs = read_village(args.file), args.output or [None]
    mechanism = chosen_mechanism(args)
    formats = [format_of(output, args.format, "table", _SUFFIXES) for output in outputs]
    for output, form in zip(outputs, formats):
        refuse_overwriting(output, _MARKS.get(form, ""), args.file)
    if "geojson" in formats and not instance.shapes and instance.coordinates is None:
        raise InputError(f"{args.file} has no shapes for GeoJSON; import it with a --map")
    if args.show_scores and "html" not in formats:
        raise InputError("--show-scores is for a page; add -o draw.html, or leave it out")
    seed, ties = args.seed or str(secrets.randbelow(MAX_SEED + 1)), checked_ties(args.ties)
    announce(mechanism, instance, ties, 1)
    if args.lottery:
        _write_the_lottery(instance, mechanism, args)
        if args.seed is None:
            print("No draw was made. Publish the lottery, and then draw with --seed.")
            return SUCCESS
    drawn = draw(instance, mechanism, seed, ties, args.time_limit)
    if args.output or formats == ["table"]:
        print(drawn.table(args.explain), end="")
    else:
        print(drawn.heading(), file=sys.stderr)
    naming = ["--mechanism", mechanism.name]
    if args.config_dir:
        naming = ["--mechanism", args.mechanism, "--config-dir", args.config_dir.resolve().name]
    for output, form in zip(outputs, formats):
        if form in ("png", "pdf", "svg"):
            deliver(drawn.picture(form), output)
        elif form == "html":
            deliver(draw_page(drawn, args.file.name, args.show_scores, naming), output)
        elif form != "table":
            deliver(getattr(drawn, form)(), output)
        elif output:
            deliver(drawn.table(args.explain), output)
    return SUCCESS


def _write_the_lottery(instance: "Instance", mechanism: "Mechanism", args: Namespace) -> None:
    from landalloc_core import InputError, optimum

    from ...one_instance.draw.lottery import MARKS, lottery_text
    from ..output import deliver, refuse_overwriting

    form = args.lottery.suffix.lower()[1:]
    if not mechanism.lists_outcomes:
        raise InputError(
            f"{mechanism.name} has too many outcomes to list; leave out --lottery, or use "
            "--mechanism nash_lottery"
        )
    if form not in MARKS:
        raise InputError("end --lottery in .csv or .json")
    if args.seed is None and (args.output or args.format or args.explain):
        raise InputError("with --lottery, a draw is made only for a --seed; add one")
    if any(args.lottery.resolve() == output.resolve() for output in args.output or ()):
        raise InputError(f"{args.lottery} is named for both the lottery and the draw; rename one")
    refuse_overwriting(args.lottery, MARKS[form], args.file)
    mechanism.check(instance)
    if mechanism.needs_the_optimum:
        mechanism.check_optimum(optimum(instance, args.time_limit).proven)
        mechanism.solve_ahead(instance, args.time_limit)
    deliver(lottery_text(instance, mechanism, form), args.lottery)


COMMAND = Command("allocate", "run one draw", add_flags, run)
