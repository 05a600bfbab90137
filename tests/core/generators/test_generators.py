from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from shapely.geometry import shape

import landalloc_core as la
from landalloc_core.generators import FRIENDSHIPS, GRAPHS, VALUATIONS


def graph_of(instance):
    graph = nx.empty_graph(instance.m)
    graph.add_edges_from(instance.edges)
    return graph


@pytest.mark.parametrize("graph", GRAPHS)
def test_every_graph_takes_any_size_and_repeats_with_its_seed(graph):
    for n in [*range(1, 45), 101, 400]:
        instance = la.generate(n, graph, seed=n, spare_plots=n % 3)
        assert (instance.n, instance.m) == (n, n + n % 3)
    assert instance == la.generate(n, graph, seed=n, spare_plots=n % 3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("path", nx.path_graph(12)),
        ("cycle", nx.cycle_graph(12)),
        ("star", nx.star_graph(11)),
        ("grid", nx.grid_2d_graph(3, 4)),
    ],
)
def test_the_regular_graphs_are_what_they_are_called(name, expected):
    assert nx.is_isomorphic(graph_of(la.generate(12, name)), expected)


@pytest.mark.parametrize("graph", ["village", "voronoi", "grid"])
@pytest.mark.parametrize("n", [5, 12, 35, 90])
def test_plots_are_adjacent_exactly_where_they_share_a_border(graph, n):
    instance = la.generate(n, graph, seed=n)
    parcels = [shape(outline) for outline in instance.shapes]
    assert all(parcel.is_valid for parcel in parcels)
    meetings = {(u, v): parcels[u] & parcels[v] for u, v in combinations(range(n), 2)}
    assert all(meeting.area < 1e-9 for meeting in meetings.values())
    assert {pair for pair, meeting in meetings.items() if meeting.length} == set(instance.edges)


def test_roads_cut_a_village_into_blocks():
    for seed in range(10):
        graph = graph_of(la.generate(35, "village", seed=seed))
        assert 2 <= nx.number_connected_components(graph) <= 10
        assert nx.is_planar(graph)


@pytest.mark.parametrize("valuation", VALUATIONS)
@pytest.mark.parametrize("graph", ["village", "random", "path"])
def test_every_valuation_fits_every_map(valuation, graph):
    for n in (1, 2, 20):
        values = la.generate(n, graph, valuation).values
        assert np.isin(values, (0, 1)).all() == ("binary" in valuation)


def test_frequencies_match_theory():
    assert la.generate(200, valuation_params={"p": 0.3}).values.mean() == pytest.approx(
        0.3, abs=0.01
    )
    assert set(la.generate(30, valuation_params={"k": 4}).values.sum(axis=1)) == {4}
    assert len(la.generate(1000, "random").edges) == pytest.approx(1500, rel=0.1)
    values = la.generate(400, valuation="correlated").values
    assert np.corrcoef(values)[0, 1:].mean() == pytest.approx(0.5, abs=0.07)
    instance = la.generate(200, valuation="spatial")
    u, v = np.array(instance.edges).T
    assert np.corrcoef(instance.values[0, u], instance.values[0, v])[0, 1] > 0.4


@pytest.mark.parametrize(("n", "fraction", "pairs"), [(35, 0.8, 14), (35, 1, 17), (100, 0.58, 29)])
def test_the_fraction_sets_the_number_of_pairs(n, fraction, pairs):
    friends = la.generate(n, phi=0.3, friend_fraction=fraction).friends
    assert len({agent for f in friends for agent in f[:2]}) == 2 * len(friends) == 2 * pairs
    assert {phi for f in friends for phi in f[2:]} == {0.3}


def test_each_setting_changes_only_its_own_part():
    base = la.generate(30)
    lopsided = la.generate(30, phi=4, friendship_params={"asymmetry": 0.5})
    assert [f[:2] for f in lopsided.friends] == [f[:2] for f in base.friends]
    assert all(2 <= f.phi_ij <= 6 and f.phi_ij != f.phi_ji for f in lopsided.friends)
    assert (la.generate(30, "star", friend_fraction=0).values == base.values).all()
    assert la.generate(30, valuation="uniform").edges == base.edges
    assert la.generate(30, replicate=1).edges != base.edges


@pytest.mark.parametrize("similarity", [0, 0.5, 1])
def test_similarity_is_the_correlation_between_friends(similarity):
    for params in ({"p": 0.3}, {"k": 60}):
        alike = {"similarity": similarity}
        instance = la.generate(200, valuation_params=params, friendship_params=alike)
        i, j = np.array([f[:2] for f in instance.friends]).T
        found = np.corrcoef(instance.values[i].ravel(), instance.values[j].ravel())[0, 1]
        assert found == pytest.approx(similarity, abs=0.03)
    assert set(instance.values.sum(axis=1)) == {60}


def network_of(n, friendship, fraction=0.8, **params):
    made = la.generate(n, friendship=friendship, friend_fraction=fraction, friendship_params=params)
    return nx.Graph(f[:2] for f in made.friends)


def test_chains_and_small_worlds_are_what_they_are_called():
    assert nx.is_isomorphic(network_of(20, "chain"), nx.path_graph(16))
    threes = nx.disjoint_union_all([nx.path_graph(3)] * 5)
    assert nx.is_isomorphic(network_of(20, "chain", size=3), threes)
    assert nx.is_isomorphic(
        network_of(20, "small_world", rewired=0), nx.circulant_graph(16, [1, 2])
    )
    ring, rewired = (network_of(500, "small_world", 1, rewired=p) for p in (0, 0.2))
    assert len(ring.edges) == len(rewired.edges) == 1000
    assert len(nx.difference(rewired, ring).edges) == pytest.approx(200, abs=40)


@pytest.mark.parametrize("friendship", FRIENDSHIPS)
def test_every_friendship_takes_any_size_and_keeps_within_its_fraction(friendship):
    for n in range(1, 12):
        for fraction in (0, 0.5, 1):
            assert len(network_of(n, friendship, fraction)) <= fraction * n
