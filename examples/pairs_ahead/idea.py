"""A new mechanism and a conjecture about it. docs/worked-example.md puts both to the test."""


def pairs_ahead(instance, rng):
    """Pairs of friends take the two adjacent plots that they value most. Then the others pick."""
    values, plots = instance.values, [None] * instance.n
    free = list(range(instance.m))

    def give(agent, plot):
        plots[agent] = plot
        free.remove(plot)

    sides = [side for v, w in instance.edges for side in ((v, w), (w, v))]
    for pair in rng.permutation(len(instance.friends)):
        i, j, *_ = instance.friends[pair]
        open_sides = [(v, w) for v, w in sides if v in free and w in free]
        if open_sides and plots[i] is None and plots[j] is None:
            v, w = max(open_sides, key=lambda side: values[i, side[0]] + values[j, side[1]])
            give(i, v)
            give(j, w)
    for agent in rng.permutation([one for one in range(instance.n) if plots[one] is None]):
        give(agent, max(free, key=lambda plot: values[agent, plot]))
    return plots


def conjecture(instance):
    """Two thirds of the optimum, if a friend is worth more than any plot."""
    return 2 / 3 if all(min(weights) > 1 for _, _, *weights in instance.friends) else None
