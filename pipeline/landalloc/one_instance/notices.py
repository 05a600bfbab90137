"""What the user is told before a mechanism runs on one instance."""

import sys

from landalloc_core import Instance
from landalloc_core.mechanisms import Cost, Mechanism, estimated_cost, prepare

from ..render.text import duration

_SECONDS_WORTH_A_WORD = 10


def announce(
    mechanism: Mechanism, instance: Instance, ties: str, trials: int, cost: Cost | None = None
) -> None:
    """Tell the user if the mechanism follows another tie rule, or may take long.

    `cost` is given if it was measured.
    """
    if not mechanism.needs_the_optimum:
        prepare(instance, mechanism, trials, 0, "random")  # A refusal should come first.
    if note := mechanism.tie_note(ties):
        print(f"note: {note}", file=sys.stderr)
    cost = cost or estimated_cost(mechanism, instance)
    if cost is None:
        print(f"Running {mechanism.name}, whose cost is not known.", file=sys.stderr)
    elif (seconds := cost.of(trials)) > _SECONDS_WORTH_A_WORD:
        print(f"Running {mechanism.name}, which may take {duration(seconds)}.", file=sys.stderr)
