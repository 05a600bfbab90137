"""The `landalloc` command. It imports nothing heavy, so that --help is instant."""

import argparse
import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_SWEEP_EXAMPLES = """examples:
  landalloc sweep graph=path,village n=20,35 phi=0.1,2 valuation.p=0.1,0.3
  landalloc sweep 'phi=range(0.25,3,0.25)' --out outputs/phi
  landalloc sweep experiment=smoke cluster.workers=2

`landalloc list` shows every key, name and parameter."""

_SEARCH_EXAMPLES = """examples:
  landalloc worst-case mechanism=ff_ct_rsd_star n=5,10 phi=2 budget=3000 restarts=12
  landalloc worst-case mechanism=on_ca_rsd_star n=12 graph=path
  landalloc worst-case n=3 start=exhaustive"""
_REPORT_EXAMPLES = """With any option but --config-dir, it makes just one table:
  landalloc report --rows mechanism,graph --columns phi --where n=35 --format latex
  landalloc report --table comparisons --rows phi -o comparisons.md"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"error: {message}; see {self.prog} --help\n")


def _command(commands: Any, name: str, summary: str, examples: str | None = None) -> _Parser:
    return commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _add_config_dir(parser: _Parser) -> None:
    parser.add_argument(
        "--config-dir",
        type=Path,
        metavar="DIR",
        help="your own configs and code, laid out as conf/",
    )


def _add_grid_arguments(parser: _Parser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUES", help="Hydra overrides")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the run's folder; an earlier run is resumed"
    )
    parser.add_argument("--dry-run", action="store_true", help="show the grid and its cost only")
    _add_config_dir(parser)


def _add_output(parser: _Parser, *formats: str) -> None:
    parser.add_argument("--format", choices=formats, help=f"default: by --output, or {formats[0]}")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="default: print it")


def _add_row_arguments(parser: _Parser) -> None:
    parser.add_argument("instance_id", metavar="INSTANCE_ID", help="from a row of results")
    parser.add_argument("--run", metavar="DIR", help="default: the latest run")
    _add_config_dir(parser)


def _add_draw_arguments(parser: _Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an instance file")
    parser.add_argument("--mechanism", required=True, metavar="NAME", help="see `landalloc list`")
    parser.add_argument("--ties", default="random", help="random (default), ranking or first")
    parser.add_argument("--seed", type=int, metavar="N", help="repeats a draw")


def _add_reading_options(parser: _Parser, values: bool = True) -> None:
    add = parser.add_argument_group("how files are read").add_argument
    if values:
        add("--scale", help="convert scores: 0-10 (any range), ranks or borda, top-3 (any number)")
        add("--unvalued", choices=["drop", "zero"], help="plots on the map but not in the values")
    add("--id-field", metavar="NAME", help="the map's field that names the plots")
    add("--layer", metavar="NAME", help="the layer of a GeoPackage")
    add("--corners", action="store_true", help="plots that meet at a corner are adjacent")
    add("--gap", type=float, default=0, metavar="METRES", help="plots this far apart are adjacent")
    add("--crs", metavar="CODE", help="the map's coordinate system, such as EPSG:4326 or metres")
    add("--encoding", metavar="NAME", help="for text that is not Unicode, such as cp1251")


def _add_village_commands(commands: Any) -> None:
    template = _command(commands, "template", "write a blank workbook to fill in")
    template.add_argument("file", type=Path, metavar="FILE.xlsx")
    template.add_argument("--map", type=Path, metavar="FILE", help="take the plots' names from it")
    template.add_argument("--plots", type=int, default=10, metavar="N", help="without a map (10)")
    _add_reading_options(template, values=False)

    reading = _command(commands, "import", "join values, friends and a map into an instance file")
    add = reading.add_argument
    add("values_file", nargs="?", type=Path, metavar="FILE", help="values: CSV, xlsx or PrefLib")
    add("--values", type=Path, metavar="FILE", help="the same as FILE")
    add("--map", "--borders", type=Path, metavar="FILE", help="polygons, a graph or a list")
    add("--friends", type=Path, metavar="FILE", help="rows of buyer, friend and phi")
    add("--phi", type=float, help="the weight of friendships that have none")
    add("--mutual", action="store_true", help="each row of friends stands for both sides")
    add("--output", "-o", type=Path, metavar="FILE", help="without it, only say what was read")
    _add_reading_options(reading)

    allocate = _command(commands, "allocate", "run one draw, or the mechanism `optimum`")
    _add_draw_arguments(allocate)
    add = allocate.add_argument
    add("--explain", action="store_true", help="tell the draw pick by pick")
    add("--format", choices=["table", "csv", "json", "geojson"], help="default: table")
    kinds = ".txt .csv .json .geojson, or a map as .png .pdf .svg; may be repeated"
    add("--output", "-o", action="append", type=Path, metavar="FILE", help=kinds)

    compare = _command(commands, "compare", "set all mechanisms side by side on one instance")
    add = compare.add_argument
    add("file", type=Path, metavar="FILE", help="an instance file")
    add("--trials", type=int, default=20_000, help="draws for each mechanism (default 20000)")
    add("--ties", default="random", help="random (default), ranking or first")
    add("--seed", type=int, default=0, metavar="N")
    _add_output(compare, "table", "csv", "json")
    for parser in (allocate, compare):
        limit = "for the optimum (default 60)"
        parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help=limit)


def _parser() -> _Parser:
    parser = _Parser(
        prog="landalloc",
        description="Lotteries for land allocation with friends, measured against their bounds.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    sweep = _command(commands, "sweep", "run a grid and print its ratios", _SWEEP_EXAMPLES)
    _add_grid_arguments(sweep)
    for part, meaning in (
        ("instance", "whole instance"),
        ("map", "graph"),
        ("values", "valuation"),
    ):
        words = f"use this file as the {meaning}; may be repeated"
        sweep.add_argument(f"--{part}", action="append", type=Path, metavar="FILE", help=words)
    _add_reading_options(sweep)

    _add_grid_arguments(
        _command(commands, "worst-case", "search for instances with a low ratio", _SEARCH_EXAMPLES)
    )

    status = _command(commands, "status", "show how far a run has come")
    status.add_argument("run", nargs="?", metavar="DIR", help="default: the latest run")

    report = _command(commands, "report", "rebuild a run's tables and figures", _REPORT_EXAMPLES)
    report.add_argument("run", nargs="?", metavar="DIR", help="default: the latest run")
    report.add_argument("--table", choices=["ratios", "comparisons", "gains", "claims"])
    report.add_argument("--rows", metavar="KEYS", help="settings that make the rows")
    report.add_argument("--columns", metavar="KEYS", help="settings to spread over columns")
    report.add_argument("--value", metavar="NAME", help="the figure under --columns")
    report.add_argument("--where", action="append", metavar="FILTER", help="key=a,b or SQL")
    _add_output(report, "terminal", "csv", "markdown", "latex")
    _add_config_dir(report)

    query = _command(commands, "query", "run SQL over the views results, trials and summary")
    query.add_argument("sql", nargs="?", metavar="SQL", help="leave out to see the columns")
    query.add_argument("--run", action="append", metavar="DIR", help="default: the latest run")
    _add_output(query, "table", "csv", "json", "parquet")

    instance = _command(commands, "instance", "write the instance behind a row to a file")
    _add_row_arguments(instance)
    instance.add_argument("--output", "-o", type=Path, metavar="FILE", help="default: print it")

    replay = _command(commands, "replay", "play one trial of a row again, pick by pick")
    _add_row_arguments(replay)
    replay.add_argument("--mechanism", metavar="NAME")
    replay.add_argument("--ties", metavar="RULE")
    replay.add_argument("--cell", metavar="ID", help="the row's cell_id, in place of those two")
    replay.add_argument("--trial", type=int, default=0, metavar="K", help="default 0")

    _add_village_commands(commands)

    audit = _command(commands, "audit", "look for dominated outcomes and profitable lies")
    _add_draw_arguments(audit)
    audit.add_argument("--trials", type=int, default=20, help="draws to check (default 20)")

    _add_config_dir(_command(commands, "list", "show mechanisms, generators and experiments"))
    return parser


def _parse(parser: _Parser, argv: list[str]) -> argparse.Namespace:
    args, rest = parser.parse_known_args(argv)
    # argparse stops collecting overrides at the first flag, but people put them on both sides.
    if hasattr(args, "overrides") and not any(word.startswith("-") for word in rest):
        args.overrides += rest
    elif rest:
        parser.prog += f" {args.command}" if args.command else ""
        parser.error(f"unknown argument {rest[0]}")
    args.argv = ["landalloc", *argv]
    return args


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = _parse(parser, list(sys.argv[1:] if argv is None else argv))
    if args.version:
        from importlib.metadata import version

        print("landalloc", version("landalloc"))
        return 0
    if args.command is None:
        parser.print_help()
        return 0
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # φ must not crash an ASCII terminal
    gc.set_threshold(100_000)  # collecting less often speeds up imports
    atexit.register(gc.freeze)  # and spares a last pass over them
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(args)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _run(args: argparse.Namespace) -> int:
    from landalloc_core import InputError

    try:
        module = importlib.import_module(f"landalloc.cli.{args.command.replace('-', '_')}")
        code = module.run(args)
        sys.stdout.flush()
        return code
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
