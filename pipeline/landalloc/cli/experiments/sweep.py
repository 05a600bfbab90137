"""landalloc sweep"""

import importlib
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

from ...errors import RunError
from .. import flags
from ..command import FAILED, INTERRUPTED, SUCCESS, Command
from .hydra_flags import add_hydra_flags, wants_config

if TYPE_CHECKING:
    from ...sweeps.plan import Sweep

_EXAMPLES = """examples:
  landalloc sweep graph=path,village n=20,35 phi=0.1,2 valuation.p=0.1,0.3
  landalloc sweep "phi=range(0.25,3,0.25)" --out outputs/phi
  landalloc sweep experiment=smoke cluster.workers=2

`landalloc list` shows every key, name and parameter."""


def add_grid_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUES", help="Hydra overrides")
    meaning = "the run's folder, or a URL such as s3://bucket/run; an earlier run is resumed"
    add("--out", type=flags.place, metavar="DIR", help=meaning)
    meaning = "repeat this run's grids, with the files and code that it keeps, and any overrides"
    add("--like", type=flags.place, metavar="RUN", help=meaning)
    add("--dry-run", action="store_true", help="show the grid and its cost only")
    flags.add_config_dir(parser, "-cd")
    add_hydra_flags(parser)


def add_flags(parser: ArgumentParser) -> None:
    add_grid_flags(parser)
    for flag, part in {
        "--instance": "whole instance",
        "--map": "graph",
        "--values": "valuation",
        "--friends": "friendships",
    }.items():
        meaning = f"use this file as the {part}; may be repeated"
        parser.add_argument(flag, action="append", type=flags.path, metavar="FILE", help=meaning)
    flags.add_friend_options(parser)
    flags.add_reading_options(parser)


def run(args: Namespace) -> int:
    from ...config.named_files import FILE_KEYS

    given = {key: getattr(args, key, None) for key in FILE_KEYS}
    files = {key: value for key, value in given.items() if value is not None and value is not False}
    return answer(args, files, search=False)


def answer(args: Namespace, files: dict[str, Any], search: bool) -> int:
    from landalloc_core import InputError

    from ...config.components import Catalogue
    from ...config.hydra.drafts import Request
    from ...config.hydra.job_yaml import job_yaml
    from ...config.library import Library
    from ...storage.run_folder import find_run
    from ...sweeps.like import pattern_of
    from ...sweeps.plan import plan_request

    like = args.like and pattern_of(find_run(args.like))
    if like and search and not like.search:
        raise InputError(f"{args.like} is a sweep, not a search; repeat it with landalloc sweep")
    search = like.search if like else search
    request = Request(
        args.overrides, search, args.config_name, files, args.multirun, args.out is not None, like
    )
    if wants_config(args):
        if like:
            raise InputError("--cfg cannot show what --like takes from a run; use --dry-run")
        print(job_yaml(Catalogue(Library(args.config_dir), search), request, args.resolve), end="")
        return SUCCESS
    sweep = plan_request(request, args.config_dir)
    for note in sweep.notes:
        print(f"note: {note}", file=sys.stderr)
    return _carry_out(sweep, args)


def _carry_out(sweep: "Sweep", args: Namespace) -> int:
    from ...config.hydra.out_folder import with_out
    from ...execution.clusters.leftovers import ctrl_c_kept
    from ...render.escaping import command_line
    from ...storage.bucket.mirror import destination
    from ...storage.bucket.snapshot import readable
    from ...storage.run_folder import new_folder
    from ...storage.secrets import hidden_override, what_to_add
    from ...sweeps.dry_run import dry_run_lines
    from ...sweeps.run import run_sweep

    named = args.out or sweep.place
    if args.dry_run:
        earlier = readable(named, ["results"], may_be_new=True) if named else nullcontext()
        with earlier as out:
            print("\n".join(dry_run_lines(sweep, out)))
        return SUCCESS
    place = named or new_folder()
    command = args.argv if args.out else with_out(args.argv, place)
    again = command_line(list(map(hidden_override, command)))
    again += what_to_add(again)
    try:
        with ctrl_c_kept(), destination(place) as (folder, when_repaired):
            failed = run_sweep(
                sweep,
                folder,
                command,
                while_workers_start=_load_for_the_report,
                when_repaired=when_repaired,
            )
            from ...report.build import build_report

            # Under --like, the figures may run the stored code that the sweep has just run.
            digests = {part.code.digest for _, part in sweep.grid.axes.components() if part.code}
            screen = build_report(folder, args.config_dir, digests if args.like else False)
    except (KeyboardInterrupt, RunError) as error:
        with suppress(OSError):  # the terminal may be gone; `status` shows the command too
            print(
                f"error: {error}" if isinstance(error, RunError) else "Interrupted.",
                file=sys.stderr,
            )
            print(f"Saved rows are kept. To resume:\n  {again}", file=sys.stderr)
        return FAILED if isinstance(error, RunError) else INTERRUPTED
    print(screen)
    if failed:
        print(f"{sweep.failures(failed)}. To retry them:\n  {again}", file=sys.stderr)
    return FAILED if failed else SUCCESS


def _load_for_the_report() -> None:
    import landalloc_core as la

    for module in ("landalloc.report.build", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)
    la.simulate(la.Instance([[1]]), "rsd", trials=1)  # numba sets itself up at its first call


COMMAND = Command("sweep", "run a grid and print its ratios", add_flags, run, _EXAMPLES)
