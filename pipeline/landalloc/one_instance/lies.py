"""What the searches for lies find on one instance, in words that claim no more than was tried."""

from collections.abc import Iterator

import landalloc_core as la
from landalloc_core.analysis import (
    SampledSearch,
    confirming_a_claim,
    hiding_beforehand,
    sample_lies,
    sample_turns,
)
from landalloc_core.instance import agent_name, is_binary, plot_name
from landalloc_core.mechanisms import Condition, Lie, Mechanism

from ..render.text import counted

_PLOTS_FOR_EVERY_ORDER = 4
"""Past this, trying each false row under each order of draws would take minutes."""


def lie_sections(
    instance: la.Instance, mechanism: Mechanism, ties: str, seed: int
) -> dict[str, Iterator[str]]:
    """The lines of each section on lies, by title. A search runs only when its lines are read."""
    sections = {
        "Lies about values": _about_values(instance, mechanism, ties, seed),
        "Lies about friendship": _about_friendship(instance, mechanism, ties, seed),
        "Hiding a friend beforehand, if both must confirm": _hiding(
            instance, mechanism, ties, seed
        ),
    }
    if mechanism.lies.kind in (Lie.IN_HER_LIST, Lie.IN_HER_WEIGHTS):
        sections["Confirming another buyer's false claim"] = _claims(
            instance, mechanism, ties, seed
        )
    if mechanism.lies.kind is Lie.HIDING:  # hiding is the one lie about friendship that is tried
        del sections["Lies about friendship"]
    return sections


def _about_values(
    instance: la.Instance, mechanism: Mechanism, ties: str, seed: int
) -> Iterator[str]:
    sense = "any" if instance.m <= _PLOTS_FOR_EVERY_ORDER else "expected"
    try:
        lie = la.find_manipulation(instance, mechanism, ties, sense=sense, about="values")
    except la.UnsupportedError as error:
        try:
            yield from _sampled_reports(instance, mechanism, ties, "values", seed, error)
        except la.UnsupportedError as refusal:  # What is proven should still be said.
            yield f"Not checked: {refusal}."
    else:
        rows = "every row of 0s and 1s" if is_binary(instance) else "a family of simple false rows"
        if lie:
            yield from _found(instance, lie)
        else:
            yield f"No gain found. Each buyer tried {rows}{_knowing(mechanism, sense)}."
    yield from _proven(instance, mechanism.guarantees.truthful_about_values)


def _about_friendship(
    instance: la.Instance, mechanism: Mechanism, ties: str, seed: int
) -> Iterator[str]:
    if mechanism.lies.kind is Lie.NONE:
        yield "This mechanism never asks a buyer to name a friend at her turn."
        return
    try:
        lie = la.find_manipulation(instance, mechanism, ties)
    except la.UnsupportedError as error:
        if mechanism.is_traced or mechanism.makes_promises:
            yield from _sampled_reports(instance, mechanism, ties, "lists", seed, error)
        else:
            yield from _sampled_turns(instance, mechanism, ties, seed, error)
    else:
        if lie:
            yield from _found(instance, lie)
        elif mechanism.is_traced:
            yield (
                "No gain found. Each buyer tried giving a friend the weight 0, naming a stranger, "
                f"and both, as far as {mechanism.name} accepts such lists."
            )
        else:
            yield (
                "No lie about friendship pays here: each buyer tried naming every stranger and "
                f"hiding her friend{_knowing(mechanism, 'any')}."
            )
    yield from _proven(instance, mechanism.guarantees.truthful_about_friendship)
    if mechanism.lies.kind is Lie.IN_HER_LIST:
        yield "All this is with one-sided wishes kept, as by --one-sided keep."
        if not mechanism.takes_many_friends:
            yield "A list that gives anyone a second friend stops the draw, and was not tried."


def _sampled_reports(
    instance: la.Instance,
    mechanism: Mechanism,
    ties: str,
    about: str,
    seed: int,
    why: la.UnsupportedError,
) -> Iterator[str]:
    """Report a sampled search for lies told beforehand. `why` says what stopped the full one."""
    yield from _sampled(instance, sample_lies(instance, mechanism, ties, about, seed))
    if mechanism.is_traced:  # Its author may be able to remove the obstacle.
        yield f"The full search was not made: {str(why).split(';')[0]}."


