"""landalloc list"""

from argparse import Namespace

from .. import flags
from ..command import SUCCESS, Command


def run(args: Namespace) -> int:
    from ...config.overview import overview_lines

    print("\n".join(overview_lines(args.config_dir)))
    return SUCCESS


COMMAND = Command("list", "show mechanisms, generators and experiments", flags.add_config_dir, run)
