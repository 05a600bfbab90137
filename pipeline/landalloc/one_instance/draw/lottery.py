"""A whole lottery, as a list of allocations that can be published before the draw."""

import json
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import landalloc_core as la
from landalloc_core.instance import agent_name, named_fingerprint, plot_name
from landalloc_core.mechanisms import Mechanism, lucky_number
from landalloc_core.version import VERSION

from ...render.escaping import csv_text

MARKS = {"csv": "entry,chance,", "json": '{\n  "lottery_of"'}
"""The text that a lottery's file begins with, in each format."""


class Entry(NamedTuple):
    """One allocation of a lottery. It is drawn if `start` ≤ the seed's number < `end`."""

    entry: int
    chance: float
    start: float
    end: float
    plots: list[str]  # for each buyer


def entries(instance: la.Instance, mechanism: Mechanism) -> Iterator[Entry]:
    outcomes = mechanism.outcomes(instance)
    marks = [0.0, *accumulate(outcome.probability for outcome in outcomes[:-1]), 1.0]
    for number, (chance, plots) in enumerate(outcomes, 1):
        names = [plot_name(instance, plot) for plot in plots.tolist()]
        yield Entry(number, chance, marks[number - 1], marks[number], names)


def lottery_text(instance: la.Instance, mechanism: Mechanism, form: str) -> str:
    buyers = [agent_name(instance, agent) for agent in range(instance.n)]
    listed = list(entries(instance, mechanism))
    if form == "csv":
        return csv_text(
            [[*Entry._fields[:-1], *buyers], *([*one[:-1], *one.plots] for one in listed)]
        )
    whole = {
        "lottery_of": mechanism.name,
        "instance_hash": named_fingerprint(instance),
        "landalloc_version": VERSION,
        "buyers": buyers,
        "entries": [entry._asdict() for entry in listed],
    }
    return json.dumps(whole, indent=2, ensure_ascii=False) + "\n"


def entry_drawn(instance: la.Instance, mechanism: Mechanism, seed: int) -> str:
    number, listed = lucky_number(seed, 0), list(entries(instance, mechanism))
    drawn = next(entry for entry in listed if number < entry.end)
    return (
        f"The seed gives the number {number:.6f}, which draws entry {drawn.entry} of the "
        f"lottery's {len(listed)}. Its chance was {drawn.chance:.1%}."
    )
