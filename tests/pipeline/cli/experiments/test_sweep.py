"""The installed command, on a real cluster."""

import json

import pandas as pd
import pytest
from scipy import stats

import landalloc_core as la
from support import installed, rows_of

NARROW = ["graph=village", "n=12", "phi=0.1", "mechanism=on_ca_rsd_star", "instances=3"]
WIDE = ["graph=path,village", "n=8,12", "phi=2,0.1,1", "instances=6"]
WIDE += ["mechanism=two_approx,on_ca_rsd_star"]
CONTRACT = """instance_id graph valuation n phi friend_fraction replicate mechanism ties trials
welfare_mean welfare_std welfare_min welfare_max optimum optimum_upper optimum_proven ratio
ratio_low ratio_high bound verdict status"""


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    run = tmp_path_factory.mktemp("wide") / "a run, n=5 [x]"
    return run, installed("sweep", *WIDE, "--out", run, "cluster.workers=2")


def test_it_prints_a_table_that_fits_and_nothing_stray(wide):
    run, done = wide
    *lines, last = done.stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert sum(line.startswith(("two_approx", "on_ca_rsd_star")) for line in lines) == 24
    assert all(line.startswith(("Computing", "results:")) for line in done.stderr.splitlines())
    assert str(run) in last


def test_the_run_has_the_promised_files_and_columns(wide):
    run, _ = wide
    rows = rows_of(run)
    assert set(CONTRACT.split()) <= set(rows)
    assert (len(rows), rows["instance_id"].nunique()) == (144, 72)
    assert (rows["status"] == "ok").all()
    assert ((rows.ratio_low <= rows.ratio) & (rows.ratio <= rows.ratio_high)).all()
    no_theorem = (rows.mechanism == "on_ca_rsd_star") & (rows.phi == 1)
    assert (rows["bound"].isna() == no_theorem).all()
    assert (rows.verdict == no_theorem.map({True: "no_bound", False: "holds"})).all()
    manifest = json.loads((run / "manifest.json").read_text())
    assert manifest["config"]["phi"] == [2, 0.1, 1]
    assert manifest["state"] == "finished"


def test_a_row_can_be_recomputed_with_the_core(wide):
    for row in rows_of(wide[0]).sample(10, random_state=1).itertuples():
        instance = la.generate(row.n, row.graph, phi=row.phi, seed=1, replicate=row.replicate)
        welfare = la.simulate(instance, row.mechanism, row.trials, row.trial_seed).welfare.mean()
        assert row.welfare_mean == pytest.approx(welfare)
        assert row.ratio == pytest.approx(welfare / la.optimum(instance).welfare)


def test_the_saved_table_equals_a_plain_computation(wide):
    run, _ = wide
    keys = ["mechanism", "graph", "n", "phi"]
    table = pd.read_csv(run / "ratios.csv").set_index(keys)
    for key, group in rows_of(run).groupby(keys):
        mean, row = group.ratio.mean(), table.loc[key]
        reach = stats.t.ppf(0.975, 5) * stats.sem(group.ratio)
        expected = mean, mean - reach, min(1, mean + reach), group.ratio.min()
        assert (row.mean_ratio, row.mean_low, row.mean_high, row.worst_ratio) == pytest.approx(
            expected
        )


@pytest.mark.parametrize("cluster", ["cluster.workers=1", "cluster=inline"])
@pytest.mark.slow
def test_rows_do_not_depend_on_workers_or_on_the_rest_of_the_grid(wide, tmp_path, cluster):
    installed("sweep", *NARROW, cluster, cwd=tmp_path)
    (run,) = (tmp_path / "outputs").iterdir()
    narrow, rows = rows_of(run), rows_of(wide[0])
    inside = rows[rows.cell_id.isin(narrow.cell_id) & (rows.replicate < 3)].reset_index(drop=True)
    pd.testing.assert_frame_equal(narrow, inside, check_exact=True)


@pytest.mark.slow
def test_unlike_rows_are_never_pooled_silently(tmp_path):
    small = ["graph=path", "n=6", "instances=2", "trials=10", "cluster=inline"]
    axes = ["valuation.p=0.1,0.3", "ties=random,first"]
    done = installed("sweep", *small, *axes, "--out", tmp_path / "a")
    assert "[ties=first valuation.p=0.3]" in done.stdout
    done = installed("sweep", *small, *axes, "n=4,5,6", "--out", tmp_path / "b")
    assert "Pooled over n" in done.stdout
    assert len(pd.read_csv(tmp_path / "b/ratios.csv")) == 48


@pytest.mark.slow
def test_a_mechanism_that_cannot_take_an_instance_is_skipped(tmp_path):
    overrides = [*NARROW, "friendship=groups", "mechanism=rsd,on_ca_rsd", "n=6", "cluster=inline"]
    done = installed("sweep", *overrides, "--out", tmp_path)
    assert "3 skipped (on_ca_rsd)" in done.stdout
    rows = rows_of(tmp_path)
    assert (rows.status == rows.mechanism.map({"rsd": "ok", "on_ca_rsd": "skipped"})).all()


@pytest.mark.slow
def test_dry_runs_and_refusals_leave_nothing_behind(tmp_path):
    assert "72 instances, 144 rows" in installed("sweep", *WIDE, "--dry-run", cwd=tmp_path).stdout
    refusal = installed("sweep", "grph=path", cwd=tmp_path, expect=2)
    assert refusal.stderr == "error: unknown key 'grph'; did you mean 'graph'?\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_list_names_everything():
    listed = installed("list").stdout
    assert all(name in listed for name in (*la.MECHANISMS, "village", "valuation.p=", "smoke"))
