from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from landalloc.report.statistics.summary import mean_ratios, summarise
from made_up_results import assert_figures, database, grid, groups_of, interval_of, row

AVERAGED = [
    "paired_utility",
    "friendless_utility",
    "leader_utility",
    "invited_utility",
    "pairs_adjacent",
    "worst_off_utility",
    "gini",
    "pareto_share",
]
SHARES = {
    "manipulable_share": "manipulable",
    "hiding_share": "manipulable_by_hiding",
    "value_lies_share": "manipulable_by_values",
}
VERDICTS = ["holds", "violated", "inconclusive"]


def uneven_rows():
    """Replicates of unequal sizes, with every kind of trouble and with gaps in the figures."""
    rng, rows = np.random.default_rng(0), []
    cells = list(product(["rsd", "on_ct_rsd"], ["star", "path"], [2.0, 0.5]))
    for seed, replicate in product(range(2), range(6)):
        level = rng.uniform(0.4, 0.6)
        for mechanism, graph, phi in cells:
            one = {"mechanism": mechanism, "graph": graph, "phi": phi, "seed": seed}
            one |= {"replicate": replicate, "precision": 0.01, "trials": int(rng.integers(50, 500))}
            one["status"] = rng.choice(["ok", "skipped", "failed"], p=[0.8, 0.13, 0.07]).item()
            if one["status"] == "ok":
                one |= {name: rng.random() for name in AVERAGED if rng.random() < 0.8}
                one |= {name: rng.random() < 0.4 for name in SHARES.values() if rng.random() < 0.8}
                one |= {"verdict": rng.choice(VERDICTS).item(), "bound": rng.uniform(0.1, 0.3)}
                if rng.random() < 0.2:
                    one |= {"optimum_proven": False, "optimum_upper": rng.uniform(11, 13)}
                one |= {"ratio_low": level - 0.2, "ratio_high": level + 0.2}
            else:  # the instance was solved all the same
                one["optimum_proven"] = replicate % 2 == 0
            rows.append(row(level + rng.uniform(-0.1, 0.1), **one))
    return rows


def plain_summary(rows):
    measured = [one for one in rows if one["status"] == "ok"]
    frame = pd.DataFrame(measured)
    low, high = interval_of(measured, "ratio")
    at_least = frame["welfare_mean"] / frame["optimum_upper"]
    return {
        "instances": len(frame),
        "samples": len(groups_of(measured, ["seed", "replicate"])),
        "mean_ratio": frame["ratio"].mean(),
        "mean_low": low - frame["ratio"].mean() + at_least.mean(),
        "mean_high": high,
        "worst_ratio": frame["ratio"].min(),
        "slack": (frame["ratio"] - frame["bound"]).min(),
        "mean_trials": frame["trials"].mean(),
        "unproven": (~frame["optimum_proven"]).sum(),
        **{name: frame[name].mean() for name in AVERAGED},
        **{share: frame[name].astype(float).mean() for share, name in SHARES.items()},
        **{name: (frame["verdict"] == name).sum() for name in VERDICTS},
        **{name: sum(one["status"] == name for one in rows) for name in ("skipped", "failed")},
    }


@pytest.mark.parametrize("keys", [[], ["mechanism"], ["phi", "graph"]])
def test_every_pooled_figure_equals_a_plain_computation(keys):
    rows = uneven_rows()
    groups = groups_of(rows, keys).items()
    expected = [dict(zip(keys, values)) | plain_summary(part) for values, part in groups]
    assert_figures(summarise(database(rows), keys), expected)


@pytest.mark.parametrize("pooled", [True, False])
def test_every_figure_of_a_single_cell_equals_a_plain_computation(pooled):
    rows = [one for one in uneven_rows() if (one["graph"], one["phi"]) == ("path", 2)]
    keys = ["mechanism", "seed"]
    groups = groups_of(rows, keys).items()
    expected = [dict(zip(keys, values)) | plain_summary(part) for values, part in groups]
    assert_figures(summarise(database(rows), keys, pooled=pooled), expected)


def test_an_even_grid_gets_the_t_interval_of_its_replicates_means():
    ratios = np.random.default_rng(1).uniform(0.4, 0.6, (2, 3, 4))
    rows = [
        row(ratio, seed=seed, replicate=replicate, phi=float(phi))
        for (seed, replicate, phi), ratio in np.ndenumerate(ratios)
    ]
    low, high = stats.ttest_1samp(ratios.mean(axis=2).ravel(), 0).confidence_interval(0.95)
    expected = {"samples": 6, "instances": 24, "mean_low": low, "mean_high": high}
    assert_figures(mean_ratios(database(rows), ["mechanism"]), [expected])


