"""Parse the command line, call the handler, and turn its errors into an exit code."""

import argparse
import atexit
import gc
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NoReturn

from ..errors import RunError
from ..render.text import set_up_streams
from .command import BAD_INPUT, FAILED, INTERRUPTED, SUCCESS
from .experiments import (
    instance,
    listing,
    merge,
    plot,
    query,
    replay,
    report,
    runs,
    status,
    sweep,
    worst_case,
)
from .one_instance import allocate, audit, compare, importing, template

_GROUPS = {
    "experiments": (
        sweep,
        worst_case,
        runs,
        status,
        merge,
        report,
        plot,
        query,
        instance,
        replay,
        listing,
    ),
    "a single village": (template, importing, compare, allocate, audit),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"://(\S*@|\S*\?\S*)", "://...", message)  # A URL may hold a key.
        self.exit(BAD_INPUT, f"error: {message}; see {self.prog} --help\n")


def _overview() -> str:
    lines = ["Lotteries for land allocation with friends, measured against their bounds."]
    for title, modules in _GROUPS.items():
        lines += ["", f"{title}:"]
        lines += [f"  {module.COMMAND.name:12}{module.COMMAND.summary}" for module in modules]
    return "\n".join(lines)


def _parser() -> _Parser:
    parser = _Parser(
        prog="landalloc",
        usage="landalloc COMMAND [OPTIONS]",
        description=_overview(),
        epilog="landalloc COMMAND --help shows a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(
        prog="landalloc", dest="command", metavar="COMMAND", help=argparse.SUPPRESS
    )
    for command in (module.COMMAND for modules in _GROUPS.values() for module in modules):
        subparser = subparsers.add_parser(
            command.name,
            description=command.summary[0].upper() + command.summary[1:] + ".",
            epilog=command.examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        subparser.set_defaults(handler=command.run)
        command.add_flags(subparser)
    return parser


def _parse(parser: _Parser, argv: list[str]) -> argparse.Namespace:
    args, rest = parser.parse_known_args(argv)
    # argparse stops collecting overrides at the first flag, but people put them on both sides.
    if hasattr(args, "overrides") and not any(word.startswith("-") for word in rest):
        args.overrides += rest
    elif rest:
        parser.prog += f" {args.command}" if args.command else ""
        parser.error(f"unknown argument {rest[0]}")
    for word in getattr(args, "overrides", ()):
        if re.match(r"(out=)?[\w+]+://", word):
            parser.error("a URL is not an override; put --out before it")
    args.argv = ["landalloc", *argv]
    return args


def main(argv: Sequence[str] | None = None) -> int:
    set_up_streams()
    parser = _parser()
    args = _parse(parser, list(sys.argv[1:] if argv is None else argv))
    if args.version:
        from landalloc_core.version import VERSION

        print("landalloc", VERSION)
        return SUCCESS
    if args.command is None:
        parser.print_help()
        return SUCCESS
    gc.set_threshold(100_000)  # Collecting less often speeds up imports.
    atexit.register(gc.freeze)  # This spares a last collection at exit.
    _stop_on_signals()
    try:
        return _run(args)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SUCCESS


def _stop_on_signals() -> None:
    """Treat SIGTERM and SIGHUP like Ctrl-C, unless they are ignored, as under nohup."""

    def stop(number: int, frame: object) -> NoReturn:
        # A closing ssh session sends several signals, and a second would cut the tidying short.
        for other in signals:
            signal.signal(other, lambda *_: None)
        raise KeyboardInterrupt

    named = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    signals = [number for number in named if signal.getsignal(number) is not signal.SIG_IGN]
    for number in signals:
        signal.signal(number, stop)


def _run(args: argparse.Namespace) -> int:
    from landalloc_core import InputError

    from ..model.user_code import faults_as_input_errors
    from .waits import announcing_waits

    # A sweep records such faults in its rows, or under cluster.debug=true shows their traceback.
    explained = nullcontext() if hasattr(args, "overrides") else faults_as_input_errors()
    try:
        with announcing_waits(), explained:
            code: int = args.handler(args)
        sys.stdout.flush()
        return code
    except (InputError, RunError) as error:
        print(f"error: {_worded(error, args)}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED


def _worded(error: Exception, args: argparse.Namespace) -> str:
    """Return the error's message, which for doubts about files ends in a command to settle them."""
    from landalloc_core.formats import Unsettled, as_flags

    from ..render.escaping import command_line

    if not isinstance(error, Unsettled):
        return str(error)
    text = error.worded(lambda options: command_line(as_flags(options)))
    if not error.first_answers:
        return text
    command = command_line(args.argv + as_flags(error.first_answers))
    return f"{text}\n\n{error.advice} run:\n  {command}"
