"""What the tests of promise_rsd and pairs_first share."""

import json
from collections import Counter

import pytest

import landalloc_core as la
from support import ROOT, all_allocations


def check_reference_cases(name, file):
    cases = [json.loads(line) for line in (ROOT / f"tests/core/{file}.jsonl").open()]
    assert len(cases) >= 15
    for case in cases:
        instance = la.Instance(**case["instance"])
        exact = la.expectation(instance, name).utilities
        assert exact == pytest.approx(case["utilities"], abs=1e-9)
        assert list(la.allocate(instance, name, 0, "first", case["order"])) == case["plots"]


def by_definition(instance, sequence, ranking=None, neighbours=()):
    """The chance of each allocation for one sequence, straight from the manual's words."""
    left = {
        plots: instance.utilities(plots)
        for plots in all_allocations(instance)
        if all(tuple(sorted((plots[i], plots[j]))) in instance.edges for i, j in neighbours)
    }
    for agent in sequence if left else ():
        best = max(utilities[agent] for utilities in left.values())
        left = {plots: u for plots, u in left.items() if u[agent] >= best - 1e-9}

    def settle(left, waiting, chance):
        if not waiting:
            return Counter({left[0]: chance})
        options = {plots[waiting[0]] for plots in left}
        options = options if ranking is None else [min(options, key=ranking.index)]
        parts = ([plots for plots in left if plots[waiting[0]] == plot] for plot in options)
        return sum((settle(part, waiting[1:], chance / len(options)) for part in parts), Counter())

    return settle(list(left), sequence, 1.0) if left else None
