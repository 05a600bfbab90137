"""Runs made before promise_rsd was corrected, and before our mechanisms had floors."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.storage.parts import parts
from landalloc.tasks.result_columns import _cell_columns
from landalloc_core.mechanisms import REGISTRY
from landalloc_core.mechanisms.promises.rules import PromiseRsd
from landalloc_core.solver import giving_up
from support import rows_of, small_sweep

GRID = "graph=path n=4 mechanism=promise_rsd,nash_lottery trials=6 instances=2"
WISHES = """
def wishes(n, fraction, rng):
    return [(0, 1, 1.0, float(rng.random() < 0.3))]
"""


class Earlier(PromiseRsd):
    def followers(self, lists):
        agents = range(len(lists))
        return [{j: 0 for j in agents if j in lists[i] or i in lists[j]} for i in agents]

    def player(self, instance, *settings):
        if instance.m > 4:
            raise la.UnsupportedError("promises can be worked out for at most 4 plots")
        return super().player(instance, *settings)


@contextmanager
def earlier_release(run):
    with pytest.MonkeyPatch.context() as patch:
        for name, rules in (REGISTRY | {"promise_rsd": Earlier()}).items():
            if rules.revision:
                bare = replace(rules.guarantees, floor=None, ceilings=())
                patch.setitem(REGISTRY, name, replace(rules, guarantees=bare, revision=0))
        _cell_columns.cache_clear()
        yield
    _cell_columns.cache_clear()
    for part in parts(run / "results"):
        pq.write_table(pq.read_table(part).drop_columns(["revision"]), part)


def read(run, table="results"):
    frame = landalloc.load(run, table=table)
    frame = frame[[name for name in frame if name != "run" and not name.endswith("_seconds")]]
    keys = [key for key in ("cell_id", "replicate", "trial", "name") if key in frame]
    return frame.sort_values(keys).reset_index(drop=True)


def timings(run):
    return set(pd.read_parquet(run / "results").mechanism_seconds)


@pytest.mark.parametrize(
    "grid",
    [
        "family=generated,crowded_edge",
        *(pytest.param(one, marks=pytest.mark.slow) for one in ("phi=0,2", "valuation=uniform")),
    ],
)
def test_older_rows_gain_their_floors_and_ceilings_without_being_computed(tmp_path, grid):
    old, grid = tmp_path / "old", f"{GRID} {grid}"
    with earlier_release(old):
        small_sweep(old, grid)
    fresh, before = small_sweep(tmp_path / "fresh", grid), timings(old)
    assert rows_of(old).bound.isna().all()
    assert rows_of(fresh).bound.notna().any() == ("uniform" not in grid)
    assert_frame_equal(read(old), read(fresh))
    assert_frame_equal(rows_of(small_sweep(old, grid)), rows_of(fresh))
    assert timings(old) == before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* is not finished")
def test_only_the_rows_with_a_one_sided_wish_are_computed_again(tmp_path, capsys):
    values = [[1, 0, 0, 0], [0, 0, 0, 1], [0.5, 0, 0, 0], [0.3, 0, 0, 1]]
    for name, back in (("mutual", 2), ("wish", 0)):
        instance = la.Instance(values, [(0, 1)], [(0, 1, 2, back)])
        la.write_instance(instance, tmp_path / f"{name}.json")
    words = [f"files.instance={tmp_path}/mutual.json,{tmp_path}/wish.json", "cluster=inline"]
    words += ["mechanism=promise_rsd,rsd", "trials=30", "keep_trials=true", "metrics=rank"]
    old, fresh = tmp_path / "old", tmp_path / "fresh"
    with earlier_release(old):
        landalloc.sweep(*words, out=old, report=False)
    landalloc.sweep(*words, out=fresh, report=False)
    before, rows = timings(old), len(rows_of(old))
    stale = rows // 4
    assert not rows_of(old).welfare_mean.equals(rows_of(fresh).welfare_mean)
    capsys.readouterr()
    assert len(read(old)) == len(landalloc.load_dask(old).compute()) == rows - stale
    assert len(read(old, "trials")) == 30 * (rows - stale)
    assert "a correction to promise_rsd changes" in capsys.readouterr().err
    (old / "inputs/grids.json").unlink()  # The release wrote none.
    assert main(["status", str(old)]) == 0
    assert f"It lacks {stale} of promise_rsd" in capsys.readouterr().out
    assert main(["merge", str(old), str(fresh), "--out", str(tmp_path / "both")]) == 0
    assert main(["sweep", *words, "--out", str(old), "--dry-run"]) == 0
    assert f"{stale} of the rows are not yet in" in capsys.readouterr().out
    landalloc.sweep(*words, out=old, report=False)
    assert len(timings(old) - before) == stale
    for table in ("results", "trials", "metrics"):
        assert_frame_equal(read(old, table), read(fresh, table))
        assert_frame_equal(read(tmp_path / "both", table), read(fresh, table))


@pytest.mark.slow
def test_rows_from_the_users_generator_wait_for_a_sweep(tmp_path, capsys):
    (tmp_path / "friendship").mkdir()
    (tmp_path / "wishes.py").write_text(WISHES)
    (tmp_path / "friendship/wishes.yaml").write_text("_target_: wishes.wishes")
    grid, old = "graph=path n=4 mechanism=promise_rsd friendship=wishes", tmp_path / "old"
    with earlier_release(old):
        small_sweep(old, f"{grid} instances=4", tmp_path)
    fresh, before = small_sweep(tmp_path / "fresh", f"{grid} instances=9", tmp_path), timings(old)
    wishes = rows_of(fresh).query("replicate < 4 and bound.isna()")
    assert 0 < len(wishes) < 4
    replay = ["replay", wishes.instance_id.iloc[0], "--run", str(old), "--stored-code"]
    assert main(replay) != 0
    assert "has been corrected since" in capsys.readouterr().err
    later = ["--where", f"replicate >= 4 or run = '{old}'", "--out", str(tmp_path / "both")]
    assert main(["merge", str(old), str(fresh), *later]) == 0
    capsys.readouterr()
    assert read(tmp_path / "both").bound.isna().sum() == 9
    assert "made 4 rows whose instances cannot be made again" in capsys.readouterr().err
    for run in (old, tmp_path / "both"):
        small_sweep(run, f"{grid} instances=9", tmp_path)
        assert_frame_equal(read(run), read(fresh))
        assert len(before - timings(run)) == len(wishes)


def test_rows_past_an_earlier_size_limit_are_tried_again(tmp_path):
    with earlier_release(tmp_path):
        small_sweep(tmp_path, "mechanism=promise_rsd")
    assert set(rows_of(tmp_path).status) == {"skipped"}
    assert list(rows_of(small_sweep(tmp_path, "mechanism=promise_rsd")).status) == ["ok"] * 3


def test_a_lottery_that_ran_out_of_time_is_tried_again_only_with_more(tmp_path, monkeypatch):
    monkeypatch.setattr(giving_up, "time", SimpleNamespace(monotonic=count().__next__))
    grid = "mechanism=nash_lottery friend_fraction=0 time_limit="
    run = small_sweep(tmp_path / "run", f"{grid}1.5")
    assert rows_of(run).reason.str.contains("more than the time limit of 1.5 s").all()
    before = timings(run)
    assert timings(small_sweep(run, f"{grid}1.5")) == before
    fresh = small_sweep(tmp_path / "fresh", f"{grid}null")
    assert_frame_equal(rows_of(small_sweep(run, f"{grid}9999")), rows_of(fresh))


@pytest.mark.slow
def test_our_floors_are_marked_as_ours(tmp_path, capsys):
    run = small_sweep(tmp_path, "mechanism=pairs_first,on_ca_rsd_star")
    assert main(["report", str(run)]) == 0
    assert "o 0.500" in capsys.readouterr().out
    assert list(pd.read_csv(run / "ratios.csv").bound_is) == ["proven", "ours"]
    assert "Pairs-First is proven by us" in (run / "report.html").read_text("utf-8")
    legend = [text.get_text() for text in landalloc.plot(run).legends[0].get_texts()]
    assert legend[-2:] == ["proven bound", "our proven bound"]
