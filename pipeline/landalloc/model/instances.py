"""Make the instances and mechanisms that specs describe."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

from landalloc_core import Instance, UnsupportedError
from landalloc_core.analysis import Problem, find_worst, start_of
from landalloc_core.generators import (
    FAMILIES,
    FRIENDSHIPS,
    GRAPHS,
    VALUATIONS,
    Part,
    PlotMap,
    build,
    with_phi,
)
from landalloc_core.instance_checks import checked_edges
from landalloc_core.mechanisms import REGISTRY, Custom, Guarantees, Mechanism
from landalloc_core.seeds import derive_seed, stream

from .specs import ANY_GRAPH, EXACT, GENERATED, Cell, Component, Scenario
from .user_code import load_function
from .user_files import contents
from .user_generators import Function, as_friendship, as_graph, as_valuation, conjecture_of


def make_instances(
    scenario: Scenario, replicate: int, phis: list[float], shapes: bool = False
) -> list[Instance]:
    """Make one replicate's instance at each φ. They share their map, values and friendships."""
    if scenario.family.file:
        return _weighted_as_asked(contents(scenario.family.file), scenario.family, phis)
    if scenario.family != GENERATED:
        family = scenario.family
        rng = stream("family", scenario.seed, replicate, family.name, scenario.n)
        base = FAMILIES[family.name](scenario.n, rng, **family.params)
        return [with_phi(base, phi) for phi in phis]
    graph = _part(scenario.graph, GRAPHS, as_graph)
    valuation = _part(scenario.valuation, VALUATIONS, as_valuation)
    friendship = _part(scenario.friendship, FRIENDSHIPS, as_friendship)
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
    if scenario.friendship.file:
        return _weighted_as_asked(base, scenario.friendship, phis)
    return [with_phi(base, phi) for phi in phis]


def _weighted_as_asked(whole: Instance, file: Component, phis: list[float]) -> list[Instance]:
    if file.params.get("weights") == "file":
        return [whole for _ in phis]
    return [whole.with_friends((*f[:2], phi) for f in whole.friends) for phi in phis]


def search_instance(
    scenario: Scenario, restart: int, cell: Cell, on_progress: Callable[[], None]
) -> Instance:
    """Run one restart of a search, and return the worst instance that it finds."""

    @cache
    def held_map(n: int) -> frozenset[tuple[int, int]]:
        graph = _part(scenario.graph, GRAPHS, as_graph)
        made = graph.function(
            n, stream("map", scenario.seed, restart, graph.name, n), **graph.params
        )
        if made.count != n:
            raise UnsupportedError(f"the search needs n plots, but {graph.name} makes {made.count}")
        return frozenset(checked_edges(made.edges, n))

    held = None if scenario.graph.name == ANY_GRAPH else held_map
    mechanism, traces = make_mechanism(cell.mechanism), cell.trials == EXACT
    problem = Problem(mechanism, cell.ties, cell.phi, held, on_progress, traces)
    budget, start = (scenario.family.params[key] for key in ("budget", "start"))
    start = start_of(start, restart, scenario.n)
    seed = derive_seed("restart", scenario.identity, restart)
    return find_worst(problem, scenario.n, budget, start, seed)


def _part(
    component: Component, built_in: Mapping[str, Function], adapt: Callable[[Function], Function]
) -> Part:
    if component.file:  # The file's name must not reach the random streams.
        read = contents(component.file)
        if built_in is VALUATIONS:
            return Part("file", lambda n, plot_map, rng: read.values, {})
        if built_in is FRIENDSHIPS:
            return Part("file", lambda n, fraction, rng: read.friends, {})
        land = PlotMap(read.m, read.edges, read.coordinates, lambda: read.shapes)
        return Part("file", lambda m, rng: land, {})
    code = component.code
    function = adapt(load_function(code)) if code else built_in[component.name]
    return Part(component.name, function, component.params)


def make_mechanism(component: Component) -> Mechanism:
    if code := component.code:
        mechanism = Custom.of(component.name, load_function(code), component.params)
        return replace(mechanism, guarantees=Guarantees(conjecture=conjecture_of(component)))
    return REGISTRY[component.name]


def outline_of(component: Component) -> Mechanism:
    """Return a mechanism to ask about but not to run, without loading the user's code."""
    if component.code:
        return Custom.of(component.name, lambda *_: None)
    return REGISTRY[component.name]
