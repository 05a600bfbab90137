"""landalloc merge"""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..command import SUCCESS, Command

_EXAMPLES = """examples:
  landalloc merge outputs/mine outputs/hers --out outputs/ours
  landalloc merge outputs/big --where n=35 --where "replicate < 20" --out outputs/part"""


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="+", type=flags.place, metavar="RUN", help="a folder or a URL; only read")
    add("--out", required=True, type=flags.place, metavar="DIR", help="the new run's folder or URL")
    add("--where", action="append", metavar="FILTER", help="take only these rows: key=a,b or SQL")
    flags.add_code_flags(parser)


def run(args: Namespace) -> int:
    from ...report.build import build_report
    from ...storage.run_folder import find_runs
    from ...sweeps.merge import merged

    with merged(find_runs(args.runs), args.out, args.where or (), args.argv) as folder:
        screen = build_report(folder, args.config_dir, args.stored_code)
    print(screen)
    return SUCCESS


COMMAND = Command(
    "merge", "join runs into a new one, with each row once", add_flags, run, _EXAMPLES
)
