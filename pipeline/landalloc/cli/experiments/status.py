"""landalloc status"""

from argparse import Namespace

from .. import flags
from ..command import SUCCESS, Command


def run(args: Namespace) -> int:
    from ...report.status import status_text
    from ...storage.run_folder import find_run

    print(status_text(find_run(args.run)))
    return SUCCESS


COMMAND = Command("status", "show how far a run has come", flags.add_run, run)
