from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from landalloc.report.statistics.pairing import both_ways, compare
from landalloc.report.statistics.pooling import cells_of
from made_up_results import assert_figures, database, grid, groups_of, interval_of, row

LABELS = {
    "rsd": {"mechanism": "rsd"},
    "on_ct_rsd": {"mechanism": "on_ct_rsd"},
    'noisy {"noise": 1}': {"mechanism": "noisy", "mechanism_params": '{"noise": 1}'},
    'noisy {"noise": 2}': {"mechanism": "noisy", "mechanism_params": '{"noise": 2}'},
}
INSTANCE = ["graph", "phi", "seed", "replicate"]
FIGURES = ["difference", "difference_low", "difference_high", "wins", "tied", "losses", "instances"]


def compared(rows, *groupings):
    db = database(rows)
    return compare(db, cells_of(db), *groupings)


def uneven_rows(graphs, phis):
    """Differences of about the size of their noise, with some rows that have no ratio."""
    rng, rows = np.random.default_rng(0), []
    for values in product(graphs, phis, range(2), range(7)):
        level, optimum = rng.uniform(0.4, 0.6), rng.uniform(5, 20)
        for who in LABELS.values():
            one = who | dict(zip(INSTANCE, values))
            one["status"] = rng.choice(["ok", "skipped", "failed"], p=[0.9, 0.05, 0.05]).item()
            if one["status"] == "ok":
                one |= {"optimum": optimum, "welfare_std": rng.uniform(0, 0.3) * optimum}
            one |= {"precision": 0.01, "trials": int(rng.integers(50, 500))}
            rows.append(row(level + rng.normal(0, 0.02), **one))
    return rows


def plain_comparison(rows, keys, either_way=False):
    def label(one):
        return next(name for name, who in LABELS.items() if who.items() <= one.items())

    def error(one):
        return one["welfare_std"] / one["optimum"] / one["trials"] ** 0.5

    pairs = [
        one
        | {"mechanism": label(one), "against": label(other), "side": np.sign(one["phi"] - 1)}
        | {"lead": one["ratio"] - other["ratio"], "error": np.hypot(error(one), error(other))}
        for part in groups_of([one for one in rows if one["status"] == "ok"], INSTANCE).values()
        for one, other in permutations(part, 2)
        if either_way or label(one) < label(other)
    ]
    columns, lines = ["mechanism", "against", *keys], []
    for values, part in groups_of(pairs, columns).items():
        leads, errors = np.array([(pair["lead"], pair["error"]) for pair in part]).T
        z = leads / errors
        counts = (z > 1.96).sum(), (abs(z) <= 1.96).sum(), (z < -1.96).sum(), len(z)
        figures = leads.mean(), *interval_of(part, "lead"), *counts
        lines.append(dict(zip([*columns, *FIGURES], [*values, *figures])))
    return lines


def test_every_pooled_figure_equals_a_plain_computation():
    rows, groupings = uneven_rows(["star", "path"], [3.0, 2.0, 1.0, 0.5]), [[], ["graph"], ["side"]]
    for keys, frame in zip(groupings, compared(rows, *groupings), strict=True):
        assert list(frame) == ["mechanism", "against", *keys, *FIGURES]
        assert_figures(frame, plain_comparison(rows, keys))


def test_every_figure_of_a_single_cell_equals_a_plain_computation():
    rows, groupings = uneven_rows(["path"], [2.0, 0.5]), [["seed", "phi"], ["phi"]]
    for keys, frame in zip(groupings, compared(rows, *groupings), strict=True):
        assert_figures(frame, plain_comparison(rows, keys))


def test_each_pair_can_be_seen_from_either_side():
    rows = uneven_rows(["path"], [2.0])
    frame = both_ways(*compared(rows, []))
    assert frame.index.is_unique
    frame = frame.sort_values(["mechanism", "against"], ignore_index=True)
    assert_figures(frame, plain_comparison(rows, [], either_way=True))


def test_an_even_grid_gets_the_interval_of_a_paired_t_test_on_its_replicates():
    ratios = np.random.default_rng(1).uniform(0.4, 0.6, (2, 2, 3, 4))
    rows = [
        row(ratio, mechanism="ab"[who], seed=seed, replicate=replicate, phi=float(phi))
        for (who, seed, replicate, phi), ratio in np.ndenumerate(ratios)
    ]
    low, high = stats.ttest_rel(*ratios.mean(axis=3).reshape(2, 6)).confidence_interval(0.95)
    expected = {"instances": 24, "difference_low": low, "difference_high": high}
    assert_figures(*compared(rows, []), [expected])


