"""landalloc sweep --config-dir examples/own_code mechanism=picky_first,rsd graph=small_world"""

import numpy as np


def picky_first(instance, rng, noise):
    """Serial dictatorship in which agents who like few plots tend to go first."""
    likes = instance.values.sum(axis=1) + noise * rng.standard_normal(instance.n)
    plots = np.empty(instance.n, dtype=int)
    free = list(rng.permutation(instance.m))
    for agent in np.argsort(likes):
        plots[agent] = free.pop(instance.values[agent, free].argmax())
    return plots


def two_tastes(n, m, rng, share):
    """A share of the agents like the first half of the plots, and the rest the second."""
    return (rng.random((n, 1)) < share) == (np.arange(m) < m / 2)


def top(instance, plots, k):
    """The share of agents who value fewer than k plots above their own."""
    own = instance.values[np.arange(instance.n), plots]
    return np.mean((instance.values > own[:, None]).sum(axis=1) < k)
