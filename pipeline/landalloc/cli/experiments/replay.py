"""landalloc replay"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    flags.add_row_arguments(parser)
    add = parser.add_argument
    add("--mechanism", metavar="NAME", help="chooses among the instance's rows")
    add("--ties", metavar="RULE", help="the same")
    add("--cell", metavar="ID", help="the row's cell_id, in place of those two")
    add("--trial", type=int, default=0, metavar="K", help="default 0")


def run(args: Namespace) -> int:
    from ...config.library import Library
    from ...report.rebuild import Rebuilder
    from ...report.replay import replay_text
    from ...storage.bucket.snapshot import readable
    from ...storage.run_folder import find_run

    mechanism = args.mechanism and Library(args.config_dir).usual("mechanism", args.mechanism)
    given = {"mechanism": mechanism, "ties": args.ties, "cell_id": args.cell}
    wanted = {column: value for column, value in given.items() if value is not None}
    with readable(find_run(args.run)) as folder:
        rebuilder = Rebuilder(folder, args.config_dir, args.stored_code)
        print(replay_text(rebuilder, args.instance_id, wanted, args.trial))
    return SUCCESS


COMMAND = Command("replay", "play one trial of a row again, pick by pick", add_flags, run)
