"""The built-in metrics, compiled. Each is one function here, and one line in METRICS.

A metric writes one number into `scores` for each allocation in `plots`, which is trials × agents.
`t` is the instance, as in `mechanisms/picking/kernel/`, whose conventions hold here too. `sets` is
scratch space: m + 1 sets of plots, each a row of words.
"""

from numpy import uint64

from ..compiled import inlined, kernel
from ..instance import TOLERANCE
from ..mechanisms.picking.kernel.bits import WORD, lowest_member
from ..mechanisms.picking.kernel.picks import are_adjacent
from ..mechanisms.picking.kernel.tables import Array, Tables

_ONE, _WORD = uint64(1), uint64(WORD)


@kernel
def envious(t: Tables, plots: Array, sets: Array, scores: Array) -> None:
    """The share of agents who envy someone."""
    for trial in range(len(plots)):
        homes, count = plots[trial], 0
        _find_envy(t, homes, sets)
        for home in homes:
            envied = uint64(0)
            for word in range(uint64(sets.shape[1])):
                envied |= sets[uint64(home), word]
            count += envied != 0
        scores[trial] = count / len(homes)


@kernel
def blocking_pairs(t: Tables, plots: Array, sets: Array, scores: Array) -> None:
    """The number of pairs who envy each other."""
    for trial in range(len(plots)):
        homes, count = plots[trial], uint64(0)
        _find_envy(t, homes, sets)
        for agent in range(uint64(len(homes))):
            home = uint64(homes[agent])
            for word in range(uint64(sets.shape[1])):
                envied = sets[home, word]
                while envied:
                    other = word * _WORD + lowest_member(envied)
                    count += sets[other, home // _WORD] >> home % _WORD & _ONE
                    envied &= envied - _ONE
        scores[trial] = count / 2  # Each pair is met from both sides.


@kernel
def rank(t: Tables, plots: Array, sets: Array, scores: Array) -> None:
    """The mean over agents of 1 + the number of plots that she values more than her own."""
    n, m = t.values.shape
    for trial in range(len(plots)):
        better = 0
        for agent in range(uint64(n)):
            hers = t.values[agent, uint64(plots[trial, agent])] + TOLERANCE
            for plot in range(uint64(m)):
                better += t.values[agent, plot] > hers
        scores[trial] = 1 + better / n


METRICS = {
    "envious": envious,
    "blocking_pairs": blocking_pairs,
    "rank": rank,
}


@inlined
def _find_envy(t: Tables, homes: Array, sets: Array) -> None:
    """For each taken plot p, make `sets[p]` the plots of those whom its owner envies.

    Away from her friends a plot is worth just its value to her, so those plots are compared a word
    at a time. Only the plots on and beside her friends' are then worked out one by one.
    """
    m, words = uint64(t.values.shape[1]), uint64(sets.shape[1])
    taken = sets[m]
    for word in range(words):
        taken[word] = 0
    for plot in homes:
        taken[uint64(plot) // _WORD] |= _ONE << uint64(plot) % _WORD
    for agent in range(uint64(len(homes))):
        home = uint64(homes[agent])
        envied, enough = sets[home], _utility_on(t, homes, agent, home) + TOLERANCE
        for word in range(words):
            better, first = uint64(0), word * _WORD
            for bit in range(min(_WORD, m - first)):
                better |= uint64(t.values[agent, first + bit] > enough) << bit
            envied[word] = better
        for link in range(t.friend_start[agent], t.friend_start[agent + _ONE]):
            his = uint64(homes[t.friends[link]])
            _add_if(envied, his, _utility_on(t, homes, agent, his) > enough)
            for entry in range(t.neighbour_start[his], t.neighbour_start[his + _ONE]):
                beside = uint64(t.neighbours[entry])
                _add_if(envied, beside, _utility_on(t, homes, agent, beside) > enough)
        for word in range(words):
            envied[word] &= taken[word]


@inlined
def _utility_on(t: Tables, homes: Array, agent: uint64, plot: uint64) -> float:
    """Her utility after moving to this plot, whose owner moves to hers."""
    utility: float = t.values[agent, plot]
    for link in range(t.friend_start[agent], t.friend_start[agent + _ONE]):
        his = uint64(homes[t.friends[link]])
        his = uint64(homes[agent]) if his == plot else his
        utility += t.gain[link] * are_adjacent(t, plot, his)
    return utility


@inlined
def _add_if(plots: Array, plot: uint64, condition: bool) -> None:
    plots[plot // _WORD] |= uint64(condition) << plot % _WORD
