"""landalloc compare"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command

_SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json"}
_MARKS = {"table": "95% interval", "csv": "mechanism,buyer,", "json": '{"trials"'}


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=flags.path, metavar="FILE", help="an instance file")
    add("--trials", type=int, help="draws for each (default 20000; fewer for a slow mechanism)")
    add("--ties", default="random", help="random (default), ranking, first or friend")
    add("--seed", type=flags.seed_text, default="0", help="a whole number or any text (default 0)")
    flags.add_output(parser, "table", "csv", "json")
    flags.add_time_limit(parser)
    flags.add_config_dir(parser)


def run(args: Namespace) -> int:
    from landalloc_core.errors import whole_number
    from landalloc_core.mechanisms import checked_ties
    from landalloc_core.seeds import seed_from_text

    from ...one_instance.comparison import compare_mechanisms
    from ...one_instance.comparison_text import comparison_text
    from ..output import chosen_format, deliver, refuse_overwriting
    from .inputs import own_mechanisms, read_village

    instance, ties = read_village(args.file), checked_ties(args.ties)
    form = chosen_format(args, "table", _SUFFIXES)
    refuse_overwriting(args.output, _MARKS[form], args.file)
    trials = None if args.trials is None else whole_number("--trials", args.trials, 1, 10**8)
    seed = seed_from_text(args.seed)
    comparison = compare_mechanisms(
        instance, ties, trials, seed, args.time_limit, own_mechanisms(args.config_dir)
    )
    deliver(comparison_text(comparison, form), args.output)
    return SUCCESS


COMMAND = Command("compare", "set all mechanisms side by side on one instance", add_flags, run)
