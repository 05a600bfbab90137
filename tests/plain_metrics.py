"""The built-in metrics, the slow and obvious way."""

from itertools import combinations

import numpy as np


def envies(instance, plots, agent, other):
    swapped = list(plots)
    swapped[agent], swapped[other] = plots[other], plots[agent]
    return instance.utilities(swapped)[agent] > instance.utilities(plots)[agent] + 1e-9


def envious(instance, plots):
    agents = range(instance.n)
    return np.mean([any(envies(instance, plots, i, j) for j in agents) for i in agents])


def blocking_pairs(instance, plots):
    pairs = combinations(range(instance.n), 2)
    return sum(envies(instance, plots, i, j) and envies(instance, plots, j, i) for i, j in pairs)


def rank(instance, plots):
    return np.mean([1 + sum(row > row[plot] + 1e-9) for row, plot in zip(instance.values, plots)])


PLAIN = {metric.__name__: metric for metric in (envious, blocking_pairs, rank)}
