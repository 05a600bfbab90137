"""A comparison of mechanisms as a table, CSV or JSON."""

import json
import textwrap
from collections.abc import Iterator

from landalloc_core.mechanisms import REGISTRY

from ..render.escaping import csv_text
from ..render.narration import listed
from ..render.text import figure_text, ruled
from .comparison import SAME_CHANCE, SHORTLIST, Chances, Comparison, Result, shortlist_first


def comparison_text(comparison: Comparison, form: str) -> str:
    if form == "json":
        return json.dumps(comparison, ensure_ascii=False) + "\n"
    if form == "table":
        return "\n".join(_lines(comparison)) + "\n"
    keys = [key for key in Chances.__annotations__ if key != "plots"]
    rows = (
        [result["mechanism"], *map(buyer.get, keys)]
        for result in comparison["mechanisms"]
        for buyer in result["buyers"]
    )
    return csv_text([["mechanism", *keys], *rows])


def _percent(share: float | None) -> str:
    """Write a share as a whole percentage. Only exactly 0 or 1 is shown as 0 or 100."""
    if share is None:
        return "-"
    return f"{100 * share:.0f}" if share in (0, 1) else f"{min(99, max(1, 100 * share)):.0f}"


def _lines(facts: Comparison) -> Iterator[str]:
    results = shortlist_first(facts["mechanisms"])
    distinct = [result for result in results if result["same_as"] is None]
    main = [result for result in distinct if _comes_first(result)]
    header = ["mechanism", "ratio", "95% interval", "bound", "pairs together", "worst off"]
    yield from _in_two_parts(header, [_figures(result) for result in distinct], len(main), {0})
    yield from ("", *(textwrap.fill(note, 80) for note in _notes(facts, results)))

    yield "\nWhat is guaranteed on this village:\n"
    header = ["mechanism", "values", "friends", "Pareto optimal", "from"]
    rows = [
        [
            result["mechanism"],
            *("yes" if holds else "no" for holds in result["guaranteed"].values()),
            "you" if result["yours"] else "the paper" if result["from_the_paper"] else "landalloc",
        ]
        for result in results
    ]
    yield " " * (max(len(row[0]) for row in [header, *rows]) + 2) + "truthful about"
    yield from _in_two_parts(header, rows, sum(map(_comes_first, results)), {*range(5)})
    yield ""
    yield textwrap.fill(
        "Truthful: no buyer can gain by a false answer. For friends that means at her own turn, or "
        "with promises in a list whose one-sided wishes are kept (docs/village.md). Pareto "
        "optimal: no draw could be changed to help someone and harm nobody. A no means that "
        "nothing rules it out; `landalloc audit` looks for an example.",
        80,
    )
    for result in filter(_comes_first, results):
        if claims := [f"{name} {words}" for name, words in result["conditions"].items()]:
            yield textwrap.fill(f"{result['mechanism']} is {'; and '.join(claims)}.", 80)

    yield "\nEach buyer's chance in % of a favourite plot / of living next to a friend:\n"
    rows = [["buyer", *(result["mechanism"] for result in main)]]
    for chances in zip(*(result["buyers"] for result in main)):
        pairs = ((c["chance_of_a_favourite"], c["chance_next_to_a_friend"]) for c in chances)
        rows.append([chances[0]["buyer"], *("/".join(map(_percent, pair)) for pair in pairs)])
    yield from ruled(rows, {0})
    yield "\n--format csv has these chances for every mechanism."


def _comes_first(result: Result) -> bool:
    return result["yours"] or result["mechanism"] in SHORTLIST


def _in_two_parts(
    header: list[str], rows: list[list[str]], first: int, left: set[int]
) -> list[str]:
    lines = ruled([header, *rows], left)
    divider = ["", "others"] if len(rows) > first else []
    return [*lines[: first + 2], *divider, *lines[first + 2 :]]


def _figures(result: Result) -> list[str]:
    low, high, together = result["ratio_low"], result["ratio_high"], result["pairs_adjacent"]
    return [
        result["mechanism"],
        figure_text(result["ratio"]),
        "exact" if low == high and not result["trials"] else f"{low:.3f}-{high:.3f}",
        figure_text(result["bound"]),
        _percent(together) + ("" if together is None else "%"),
        f"{result['min_expected_utility']:.2f}",
    ]


def _notes(facts: Comparison, results: list[Result]) -> Iterator[str]:
    optimum = "the optimum" if facts["optimum_proven"] else "the best found in the time limit"
    fewer = [
        f"{result['trials']:,} for {result['mechanism']}"
        for result in results
        if 0 < result["trials"] < facts["trials"]
    ]
    exceptions = f" ({listed(fewer)})" if fewer else ""
    yield (
        f"Ratio = expected welfare ÷ {optimum}, {facts['optimum']:.6g}. Worst off is the lowest "
        f"expected utility. {facts['trials']:,} draws each"
        f"{exceptions}, seed {facts['seed']}, ties={facts['ties']}."
    )
    yield (
        "The interval is Student's, which is approximate and blind to outcomes too rare to have "
        "been drawn. Four times the --trials halve it."
        + ("" if facts["optimum_proven"] else " Its low end divides by a bound on the optimum.")
    )
    if own := [one["mechanism"] for one in results if one["yours"] and one["bound"] is not None]:
        yield f"The bound of {listed(own)} is conjectured."
    proven = [one["mechanism"] for one in results if not one["yours"] and one["bound"] is not None]
    if ours := [name for name in proven if not REGISTRY[name].is_the_papers]:
        yield f"The bound of {listed(ours)} is proven by us, not in the paper."
    folds = [
        f"{listed(twins)} as {result['mechanism']}"
        for result in results
        if (twins := [r["mechanism"] for r in results if r["same_as"] == result["mechanism"]])
    ]
    if folds:
        yield (
            f"The same here, to within {100 * SAME_CHANCE:.0f} points on every chance: "
            f"{'; '.join(folds)}."
        )
    by_cause: dict[str, list[str]] = {}
    for name, reason in facts["skipped"].items():
        by_cause.setdefault(reason.split(";")[0].replace(name, "it"), []).append(name)
    for names in by_cause.values():
        yield f"Left out: {', '.join(names)}. {facts['skipped'][names[0]].split(';')[0]}."
