import numpy as np
import pandas as pd
import pytest

from landalloc.report.statistics.pooling import (
    SIDES,
    UNEVEN,
    cells_of,
    comparable,
    distinguishing,
    mixes,
    one_cell_each,
    pooled_values,
    pooling_notes,
    rows_in,
    shared_settings,
    side_of,
    widely_shared,
)
from made_up_results import database, grid, row

MAIN = ["mechanism", "graph", "n", "phi"]
BINARY = {"valuation": "binary", "valuation_p": 0.3, "valuation_params": '{"p": 0.3}'}
OWN_GRAPH = {"graph": "mine", "sources": '{"graph": "1f"}'}


def cells(rows):
    return cells_of(database(rows))


def listed(frame, *columns):
    return sorted(frame[list(columns)].itertuples(index=False, name=None))


def test_phi_has_three_sides():
    sides = side_of(pd.Series([0, 0.999, 1, 1.001, 2, 50]))
    assert [SIDES[side] for side in sides] == [*["φ < 1"] * 2, "φ = 1", *["φ > 1"] * 3]


def test_a_cell_holds_its_replicates_whatever_trials_each_took():
    rows = grid(trials=[0, 100], replicate=[0, 1, 2])
    rows += [row(trials=50 * number, precision=0.01, replicate=number) for number in (1, 2)]
    db = database(rows)
    found = cells_of(db)
    assert sorted(found["trials"]) == [-1, 0, 100]
    for asked, taken in [([-1], [50, 100]), ([100], [100] * 3), ([0, -1], [0, 0, 0, 50, 100])]:
        chosen = rows_in(db, found[found["trials"].isin(asked)])
        assert sorted(db.execute(f"select trials from {chosen}").df()["trials"]) == taken


@pytest.mark.parametrize(
    ("second", "shown"),
    [
        ({"replicate": 1}, []),
        # These are shown although n tells the two cells apart already.
        ({"n": 7, "ties": "friend", "trials": 0, "seed": 1}, ["ties", "trials", "seed"]),
        ({"n": 7, "friendship": "near", "spare_plots": 1}, ["friendship", "spare_plots"]),
        ({"n": 7, "valuation": "borda", "friend_fraction": 0.5}, ["valuation", "friend_fraction"]),
        ({"n": 7, "valuation_p": 0.5, "valuation_params": '{"p": 0.5}'}, ["valuation_p"]),
        # A family names the graph and the valuation after itself.
        ({"family": "hub", "graph": "hub", "valuation": "hub"}, []),
        # These are shown only if nothing else tells the cells apart.
        ({"mechanism_params": '{"noise": 1}', "max_trials": 9}, ["mechanism_params"]),
        ({"mechanism_params": '{"noise": 1}', "n": 7}, []),
        ({"max_trials": 9}, ["max_trials"]),
    ],
)
def test_a_table_shows_the_main_settings_and_those_that_vary(second, shown):
    found = cells([row(**BINARY), row(**BINARY | second)])
    assert distinguishing(found) == [*MAIN, *shown]


def test_parameters_of_the_users_own_code_are_shown_where_they_vary_under_one_name():
    first, second = {"graph_params": '{"k": 1}'}, {"graph_params": '{"k": 2}', "n": 7}
    varied = [row(**OWN_GRAPH | first), row(**OWN_GRAPH | second)]
    assert distinguishing(cells(varied)) == [*MAIN, "graph_params"]
    two_names = [varied[0], row(**OWN_GRAPH | second | {"graph": "other"})]
    assert distinguishing(cells(two_names)) == MAIN
    built_in = [row(**columns, sources='{"valuation": "2e"}') for columns in (first, second)]
    assert distinguishing(cells(built_in)) == MAIN


def test_the_settings_shown_keep_any_cells_apart():
    rows = grid(
        n=[6, 7],
        family_params=["{}", '{"k": 1}'],
        mechanism_params=["{}", '{"noise": 1}'],
        precision=[0.01, 0.02],
        max_trials=[None, 9],
    )
    every = cells(rows)
    for size in (2, 5, 32):
        some = every.sample(size, random_state=size)
        keys = distinguishing(some)
        assert not some.duplicated(keys).any() and one_cell_each(some, keys)
    assert not one_cell_each(every, MAIN)
    assert one_cell_each(every.head(1), []) and not one_cell_each(every.head(2), [])


