"""The flags of a Hydra application: those that a sweep takes, and our equivalents for the rest."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from typing import Any

_EQUIVALENTS = {
    ("--config-path", "-cp"): "name your folder with --config-dir",
    ("--info", "-i"): "use --cfg job, --dry-run or `landalloc list`",
    ("--package", "-p"): "--cfg job prints the whole config",
    ("--hydra-help",): "use --help or `landalloc list`",
    ("--shell-completion", "-sc"): "`landalloc list` shows every key and name",
    ("--experimental-rerun",): "repeat the command with the same --out",
}


class _Refuse(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        parser.error(f"{self.option_strings[0]} is not supported; {self.const}")


def add_hydra_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("as in Hydra").add_argument
    add("--config-name", "-cn", metavar="NAME", help="read this in place of your config.yaml")
    add("--multirun", "-m", action="store_true", help="not needed: a list is always an axis")
    add("--run", "-r", action="store_false", dest="multirun", help=SUPPRESS)
    add("--cfg", "-c", metavar="job", help="print the composed config, and run nothing")
    add("--resolve", action="store_true", help="with --cfg, resolve each ${...}")
    for names, equivalent in _EQUIVALENTS.items():
        add(*names, action=_Refuse, nargs="?", const=equivalent, help=SUPPRESS)


def wants_config(args: Namespace) -> bool:
    """Whether to print the config in place of running it."""
    from landalloc_core import InputError

    if args.cfg not in (None, "job"):
        raise InputError("a sweep has no Hydra settings to show; write --cfg job")
    if args.resolve and not args.cfg:
        raise InputError("--resolve goes with --cfg job; add that")
    if args.cfg and args.dry_run:
        raise InputError("--cfg and --dry-run print different things; keep one")
    return args.cfg is not None
