"""landalloc audit"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    flags.add_draw_arguments(parser)
    parser.add_argument("--trials", type=int, default=20, help="draws to check (default 20)")
    flags.add_time_limit(parser)


def run(args: Namespace) -> int:
    from landalloc_core.errors import whole_number
    from landalloc_core.seeds import seed_from_text

    from ...one_instance.audit import audit_lines
    from .inputs import chosen_mechanism, read_village

    instance, mechanism = read_village(args.file), chosen_mechanism(args)
    trials, seed = whole_number("--trials", args.trials, 1, 10**5), seed_from_text(args.seed or "0")
    for line in audit_lines(
        instance, args.file, mechanism, args.ties, trials, seed, args.time_limit
    ):
        print(line, flush=True)
    return SUCCESS


COMMAND = Command("audit", "look for dominated outcomes and profitable lies", add_flags, run)
