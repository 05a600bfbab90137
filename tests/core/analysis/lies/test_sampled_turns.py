"""The sampled search for lies at a turn, against exact expectations."""

import pytest

import landalloc_core as la
from landalloc_core.analysis import sample_turns
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.mechanisms.games.game import Outlook, rankings


def exact_utilities(instance, ties, lie):
    """Hers if honest and if she lies, after the picks that came before."""
    ranking = next(rankings(ties, instance.m))
    if lie.ranking:
        ranking = [lie.ranking.index(plot) for plot in range(instance.m)]
    game = REGISTRY["on_ct_rsd"].game(instance, ranking)
    state = game.turn(1, game.board.start, *lie.history).after
    options = game.turns(state, lie.agent), game.declare(state, lie.agent, lie.plot, lie.named)
    return [Outlook(game).from_turns(turns, lie.agent) for turns in options]


@pytest.mark.parametrize("ties", ["random", "ranking", "first", "friend"])
@pytest.mark.slow
def test_each_lie_that_is_found_truly_pays(ties):
    found = 0
    for seed in range(8):
        instance = la.generate(7, "path", ("uniform", "binary")[seed % 2], phi=0.3, seed=seed)
        if lie := sample_turns(instance, REGISTRY["on_ct_rsd"], ties, seed).found:
            honest, lying = exact_utilities(instance, ties, lie)
            assert lying > honest + 1e-9
            assert lie.truthful_utility == pytest.approx(honest)
            assert lie.lying_utility == pytest.approx(lying, abs=0.03)
            found += 1
    assert found


@pytest.mark.parametrize(("name", "phi"), [("on_ca_rsd", 0.3), ("on_ct_rsd", 2)])
def test_none_is_found_where_none_can_pay(name, phi):
    instance = la.generate(10, "path", "uniform", phi=phi)
    assert sample_turns(instance, REGISTRY[name], "random", 0).found is None


def test_a_large_instance_is_refused():
    with pytest.raises(la.UnsupportedError, match="at most 60 plots"):
        sample_turns(la.generate(61), REGISTRY["on_ct_rsd"], "random", 0)
