"""landalloc instance"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command


def add_flags(parser: ArgumentParser) -> None:
    flags.add_row_arguments(parser)
    parser.add_argument("--output", "-o", type=flags.path, metavar="FILE", help="default: print it")


def run(args: Namespace) -> int:
    from ...report.rebuild import Rebuilder
    from ...report.replay import instance_file
    from ...storage.bucket.snapshot import readable
    from ...storage.run_folder import find_run
    from ..output import INSTANCE_MARK, deliver, refuse_overwriting

    refuse_overwriting(args.output, INSTANCE_MARK)
    with readable(find_run(args.run), ["results"]) as folder:
        rebuilder = Rebuilder(folder, args.config_dir, args.stored_code)
        deliver(instance_file(rebuilder, args.instance_id), args.output)
    return SUCCESS


COMMAND = Command("instance", "write the instance behind a row to a file", add_flags, run)