def test_a_pooled_interval_covers_the_true_mean_19_times_in_20():
    """The rows of a replicate move together, and replicates have from two to four of them."""
    rng, rows = np.random.default_rng(2), []
    for study, seed, replicate in product(range(800), range(2), range(2)):
        ratios = rng.normal(0.5, 0.03) + rng.normal(0, 0.01, rng.integers(2, 5))
        for phi, ratio in enumerate(ratios):
            rows.append(row(ratio, n=study, seed=seed, replicate=replicate, phi=float(phi)))
    frame = mean_ratios(database(rows), ["n"])
    covered = (frame["mean_low"] < 0.5) & (frame["mean_high"] > 0.5)
    assert covered.mean() == pytest.approx(0.95, abs=0.025)


def test_one_replicate_keeps_the_intervals_of_its_trials_and_two_get_students():
    rows = [
        row(ratio, ratio_low=ratio - reach, ratio_high=ratio + 2 * reach, n=1, phi=phi)
        for phi, ratio, reach in [(0.5, 0.4, 0.01), (2.0, 0.6, 0.03)]
    ]
    rows += [row(status="failed", n=1, replicate=1), row(0.5, n=2), row(0.52, n=2, replicate=1)]
    reach = 0.01 * np.tan(0.475 * np.pi)  # with one degree of freedom, t is Cauchy
    expected = {"samples": [1, 2], "mean_low": [0.48, 0.51 - reach]}
    expected["mean_high"] = [0.54, 0.51 + reach]
    assert_figures(mean_ratios(database(rows), ["n"]), expected)


def test_an_interval_stays_between_0_and_1():
    frame = mean_ratios(database([row(0.1), row(0.9, replicate=1)]), [])
    assert_figures(frame, [{"mean_ratio": 0.5, "mean_low": 0, "mean_high": 1}])


def test_equal_ratios_have_an_interval_of_no_width_however_the_sums_round():
    rows = [
        row(n / 21, n=n, replicate=replicate, phi=float(phi))
        for n, replicate in product(range(1, 21), range(3))
        for phi in range(2 * replicate + 1)
    ]
    frame = mean_ratios(database(rows), ["n"])
    for end in ("mean_low", "mean_high"):
        assert list(frame[end]) == pytest.approx(list(frame["n"] / 21), abs=1e-7)


@pytest.mark.parametrize("pooled", [True, False])
def test_a_group_without_a_ratio_keeps_its_line(pooled):
    rows = [row(n=1), *grid(n=2, status="skipped", replicate=[0, 1])]
    frame = summarise(database(rows), ["n"], pooled=pooled)
    assert_figures(frame, {"instances": [1, 0], "samples": [1, 0], "skipped": [0, 2]})
    assert frame.loc[1, ["mean_ratio", "mean_low", "mean_high", "mean_trials"]].isna().all()
    assert frame["samples"].dtype.kind == "i"


def test_a_group_takes_the_gravest_verdict_of_its_rows():
    gravest_first = ["violated", "inconclusive", "holds", "no_bound", "failed", "skipped"]
    groups = [group for size in range(1, 7) for group in combinations(gravest_first, size)]
    rows = [
        row(
            n=n, replicate=replicate, **{"status" if word in gravest_first[4:] else "verdict": word}
        )
        for n, group in enumerate(groups)
        for replicate, word in enumerate(group)
    ]
    assert list(summarise(database(rows), ["n"])["verdict"]) == [group[0] for group in groups]


@pytest.mark.parametrize(
    ("summary", "limit"), [(mean_ratios, "bound"), (summarise, "bound"), (summarise, "ceiling")]
)
def test_a_bound_or_a_ceiling_is_shown_only_if_every_measured_row_has_it(summary, limit):
    second_rows = [
        ({limit: 0.25}, 0.25),
        ({limit: 0.5}, None),
        ({}, None),
        ({"status": "skipped"}, 0.25),
        ({"status": "failed", limit: 0.25}, 0.25),
    ]
    rows = grid(n=list(range(len(second_rows))), **{limit: 0.25})
    rows += [row(n=n, phi=3.0, **columns) for n, (columns, _) in enumerate(second_rows)]
    assert_figures(summary(database(rows), ["n"]), {limit: [shown for _, shown in second_rows]})


def test_rows_of_automatic_trials_stay_together_whatever_each_took():
    rows = [row(trials=0), row(trials=100), row(trials=100, precision=0.01)]
    rows.append(row(trials=400, precision=0.01, replicate=1))
    expected = {"trials": [-1, 0, 100], "instances": [2, 1, 1], "mean_trials": [250, 0, 100]}
    assert_figures(summarise(database(rows), ["trials"]), expected)


def test_a_caller_may_choose_the_rows_and_add_aggregates():
    db = database([row(0.2, n=4), row(0.4, n=5), row(0.9, n=6)])
    frame = summarise(db, ["graph"], "(from results where n < 6)", best="max(ratio)")
    assert_figures(frame, [{"instances": 2, "mean_ratio": 0.3, "best": 0.4}])
