"""From specs to the instances and mechanisms that they describe."""

from landalloc_core import Instance
from landalloc_core.generators import FRIENDSHIPS, GRAPHS, VALUATIONS, Part, build, with_phi
from landalloc_core.generators.families import FAMILIES
from landalloc_core.mechanisms.base import Mechanism
from landalloc_core.mechanisms.registry import REGISTRY
from landalloc_core.seeds import stream

from ..specs import GENERATED, Component, Scenario


def make_instances(
    scenario: Scenario, replicate: int, phis: list[float], shapes: bool = False
) -> list[Instance]:
    """One replicate at each φ: the same map, values and pairs."""
    if scenario.family != GENERATED:
        family = scenario.family
        rng = stream("family", scenario.seed, replicate, family.name, scenario.n)
        base = FAMILIES[family.name](scenario.n, rng, **family.params)
        return [with_phi(base, phi) for phi in phis]
    chosen = (scenario.graph, scenario.valuation, scenario.friendship)
    graph, valuation, friendship = (
        Part(part.name, functions[part.name], part.params)
        for part, functions in zip(chosen, (GRAPHS, VALUATIONS, FRIENDSHIPS))
    )
    base = build(
        graph,
        valuation,
        friendship,
        n=scenario.n,
        spare_plots=scenario.spare_plots,
        friend_fraction=scenario.friend_fraction or 0.0,
        seed=scenario.seed,
        replicate=replicate,
        shapes=shapes,
    )
    return [with_phi(base, phi) for phi in phis]


def make_mechanism(component: Component) -> Mechanism:
    return REGISTRY[component.name]