@pytest.mark.parametrize(
    ("second", "keys", "count"),
    [
        ({"n": 7}, ["mechanism"], 2),
        ({"n": 7}, ["n"], 1),
        ({"ties": "friend"}, ["mechanism"], 2),
        ({"valuation_p": 0.3}, ["mechanism"], 2),
        ({"seed": 1, "precision": 0.01, "max_trials": 9, "sources": '{"graph": "1f"}'}, [], 1),
        ({"graph": "grid", "graph_columns": 3, "graph_params": '{"columns": 3}'}, ["graph"], 1),
    ],
)
def test_a_mix_is_the_other_settings_that_could_change_a_mean(second, keys, count):
    assert mixes(cells([row(), row(**second)]), keys).nunique() == count


@pytest.mark.parametrize(("family", "count"), [("worst_case", 2), ("mine", 3)])
def test_searches_that_differ_only_in_their_target_have_one_mix(family, count):
    searches = [(10, "1f"), (10, "2e"), (20, "3d")]
    params = [f'{{"steps": {steps}, "target": "{target}"}}' for steps, target in searches]
    rows = grid(family=family, family_params=params, sources='{"family": "1f"}')
    assert mixes(cells(rows), ["mechanism"]).nunique() == count


def test_the_cells_kept_are_the_most_that_the_most_groups_share():
    every = cells(grid(mechanism=list("abcd"), n=list(range(8))))
    every = every.sort_values(["mechanism", "n"], ignore_index=True)
    rng = np.random.default_rng(0)
    for _ in range(8):
        some = every[rng.random(len(every)) < 0.5]
        ran = {n: set(part["mechanism"]) for n, part in some.groupby("n")}
        best = max((len(names), list(ran.values()).count(names)) for names in ran.values())
        kept = widely_shared(some, ["mechanism"])
        assert (kept["mechanism"].nunique(), kept["n"].nunique()) == best
        assert len(kept) == best[0] * best[1]


def test_groups_are_evened_out_only_if_one_of_them_pools():
    single = [row(mechanism="a", n=6), row(mechanism="b", n=7)]
    assert len(comparable(cells(single), ["mechanism"])) == 2
    kept = comparable(cells([*single, row(mechanism="b", n=6)]), ["mechanism"])
    assert listed(kept, "mechanism", "n") == [("a", 6), ("b", 6)]


def test_a_phrase_names_what_is_pooled_and_what_is_held():
    every = cells(grid(n=[9, 8, 7, 6, 5, 10], phi=[2.0, 0.5], trials=[0, 100]))
    keys, only = ["graph", "n", "phi", "trials"], "only the settings that most mechanisms share"
    assert pooled_values(every, every, keys) == (
        "pooled over n (6 values), φ (0.5, 2), trials (exact, 100)"
    )
    kept = every.query("n > 5 and phi == 2 and trials == 0")
    assert pooled_values(every, kept, keys) == (
        f"{only}: φ=2, trials=exact, pooled over n (6, 7, 8, 9, 10)"
    )
    assert pooled_values(every, kept, ["graph"]) == only
    assert pooled_values(every, every, ["graph"]) == ""
    assert shared_settings(every, kept, keys) == "phi=2, trials=exact, pooled over n."
    assert shared_settings(every, every, keys) == "pooled over n, phi, trials."
    assert shared_settings(every, kept.head(1), ["phi"]) == "phi=2."


def test_a_phrase_names_parameters_and_passes_over_cells_that_lack_a_setting():
    rows = [row(), row(**BINARY), row(**BINARY | {"valuation_p": 0.5})]
    every = cells(rows).sort_values("valuation_p", na_position="first")
    phrase = pooled_values(every, every.head(2), ["valuation_p", "valuation_params"])
    assert phrase.endswith(": valuation.p=0.3")
    assert shared_settings(every, every.head(2), ["valuation_p"]) == "valuation.p=0.3."


def test_notes_name_the_settings_that_are_pooled_and_those_that_are_hidden():
    even = cells(grid(mechanism=["a", "b"], n=[6, 7], phi=[0.5, 2.0]))
    assert pooling_notes(even, MAIN) == []
    assert pooling_notes(even, ["mechanism"]) == ["Pooled over n, phi."]
    assert pooling_notes(even, []) == ["Pooled over mechanism, n, phi."]
    apart = cells([row(), row(graph="star", n=7, phi=3.0)])
    assert pooling_notes(apart, ["graph"]) == ["The groups also differ in n, phi."]


def test_groups_that_pool_different_mixes_get_a_warning_unless_they_are_paired():
    uneven, keys = cells([*grid(n=[6, 7]), row(graph="star")]), ["graph"]
    assert pooling_notes(uneven, keys) == ["Pooled over n.", UNEVEN]
    assert pooling_notes(uneven, keys, "graphs")[1].startswith("The graphs pool different mixes")
    assert pooling_notes(uneven, keys, paired=True) == ["Pooled over n."]
