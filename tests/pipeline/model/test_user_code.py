"""The user's own mechanisms and generators."""

import shutil

import pandas as pd
import pytest

import landalloc
import landalloc_core as la
from processes import write_config
from support import ROOT, rows_of, small_sweep


@pytest.mark.slow
def test_the_shipped_example_runs_and_an_edit_supersedes_its_rows(tmp_path):
    folder = shutil.copytree(ROOT / "examples/own_code", tmp_path / "mine")
    grid = "mechanism=picky_first,rsd mechanism.noise=0,1 graph=small_world graph.k=2,4"
    before = rows_of(small_sweep(tmp_path / "run", f"{grid} keep_trials=true", folder))
    assert list(before.status) == ["ok"] * 18
    assert set(before.edges) == {6, 12}
    assert len(landalloc.load(tmp_path / "run", table="summary")) == 6
    code = folder / "mine.py"
    code.write_text(code.read_text().replace("argmax", "argmin"))
    small_sweep(tmp_path / "run", "graph=small_world", folder)  # even a grid without it clears them
    assert set(rows_of(tmp_path / "run").mechanism) == {"rsd"}
    assert set(pd.read_parquet(tmp_path / "run/trials").mechanism) == {"rsd"}
    after = rows_of(small_sweep(tmp_path / "run", grid, folder))
    means = [rows[rows.mechanism == "picky_first"].ratio.mean() for rows in (before, after)]
    assert len(after) == 18
    assert means[1] < means[0]
    assert list((tmp_path / "run/superseded").iterdir())


def test_an_edit_to_an_imported_file_counts_and_a_claimed_bound_is_judged(tmp_path):
    code = "import helper\ndef fixed(instance, rng):\n    return helper.plots(instance)"
    folder = write_config(tmp_path / "mine", code, fixed="_bound_: 0.99")
    (folder / "helper.py").write_text("def plots(i):\n    return range(i.n)")
    grid = "mechanism=fixed valuation=uniform trials=500"
    assert set(rows_of(small_sweep(tmp_path / "run", grid, folder)).verdict) == {"violated"}
    (folder / "helper.py").write_text("import landalloc_core as la\nplots = la.optimum")
    assert list(rows_of(small_sweep(tmp_path / "run", grid, folder)).ratio) == pytest.approx(
        [1] * 3
    )


def test_generators_from_networkx_and_the_user_are_validated(tmp_path):
    folder = shutil.copytree(ROOT / "examples/own_code", tmp_path / "mine")
    (folder / "graph/mesh.yaml").write_text("_target_: networkx.grid_2d_graph\nm: [1, 2]\nn: 4")
    (folder / "valuation/wild.yaml").write_text("_target_: wild.values")
    (folder / "wild.py").write_text("def values(n, m, rng):\n    return 5 + rng.random((n, m))")
    with pytest.warns(UserWarning, match="9 rows failed"):
        rows = rows_of(
            small_sweep(tmp_path / "run", "graph=mesh valuation=two_tastes,wild", folder)
        )
    assert set(rows[rows.status == "ok"].m) == {8}
    assert rows.reason.str.contains("too few for n = 6").sum() == 6
    assert rows.reason.str.contains("from 0 to 1").sum() == 3


@pytest.mark.parametrize(
    ("code", "extra", "message"),
    [
        ("def min(instance, rng): ...", "", "did you mean 'min'"),
        ("def mine(instance, rng): ...", "speed: 1", "unexpected keyword argument 'speed'"),
        ("def mine(:", "", "cannot read .*mine.py"),
        ("1 / 0", "", "importing mine raised ZeroDivisionError"),
    ],
)
def test_broken_user_code_is_refused_before_any_work(tmp_path, code, extra, message):
    with pytest.raises(la.InputError, match=message):
        small_sweep(tmp_path / "run", "mechanism=mine", write_config(tmp_path, code, mine=extra))
    assert not (tmp_path / "run").exists()


def test_a_users_mechanism_keeps_a_name_that_landalloc_took_later(tmp_path):
    code = "def optimum(instance, rng):\n    return range(instance.n)"
    folder = write_config(tmp_path / "mine", code, optimum="")
    assert rows_of(small_sweep(tmp_path / "run", "mechanism=optimum", folder)).ratio.max() < 1
