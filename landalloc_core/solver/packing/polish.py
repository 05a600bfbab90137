"""Local search on large maps. Every move is an assignment problem."""

import numpy as np

from ...instance import Floats, Ints, edge_set, is_binary
from ..links import neighbours_of
from ..progress import Progress
from .model import pair_values

MAX_ROUNDS = 400


def polish(progress: Progress) -> None:
    """Alternate two moves while they help, for at most a quarter of the time left."""
    plots, rng = progress.plots.copy(), np.random.default_rng(0)
    # Binary values tie so often that many rounds without a gain can still lead to one.
    patience, idle = 60 if is_binary(progress.instance) else 4, 0
    seconds_to_keep = progress.seconds_left() * 0.75
    for _ in range(MAX_ROUNDS):
        if idle == patience or progress.should_stop or progress.seconds_left() < seconds_to_keep:
            return
        before = progress.welfare
        _move_around_anchors(progress, plots, rng)
        if progress.one_friend_each:
            _trade_between_pairs(progress, plots, rng)
        progress.offer(plots.copy())
        idle = 0 if progress.welfare > before else idle + 1


def _move_around_anchors(progress: Progress, plots: Ints, rng: np.random.Generator) -> None:
    """Keep at least one agent of each friendship in place, and reassign all others for the best.

    With these anchors fixed, a friendship is just a bonus on the plots beside its anchor.
    """
    from scipy.sparse import csr_matrix

    instance, (n, m) = progress.instance, progress.instance.values.shape
    pairs, ranks = progress.pairs, rng.permutation(n)
    later = ranks[pairs].argmax(axis=1)
    anchors, others = pairs[np.arange(len(pairs)), later], pairs[np.arange(len(pairs)), 1 - later]
    starts, beside = neighbours_of(instance)
    land = csr_matrix((np.ones(len(beside)), beside, starts), (m, m))
    bonus = csr_matrix((progress.weights, (others, plots[anchors])), (n, m)) @ land
    movers, free = np.setdiff1d(np.arange(n), anchors), np.setdiff1d(np.arange(m), plots[anchors])
    gains = instance.values[movers] + bonus[movers].toarray()
    plots[movers] = free[_assign(gains[:, free], rng)]


def _trade_between_pairs(progress: Progress, plots: Ints, rng: np.random.Generator) -> None:
    """Let pairs exchange their two plots for those of other pairs."""
    pairs = progress.pairs
    homes = plots[pairs]
    together, turned = pair_values(progress.instance.values, pairs, homes)
    edges = edge_set(progress.instance)
    adjacent = [(u, v) in edges or (v, u) in edges for u, v in homes.tolist()]
    home = _assign(together + np.outer(progress.weights, adjacent), rng)
    turn = turned[np.arange(len(pairs)), home].astype(np.int64)
    plots[pairs[:, 0]], plots[pairs[:, 1]] = homes[home, turn], homes[home, 1 - turn]


def _assign(gains: Floats, rng: np.random.Generator) -> Ints:
    """Return the best column for each row. A little noise makes ties fall differently each time."""
    from scipy.optimize import linear_sum_assignment

    columns: Ints = linear_sum_assignment(gains + 1e-6 * rng.random(gains.shape), maximize=True)[1]
    return columns
