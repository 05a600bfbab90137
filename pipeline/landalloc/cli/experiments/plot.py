"""landalloc plot"""

import re
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from .. import flags
from ..command import SUCCESS, Command

_EXAMPLES = """A setting goes by the name under which it was swept. The others are pooled, and the
figure says so; mechanisms never are.
  landalloc plot --x n --panels phi --where graph=village --width column -o fig.pdf
  landalloc plot --x mechanism.hope --series phi --where mechanism=hopeful -o fig.svg
  landalloc plot --x graph --y gini --label "rsd=Random order" -o fig.png"""


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="*", type=flags.place, metavar="RUN", help=flags.A_RUN)
    add("--x", default="phi", metavar="SETTING", help="default: phi")
    add("--y", metavar="COLUMN", help="ratio (default), worst_ratio or any other")
    add("--series", metavar="SETTINGS", help="a line for each value; default: mechanism")
    add("--panels", metavar="SETTINGS", help="a panel for each value")
    flags.add_where(parser)
    meaning = "a .pdf, .svg, .png or .csv; may be repeated; the numbers go into a .csv beside it"
    add("--output", "-o", action="append", type=flags.path, metavar="FILE", help=meaning)
    add = parser.add_argument_group("how it looks").add_argument
    add("--intervals", action=BooleanOptionalAction, default=True, help="95%% intervals")
    add("--bounds", action=BooleanOptionalAction, default=True, help="floors, if y is a ratio")
    add("--logx", action=BooleanOptionalAction, help="default: if x spans a factor of 15")
    add("--logy", action="store_true")
    for name in ("--xlabel", "--ylabel", "--title"):
        add(name, metavar="TEXT")
    add("--label", action="append", metavar="MECHANISM=TEXT", help="may be repeated")
    add("--width", metavar="SIZE", help="column, page, inches, or such as 8.5cm or 240pt")
    add("--height", metavar="SIZE", help="default: as much as it needs")


def run(args: Namespace) -> int:
    from landalloc_core.errors import InputError, brief

    from ...report.chosen_figure import Choice, chosen_figure, files_for, inches, save
    from ...report.figures.curves import Appearance

    labels = {}
    for label in args.label or ():
        name, _, text = label.partition("=")
        if not text:
            raise InputError(f"--label takes MECHANISM=TEXT, not {brief(label)}")
        labels[name] = text
    series, panels = flags.listed(args.series), flags.listed(args.panels)
    choice = Choice(args.x, args.y, series, panels, args.where or (), labels)
    shown = args.intervals, args.bounds, args.logx, args.logy, args.xlabel, args.ylabel, args.title
    how = Appearance(*shown, inches("width", args.width), inches("height", args.height))
    usual = Path(re.sub(r"\W", "_", f"{args.y or 'ratio'}_by_{args.x}") + ".pdf")
    files = files_for(args.output or [usual])
    plot = chosen_figure(args.runs, choice, how, _note)
    for text in plot.notes:
        _note(text)
    for path in files:
        save(plot, path)
        print(f"Wrote {path}", file=sys.stderr)
    return SUCCESS


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


COMMAND = Command("plot", "draw any column against any setting", add_flags, run, _EXAMPLES)
