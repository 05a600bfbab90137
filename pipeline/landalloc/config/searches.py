"""The grid of a worst-case search: a sweep in which each restart searches for one instance."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby, product

from landalloc_core.analysis import STARTS, check_size, uses_blocks
from landalloc_core.errors import InputError, unknown, whole_number
from landalloc_core.mechanisms import Mechanism

from ..model.grids import Axes
from ..model.instances import outline_of
from ..model.specs import ANY_GRAPH, EXACT, SEARCHED, Component, digest, params_json
from .settings import Flat, as_axis

MAX_SEARCHES = 20_000
SEARCHED_OVER = ("family", "valuation", "friendship", "friend_fraction", "spare_plots")


def searches(axes: Axes, flat: Flat, chosen: set[str]) -> Iterator[Axes]:
    """Yield one block for each search, because each finds an instance of its own."""
    for key in chosen:
        if key.partition(".")[0] in (*SEARCHED_OVER, "keep_trials", "claims"):
            raise InputError(f"{key} does not apply to a worst-case search; leave it out")
    budgets = [whole_number("budget", b, 1, 10**8) for b in as_axis("budget", flat["budget"])]
    starts = as_axis("start", flat["start"])
    for start in starts:
        if start not in (*STARTS, "mixed"):
            raise unknown("start", start, (*STARTS, "mixed"))
    settings = axes.mechanism, axes.ties, axes.phi, axes.graph, axes.n
    for count, row in enumerate(product(*settings, budgets, starts)):
        if count == MAX_SEARCHES:
            raise InputError(f"that makes over {MAX_SEARCHES:,} searches; shorten an axis")
        mechanism, ties, phi, graph, n, budget, start = row
        rules = outline_of(mechanism)
        free_map = graph.name == ANY_GRAPH
        check_size(rules, n, ties, start, free_map)
        exhaustive = start == "exhaustive"
        exact = exhaustive or rules.exact_is_affordable(n, ties, once=True)
        trials = [EXACT] if exact else axes.trials
        for traces, counts in groupby(trials, partial(_is_traced, rules)):
            # A stored run may hold searches that were made without blocks, or that sampled a user's
            # function under trials=exact. Their rows differ, so their target must too.
            method = ["blocks"] if uses_blocks(n, start, free_map) else []
            method += ["traced"] if traces else []
            target = digest(mechanism.identity, ties, phi, graph.identity, *method)
            params = {"budget": None if exhaustive else budget, "start": start, "target": target}
            yield axes._replace(
                family=[Component(SEARCHED, params_json(params))],
                valuation=[Component(SEARCHED)],
                friendship=[Component(SEARCHED)],
                friend_fraction=[None],
                spare_plots=[0],
                mechanism=[mechanism],
                ties=[ties],
                phi=[phi],
                graph=[graph],
                n=[n],
                trials=list(counts),
                instances=[1] if exhaustive else axes.instances,
            )


def _is_traced(rules: Mechanism, trials: int) -> bool:
    """Whether the search follows every draw of a user's function, which she has to ask for."""
    return rules.is_traced and trials == EXACT
