"""landalloc worst-case"""

from argparse import Namespace

from ..command import Command
from .sweep import add_grid_flags, answer

_EXAMPLES = """examples:
  landalloc worst-case mechanism=ff_ct_rsd_star n=5,10 phi=2 budget=3000 restarts=12
  landalloc worst-case mechanism=on_ca_rsd_star n=12 graph=path
  landalloc worst-case n=3 start=exhaustive"""


def run(args: Namespace) -> int:
    return answer(args, {}, search=True)


COMMAND = Command(
    "worst-case", "search for instances with a low ratio", add_grid_flags, run, _EXAMPLES
)