def _sampled_turns(
    instance: la.Instance, mechanism: Mechanism, ties: str, seed: int, why: la.UnsupportedError
) -> Iterator[str]:
    """Report a sampled search for lies at a buyer's turn, or say why none could be made.

    `why` says what stopped the full search.
    """
    if mechanism.lies.kind is Lie.AT_HER_TURN and not mechanism.lies.agents_look_ahead:
        try:
            search = sample_turns(instance, mechanism, ties, seed)
        except la.UnsupportedError as error:
            why = error
        else:
            if search.lies:
                yield from _sampled(instance, search)
            else:
                yield (
                    f"No gain found by a sampled search. In {search.trials} draws no buyer had a "
                    "lie at her turn that was sure to cost her nothing. Others were not tried."
                )
            return
    yield f"Not checked: {str(why).split(';')[0]}."


def _hiding(instance: la.Instance, mechanism: Mechanism, ties: str, seed: int) -> Iterator[str]:
    if not instance.friends:
        yield "Nobody has a friend to hide."
        return
    if mechanism.lies.kind is Lie.IN_HER_LIST:
        yield "This matters only if one-sided wishes are dropped, as by --one-sided drop."
    try:
        lie = hiding_beforehand(instance, mechanism, ties, "any")
    except la.UnsupportedError as error:
        yield from _sampled_reports(instance, mechanism, ties, "friendship", seed, error)
        return
    if lie:
        yield from _found(instance, lie)
    else:
        yield f"No gain found. Each buyer tried hiding each friend{_knowing(mechanism, 'any')}."


def _claims(instance: la.Instance, mechanism: Mechanism, ties: str, seed: int) -> Iterator[str]:
    try:
        lie = confirming_a_claim(instance, mechanism, ties, "any")
    except la.UnsupportedError as error:
        yield from _sampled_reports(instance, mechanism, ties, "claims", seed, error)
        return
    if lie:
        yield from _found(instance, lie)
    else:
        yield f"No gain found. Each buyer tried each stranger's claim{_knowing(mechanism, 'any')}."


def _knowing(mechanism: Mechanism, sense: str) -> str:
    if not mechanism.lies.has_an_order:
        return ""
    knows = sense == "any" or mechanism.lies.order_is_announced
    return ", under every order of draws" if knows else ", without knowing the order of draws"


def _proven(instance: la.Instance, condition: Condition | None) -> Iterator[str]:
    if condition and condition.holds(instance):
        yield f"In fact no such lie can pay: that is proven {condition.words}."
    elif condition:
        yield f"That no such lie pays is proven {condition.words}. This instance is not covered."


def _sampled(instance: la.Instance, search: SampledSearch) -> Iterator[str]:
    lie, tried, trials, orders = search
    if orders:
        effort = f"{counted(tried, 'lie')} tried in {counted(orders, 'sampled order')} of draws"
        if lie:
            yield from _found(instance, lie, "is then sure of")
            yield f"That is the best of {effort}. It may not pay if she does not know the order."
        else:
            yield f"No sure gain found by {effort}. Another lie, or another order, may still pay."
    elif lie:
        yield from _found(instance, lie)
        how = f"confirmed on {trials:,} fresh draws" if trials else "computed without sampling"
        yield f"That is the best of {counted(tried, 'lie')} tried, {how}."
    elif trials:
        yield (
            f"No gain found by a sampled search. It tried {counted(tried, 'likely lie')}, and the "
            f"best showed no clear gain in {trials:,} fresh draws. Another lie may still pay, or "
            "one whose gain is too small to see."
        )
    else:
        yield f"No gain found in {counted(tried, 'likely lie')}. Another lie may still pay."


def _found(
    instance: la.Instance, lie: la.Manipulation, gets: str = "then expects"
) -> Iterator[str]:
    yield f"Manipulable: {lie.lie}."
    yield f"She {gets} {lie.lying_utility:.5g}, against {lie.truthful_utility:.5g} if honest."
    if lie.order:
        names = ", ".join(agent_name(instance, agent) for agent in lie.order)
        yield f"She knows the order of draws: {names}."
    elif lie.plot is not None:
        yield "She does not need to know the order of draws."
    if lie.ranking:
        yield f"Ties go by the ranking {', '.join(plot_name(instance, p) for p in lie.ranking)}."
    if lie.history:
        picks = (
            f"{agent_name(instance, a)} took plot {plot_name(instance, p)}" for a, p in lie.history
        )
        yield f"Before her turn, {', '.join(picks)}."
