import re

import pandas as pd
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc.sweeps.plan import plan_sweep
from support import ROOT, installed, rows_of

SEARCH = ["worst-case", "mechanism=on_ca_rsd_star", "phi=2", "budget=30", "trials=2000"]


@pytest.mark.slow
def test_a_search_runs_on_dask_saves_its_records_and_resumes(tmp_path, capsys):
    assert "sampled" in installed(*SEARCH, "n=4,10", "restarts=2", "--out", tmp_path).stdout
    before = rows_of(tmp_path)
    assert main([*SEARCH, "n=4,10", "restarts=3", "cluster=inline", "--out", str(tmp_path)]) == 0
    assert "Computing 2 rows (4 already stored)" in capsys.readouterr().err
    assert set(before.instance_hash) <= set(rows_of(tmp_path).instance_hash)
    record = pd.read_csv(tmp_path / "records.csv").set_index("n").ratio[4]
    saved = la.read_instance(tmp_path / "records/on_ca_rsd_star-n4-phi2.json")
    assert la.expectation(saved, "on_ca_rsd_star").welfare / la.optimum(
        saved
    ).welfare == pytest.approx(record)
    assert record == pytest.approx(rows_of(tmp_path).query("n == 4").ratio.min())
    assert (tmp_path / "records/on_ca_rsd_star-n10-phi2.png").exists()


@pytest.mark.slow
def test_an_exhaustive_search_on_a_held_graph_is_proven(tmp_path, capsys):
    words = [
        *SEARCH,
        "n=3",
        "graph=star",
        "start=exhaustive",
        "cluster=inline",
        "--out",
        str(tmp_path),
    ]
    assert main(words) == 0
    assert "holds    proven" in capsys.readouterr().out
    assert list(rows_of(tmp_path).edges) == [2]


@pytest.mark.slow
def test_the_users_own_mechanism_can_be_searched(tmp_path):
    own = ["mechanism=picky_first", "--config-dir", str(ROOT / "examples/own_code")]
    assert main([*SEARCH, *own, "n=4", "restarts=1", "cluster=inline", "--out", str(tmp_path)]) == 0
    assert rows_of(tmp_path).ratio[0] < 0.8


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("start=exhaustive", "at most 4"),
        ("n=2001", "at most 200, or 2,000 with start=random"),
        ("valuation=uniform", "does not apply"),
        ("budget=0", "budget must be"),
        ("restart=3", "did you mean 'restarts'"),
    ],
)
def test_bad_searches_are_refused(override, message):
    with pytest.raises(la.InputError, match=message):
        plan_sweep([override], None, search=True)


def test_the_study_is_a_valid_grid():
    assert plan_sweep(["experiment=study", "instances=1"], None).grid.rows > 300
    assert plan_sweep(["experiment=hard_families"], None).grid.rows == 160


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/records/*.json")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_each_shipped_record_has_the_ratio_that_it_states(path):
    facts = re.search(r'"(\w+), ties=(\w+), .*ratio ([\d.]+) \((\w+)\)', path.read_text("utf-8"))
    mechanism, ties, stated, method = facts.groups()
    instance = la.read_instance(path)
    best = la.optimum(instance).welfare
    if method == "sampled":
        ratios = la.simulate(instance, mechanism, 50_000, seed=1, ties=ties).welfare / best
        assert ratios.mean() == pytest.approx(float(stated), abs=5 * ratios.std() / 180 + 1e-4)
    else:
        exact = la.expectation(instance, mechanism, ties).welfare / best
        assert exact == pytest.approx(float(stated), abs=1e-4)
