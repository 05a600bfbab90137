"""Try every lie of a kind on a small instance."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby, permutations
from typing import assert_never

from ...errors import InputError, UnsupportedError, unknown
from ...instance import MAX_PLOTS, Instance
from ...mechanisms.base import Lie, Lies, Mechanism
from ...mechanisms.games.exact import require_size
from ...mechanisms.games.game import rankings
from ...mechanisms.registry import MechanismLike, find_mechanism
from ...mechanisms.results import Order
from ...mechanisms.run import checked_ties
from ...mechanisms.tracing.path import MAX_BRANCHES
from ...waits import WAITS
from .manipulation import Manipulation
from .reports import (
    Report,
    best_report,
    claims_to_confirm,
    false_lists,
    false_values,
    hidden_friends,
)
from .turns import TurnSearch

SENSES = ("any", "universal", "expected")
SUBJECTS = ("friendship", "values", "any")
MAX_PLOTS_UNDER_RANKING = 5
MAX_PLOTS_FOR_REPORTS = 6
_RUNS_WORTH_A_WORD = 20_000


def find_manipulation(
    instance: Instance,
    mechanism: MechanismLike,
    ties: str = "random",
    *,
    sense: str = "any",
    about: str = "friendship",
    both_confirm: bool = False,
    false_claims: bool = False,
) -> Manipulation | None:
    """Look for a lie that pays while everyone else is truthful, or one makes a false claim.

    Parameters
    ----------
    instance : Instance
        The agents' values, the map and the friendships.
    mechanism : str or callable
        A name from `MECHANISMS`, or your own ``function(instance, rng)``, if `expectation` can
        follow it. It is run on the instance as the liar reports it.
    ties : {"random", "ranking", "first", "friend"}
        Which of her best plots an agent takes: any with equal chance, the earliest in a ranking
        that is drawn once a trial, the one with the lowest index, or one that is best for her
        friends.
    sense : {"any", "universal", "expected"}
        What the liar knows. In the "universal" sense she knows the order of draws, and in the
        "expected" sense she does not. A lie that pays in expectation pays under some order, so
        "any" finds one whenever "universal" does. It tries the expected sense first, except for
        a lie about friendship by an agent who does not look ahead. Your own function has no order
        to fix, so there "any" means "expected", and "universal" is refused.
    about : {"friendship", "values", "any"}
        What she may lie about. With binary values she tries every binary row. Otherwise she tries
        1 for one plot alone, 1 for her k best plots alone, and the truth with one plot raised to 1
        or lowered to 0.
    both_confirm : bool
        Whether a friendship counts only if both have listed it before the draw. She can then also
        hide a friend beforehand, so that the friend does not bring her in.
    false_claims : bool
        Whether a stranger may falsely name her as his friend, which she can then confirm. That can
        pay under `pairs_first`, whatever the weights.

    Returns
    -------
    Manipulation or None
        A lie that pays, or None if none of those that were tried does.

    Raises
    ------
    UnsupportedError
        If the instance is too large, as most are from 7 plots (see docs/audits.md), or
        if your function cannot be followed.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    >>> la.find_manipulation(instance, "on_ct_rsd").lie
    'agent 0 takes plot 1 and falsely names agent 2 as her friend'
    >>> la.find_manipulation(instance, "on_ca_rsd") is None
    True
    >>> modest = la.Instance([[1, 0, 0], [0, 0, 0], [0, 0, 0]], [(0, 2)], [(0, 1, 2)])
    >>> la.find_manipulation(modest, "rsd_star", about="values").lie
    'agent 1 reports a false value of 1 for plot 2'
    """
    rules, ties = find_mechanism(mechanism), checked_ties(ties)
    ties = rules.tie_rule(ties)
    if sense not in SENSES:
        raise unknown("sense", sense, SENSES)
    if about not in SUBJECTS:
        raise unknown("subject of a lie", about, SUBJECTS)
    if (both_confirm or false_claims) and about == "values":
        given = "both_confirm" if both_confirm else "false_claims"
        raise InputError(f'{given} has no effect on lies about values; use about="any"')
    _require_known_lies(rules)
    if sense == "universal" and rules.is_traced:
        raise UnsupportedError(
            f"{rules.name} makes its own draws, so there is no order for a liar to know; "
            'use sense="expected"'
        )
    if about != "friendship":
        _require_searchable(instance, rules, ties, "about values ", MAX_PLOTS_FOR_REPORTS)
    found = None if about == "values" else _about_friendship(instance, rules, ties, sense)
    if both_confirm and not found:
        found = hiding_beforehand(instance, rules, ties, sense)
    if false_claims and not found:
        found = confirming_a_claim(instance, rules, ties, sense, both_confirm)
    if about != "friendship" and not found:
        found = _in_any_report(instance, rules, ties, sense, false_values)
    return found


def hiding_beforehand(
    instance: Instance, rules: Mechanism, ties: str, sense: str
) -> Manipulation | None:
    """Look only for a gain from leaving a friend off the list, where both must confirm."""
    _require_known_lies(rules)
    ties = rules.tie_rule(ties)
    most = rules.lies.max_plots if not rules.lies.has_an_order else MAX_PLOTS_FOR_REPORTS
    _require_searchable(instance, rules, ties, "", most)
    return _in_any_report(instance, rules, ties, sense, hidden_friends)


def confirming_a_claim(
    instance: Instance, rules: Mechanism, ties: str, sense: str, both_confirm: bool = False
) -> Manipulation | None:
    """Look only for a gain from confirming a stranger's false claim to be her friend."""
    ties = rules.tie_rule(ties)
    _require_searchable(instance, rules, ties, "", MAX_PLOTS_FOR_REPORTS)
    pairs = permutations(range(instance.n), 2)
    claims = partial(claims_to_confirm, rules=rules, pairs=pairs, both_confirm=both_confirm)
    return _in_any_report(instance, rules, ties, sense, claims)


