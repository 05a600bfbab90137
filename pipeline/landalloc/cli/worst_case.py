"""landalloc worst-case"""

from argparse import Namespace

from ..sweeps.run import plan_sweep
from .sweep import carry_out


def run(args: Namespace) -> int:
    return carry_out(plan_sweep(args.overrides, args.config_dir, search=True), args)
