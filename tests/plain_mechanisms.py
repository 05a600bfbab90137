"""Some of the built-in mechanisms as a user would write them, sharing no code with ours."""

from itertools import permutations

import numpy as np


class Village:
    """A draw in progress. Plots are picked by value and by the friends who already have one."""

    def __init__(self, instance, rng, ties):
        self.values, self.rng = instance.values.tolist(), rng
        self.borders = {*instance.edges, *(edge[::-1] for edge in instance.edges)}
        self.friends = [{} for _ in range(instance.n)]
        for i, j, phi_ij, phi_ji in instance.friends:
            self.friends[i][j], self.friends[j][i] = phi_ij, phi_ji
        self.rank = {"random": None, "first": list(range(instance.m))}.get(ties)
        if ties == "ranking":
            self.rank = rng.permutation(instance.m).tolist()
        self.homes, self.free = {}, list(range(instance.m))
        self.waiting = list(range(instance.n))

    def utility(self, agent, plot, homes):
        beside = (w for f, w in self.friends[agent].items() if (plot, homes.get(f)) in self.borders)
        return self.values[agent][plot] + sum(beside)

    def best(self, scores):
        tied = [plot for plot, score in scores.items() if score > max(scores.values()) - 1e-9]
        return [min(tied, key=self.rank.__getitem__)] if self.rank else tied

    def alone(self, agent, among, homes):
        return self.best({plot: self.utility(agent, plot, homes) for plot in among})

    def take(self, agent, plots):
        self.homes[agent] = plots[self.rng.integers(len(plots))]
        self.free.remove(self.homes[agent])
        self.waiting.remove(agent)

    def plots(self):
        return [self.homes[agent] for agent in sorted(self.homes)]


def rsd(instance, rng, ties):
    village = Village(instance, rng, ties)
    for agent in rng.permutation(instance.n):
        village.take(agent, village.alone(agent, village.free, village.homes))
    return village.plots()


def rsd_star(instance, rng, ties):
    village = Village(instance, rng, ties)
    while village.waiting:
        keen = [a for a in village.waiting if any(village.values[a][p] for p in village.free)]
        agent = rng.choice(keen or village.waiting)
        village.take(agent, village.alone(agent, village.free, village.homes))
    return village.plots()


def _leading(instance, rng, ties, next_door):
    village = Village(instance, rng, ties)
    assert all(len(friends) < 2 for friends in village.friends)

    def replies(leader, plot, friend):
        others = [other for other in village.free if other != plot]
        beside = [other for other in others if next_door and (plot, other) in village.borders]
        return village.alone(friend, beside or others, {leader: plot})

    def foreseen(leader, plot, friend):
        gains = [village.utility(leader, plot, {friend: p}) for p in replies(leader, plot, friend)]
        return sum(gains) / len(gains)

    while village.waiting:
        agent = rng.choice(village.waiting)
        friend = next((f for f in village.friends[agent] if f in village.waiting), None)
        if friend is None:
            village.take(agent, village.alone(agent, village.free, village.homes))
        else:
            village.take(agent, village.best({p: foreseen(agent, p, friend) for p in village.free}))
            village.take(friend, replies(agent, village.homes[agent], friend))
    return village.plots()


def on_ct_rsd(instance, rng, ties):
    return _leading(instance, rng, ties, next_door=False)


def on_ca_rsd(instance, rng, ties):
    return _leading(instance, rng, ties, next_door=True)


def promise_rsd(instance, rng, ties):
    """A friend is on an agent's list unless the wish is the friend's alone."""
    village = Village(instance, rng, ties)
    order, served = list(range(instance.n)), []
    rng.shuffle(order)
    for agent in order:
        if agent not in served:
            hers = village.friends[agent]
            listed = [f for f in hers if hers[f] or not village.friends[f][agent]]
            served += [agent, *(f for f in order if f in listed and f not in served)]
    left = [dict(enumerate(plots)) for plots in permutations(range(instance.m), instance.n)]
    for agent in served:
        utilities = np.array([village.utility(agent, homes[agent], homes) for homes in left])
        left = [left[k] for k in np.flatnonzero(utilities > utilities.max() - 1e-9)]
    for agent in served:
        village.take(agent, village.best({homes[agent]: 0 for homes in left}))
        left = [homes for homes in left if homes[agent] == village.homes[agent]]
    return village.plots()


REWRITTEN = [rsd, rsd_star, on_ct_rsd, on_ca_rsd, promise_rsd]