def _about_friendship(
    instance: Instance, rules: Mechanism, ties: str, sense: str
) -> Manipulation | None:
    match rules.lies.kind:
        case Lie.NONE | Lie.UNKNOWN:
            return None
        case Lie.HIDING:
            return hiding_beforehand(instance, rules, ties, sense)
        case Lie.IN_HER_LIST | Lie.IN_HER_WEIGHTS:
            _require_searchable(instance, rules, ties)
            return _in_any_report(instance, rules, ties, sense, false_lists)
        case Lie.AT_HER_TURN:
            return _in_any_game(instance, rules, ties, sense, TurnSearch.at_a_turn)
        case Lie.BEFOREHAND:
            return _in_any_game(instance, rules, ties, sense, TurnSearch.before_the_draw)
        case other:
            assert_never(other)


def _require_known_lies(rules: Mechanism) -> None:
    if rules.lies.kind is Lie.UNKNOWN:
        raise UnsupportedError(f"{rules.name} has no turns to audit; choose another mechanism")


def _require_searchable(
    instance: Instance, rules: Mechanism, ties: str, about: str = "", most: int = MAX_PLOTS
) -> None:
    rules.check(instance)
    task, limit = f"the search for lies {about}under {rules.name}", min(most, rules.lies.max_plots)
    if about and rules.lies.agents_look_ahead:
        limit -= 1  # each false row is a whole new game to solve
    if ties == "ranking" and rules.lies.has_an_order:
        in_reports = bool(about) or rules.lies.kind is Lie.IN_HER_LIST
        under_ranking = MAX_PLOTS_UNDER_RANKING - 1 if in_reports else MAX_PLOTS_UNDER_RANKING
        task, limit = f"{task} with ties=ranking", min(limit, under_ranking)
    require_size(task, instance, limit, "use a smaller instance")


def _require_few_runs(rules: Mechanism, lies: int, branches: float) -> None:
    if lies * branches > MAX_BRANCHES:
        raise UnsupportedError(
            f"{lies:,} lies, with about {branches:,.0f} branches each, would take more than "
            f"{MAX_BRANCHES:,} runs of {rules.name}; use a smaller instance, or landalloc audit"
        )
    if lies * branches > _RUNS_WORTH_A_WORD:
        WAITS.info(f"Trying {lies:,} lies on {rules.name}, in about {branches:,.0f} runs each.")


def _in_any_report(
    instance: Instance,
    rules: Mechanism,
    ties: str,
    sense: str,
    reports: Callable[[Instance], Iterable[Report]],
) -> Manipulation | None:
    tried = [report for report in reports(instance) if report.can_be_told(rules, instance)]
    if tried and rules.is_traced:
        _require_few_runs(rules, len(tried), rules.branches(instance, ties))
    for orders in _orders_to_try(rules.lies, instance.n, sense, expected_first=True):
        for _, hers in groupby(tried, lambda report: report.agent):
            if found := best_report(instance, rules, ties, hers, orders):
                return found
    return None


def _in_any_game(
    instance: Instance,
    rules: Mechanism,
    ties: str,
    sense: str,
    look: Callable[[TurnSearch, list[Order]], Manipulation | None],
) -> Manipulation | None:
    _require_searchable(instance, rules, ties)
    for orders in _orders_to_try(rules.lies, instance.n, sense, rules.lies.agents_look_ahead):
        for ranking in rankings(ties, instance.m):
            search = TurnSearch(instance, rules, ranking, ties)
            if found := look(search, orders):
                return found
            if not any(game.met_tie for game in search.games):
                break  # every ranking would play out alike
    return None


def _orders_to_try(lies: Lies, n: int, sense: str, expected_first: bool) -> list[list[Order]]:
    """One list of orders for each pass of the search. None stands for an order she cannot see."""
    if not lies.has_an_order:
        return [[None]]
    every: list[Order] = list(permutations(range(n)))
    if lies.order_is_announced:
        return [every]  # she knows the order in either sense
    if sense == "expected":
        return [[None]]
    return [[None], every] if sense == "any" and expected_first else [every]
