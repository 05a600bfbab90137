"""How long a mechanism is likely to take on one instance."""

import sys

from landalloc_core import Instance
from landalloc_core.instance import largest_circle
from landalloc_core.mechanisms import Mechanism, prepare

from ..render.text import duration

_WORTH_A_WORD = 10


def likely_seconds(mechanism: Mechanism, instance: Instance, trials: int) -> float:
    return mechanism.seconds(instance.n, trials) * mechanism.slowdown(largest_circle(instance))


def announce_a_wait(mechanism: Mechanism, instance: Instance, trials: int) -> None:
    if not mechanism.needs_the_optimum:
        prepare(instance, mechanism, trials, 0, "random")  # a refusal should come first
    if (seconds := likely_seconds(mechanism, instance, trials)) > _WORTH_A_WORD:
        print(f"Running {mechanism.name}, which may take {duration(seconds)}.", file=sys.stderr)
