"""Hard little instances for the solver, and the brute force that they are checked against."""

from itertools import combinations, permutations

import numpy as np
import pytest

from landalloc_core import Instance
from landalloc_core.solver.promises import by_constraints, by_packing, kernel, questions


def awkward(seed, low, high, many_friends=False):
    """Odd cycles, stars, identical agents, ties, spare plots, and weights from 0 to 1e6."""
    rng = np.random.default_rng(seed)
    m = int(rng.integers(low, high + 1))
    n = max(2, m - int(rng.choice([0, 0, 1, 3])))
    edges = [
        [(u, (u + 1) % m) for u in range(m)],
        [(0, u) for u in range(1, m)],
        [(u, v) for u, v in combinations(range(m), 2) if u // 3 == v // 3],
        [(0, 1)] + [edge for edge in combinations(range(m), 2) if rng.random() < 3 / m],
        [(u, v) for u, v in combinations(range(m), 2) if v - u in (1, 3, 4)],
    ][seed % 5]
    uniform = rng.random((n, m))
    values = [
        uniform,
        uniform < 0.15,
        uniform < 0.5,
        np.tile(uniform[0], (n, 1)),
        np.zeros((n, m)),
        uniform.round(1),
        uniform.round(1) * 0.9 + rng.random((n, m)) * 1e-6,
    ][seed % 7]
    agents = rng.permutation(n).tolist()
    pairs = list(zip(agents[::2], agents[1::2]))[: max(1, int(n * rng.choice([0.3, 0.5])))]
    if many_friends:
        pairs = [pair for pair in combinations(range(n), 2) if rng.random() < 0.4]
    phi = rng.choice([0.05, 0.3, 0.5, 1, 2, 1e6])
    shares = [np.ones(2), np.ones(2), rng.random(50), [0, 0.5, 1]][rng.integers(4)]
    return Instance(values, edges, [(*pair, *phi * rng.choice(shares, 2)) for pair in pairs])


def lattice(n, phi=0.3, seed=0):
    values = np.random.default_rng(seed).random((n, n))
    edges = [(u, u + step) for u in range(n) for step in (1, 7, 8) if u + step < n]
    return Instance(values, edges, [(i, i + 1, phi) for i in range(0, n - 1, 2)])


def brute_force(instance):
    plots = np.array(list(permutations(range(instance.m), instance.n)))
    adjacent = np.zeros((instance.m, instance.m))
    for u, v in instance.edges:
        adjacent[u, v] = adjacent[v, u] = 1
    welfare = instance.values[np.arange(instance.n), plots].sum(axis=1)
    for i, j, phi_ij, phi_ji in instance.friends:
        welfare += (phi_ij + phi_ji) * adjacent[plots[:, i], plots[:, j]]
    return welfare.max()


def close(value):
    return pytest.approx(value, abs=2e-9, rel=4e-15)


def assert_optimal(instance, best, expected):
    assert best.proven
    assert best.welfare == best.upper_bound == close(expected)
    assert instance.welfare(best.plots) == close(best.welfare)


NETWORKS = ("triangles", "chains", "stars", "fours", "sparse", "dense")


def with_network(instance, kind, seed):
    """The same values and map, with weights that may be 0 on one side or on both."""
    rng = np.random.default_rng(seed)
    agents = rng.permutation(instance.n).tolist()
    size = {"triangles": 3, "chains": 5, "stars": 4, "fours": 4}.get(kind, instance.n)
    links = []
    for group in (agents[k : k + size] for k in range(0, instance.n, size)):
        if kind in ("chains", "stars"):
            links += [(group[k * (kind == "chains")], one) for k, one in enumerate(group[1:])]
        else:
            chance = {"sparse": 2.5 / instance.n, "dense": 0.7}.get(kind, 1)
            links += [pair for pair in combinations(group, 2) if rng.random() < chance]
    weights = rng.choice([0.05, 0.5, 2]) * [np.ones(1), rng.random(50), np.arange(3)][seed % 3]
    return instance.with_friends((*link, *rng.choice(weights, 2)) for link in links)


def circles(seed, low, high):
    return with_network(awkward(seed, low, high), NETWORKS[seed // 3 % 6], seed)


def form_called(name, monkeypatch):
    """A way of answering questions about promises, with the quicker ways before it turned off."""
    if name == "cp-sat in full":
        monkeypatch.setattr(by_constraints, "_ATTEMPTS", by_constraints._ATTEMPTS[1:])
    if name == "table" or name.startswith("cp-sat"):
        return questions.ByTable if name == "table" else questions.ByConstraints
    monkeypatch.setattr(questions, "_ALLOCATIONS_FOR_A_COLUMN", 1e-3)
    if name != "kernel":
        monkeypatch.setattr(by_packing, "_STEPS_FOR_AN_AGENT", (0, 0))
    if name == "highs":
        monkeypatch.setattr(kernel, "MAX_NODES", 0)

    def packing(instance, *pairs):
        found = questions.promises_for(instance, *pairs)
        assert isinstance(found, questions.ByPacking)
        return found

    return packing