def test_a_pooled_interval_covers_the_true_difference_19_times_in_20():
    """The leads of a replicate move together, and replicates have two or three of them."""
    rng, rows = np.random.default_rng(2), []
    for study, seed, replicate in product(range(500), range(2), range(2)):
        leads = rng.normal(0.1, 0.03) + rng.normal(0, 0.01, rng.integers(2, 4))
        for phi, lead in enumerate(leads):
            instance = {"n": study, "seed": seed, "replicate": replicate, "phi": float(phi)}
            level = rng.uniform(0.2, 0.7)
            rows += [row(level + lead, mechanism="a", **instance), row(level, **instance)]
    (frame,) = compared(rows, ["n"])
    covered = (frame["difference_low"] < 0.1) & (frame["difference_high"] > 0.1)
    assert covered.mean() == pytest.approx(0.95, abs=0.03)


def outcomes(leads, first, second):
    """What each lead of the first mechanism over the second is counted as."""
    rows = [row(0.5 + lead, mechanism="a", n=n, **first) for n, lead in enumerate(leads)]
    (frame,) = compared(rows + grid(mechanism="b", n=list(range(len(leads))), **second), ["n"])
    counts = frame[["wins", "tied", "losses"]]
    assert list(counts.sum(axis=1)) == [1] * len(leads)
    return list(counts.idxmax(axis=1))


def test_a_tie_is_a_lead_within_1_96_standard_errors():
    """Of an optimum of 10 and over 100 trials, the errors are 0.03 and 0.04, so together 0.05."""
    found = outcomes([0.0981, 0.0979, -0.0979, -0.0981], {"welfare_std": 3.0}, {"welfare_std": 4.0})
    assert found == ["wins", "tied", "tied", "losses"]


@pytest.mark.parametrize("columns", [{"trials": 0}, {"optimum": 0.0, "welfare_std": 0.0}])
def test_rows_without_noise_tie_only_within_rounding(columns):
    found = outcomes([1e-7, 1e-12, 0, -1e-12, -1e-7], columns, columns)
    assert found == ["wins", "tied", "tied", "tied", "losses"]


def test_mechanisms_meet_only_under_the_same_tie_rule_and_the_same_trials():
    automatic = {"precision": 0.01, "max_trials": 1000}
    settings = [{}, {"ties": "friend"}, {"trials": 200}, automatic]
    settings += [automatic | {"precision": 0.02}, automatic | {"max_trials": 2000}]
    rows = [row(mechanism=name, **columns) for name in "ab" for columns in settings]
    assert_figures(*compared(rows, []), [{"instances": len(settings)}])


def test_an_interval_stays_between_minus_1_and_1_and_needs_two_replicates():
    rows = grid(mechanism="a", n=1, replicate=[0, 1]) + grid(mechanism=["a", "b"], n=2)
    rows += [row(0.1, mechanism="b", n=1), row(0.9, mechanism="b", n=1, replicate=1)]
    expected = {"difference": [0, 0], "difference_low": [-1, None], "difference_high": [1, None]}
    assert_figures(*compared(rows, ["n"]), expected)


def test_one_mechanism_is_compared_with_itself_only_under_other_parameters():
    rows = grid(mechanism="noisy", mechanism_params=["{}", '{"noise": 1}'])
    assert_figures(*compared(rows, []), [{"mechanism": "noisy", "against": 'noisy {"noise": 1}'}])


@pytest.mark.parametrize("others", [[], [row(mechanism="b", n=7)]])
def test_mechanisms_that_meet_nobody_give_empty_tables_with_the_usual_columns(others):
    frames = compared(grid(phi=[0.5, 2.0]) + others, ["phi"], [])
    assert [list(frame) for frame in frames] == [
        ["mechanism", "against", *keys, *FIGURES] for keys in (["phi"], [])
    ]
    assert all(frame.empty for frame in frames)


@pytest.mark.parametrize(("value", "tied"), [("welfare_mean", 2), ("plot_welfare", 0)])
def test_another_column_is_compared_in_its_own_units_and_with_its_own_noise(value, tied):
    """Only the spread of welfare is stored. It makes a margin of 1.96 × 30 ÷ √100."""
    leads = [2.0, 5.8, 6.0]
    rows = [
        row(mechanism="a", replicate=number, welfare_std=30.0, **{value: 1 + lead})
        for number, lead in enumerate(leads)
    ]
    db = database(rows + grid(replicate=[0, 1, 2], **{value: 1.0}))
    low, high = stats.ttest_1samp(leads, 0).confidence_interval(0.95)
    expected = {"difference": 4.6, "difference_low": low, "difference_high": high, "tied": tied}
    assert_figures(*compare(db, cells_of(db), [], value=value), [expected])
