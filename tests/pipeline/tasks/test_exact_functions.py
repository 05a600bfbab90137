"""A user's function in exact rows, in searches and in audits, through the real commands."""

import json

import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.formats import instance_from_json
from support import rows_of

CODE = """
import numpy as np
import landalloc_core as la

def copied(instance, rng):
    return la.allocate(instance, "rsd_star", seed=rng)

def keen_first(instance, rng):
    plots, free = [0] * instance.n, list(range(instance.m))
    for agent in np.argsort(rng.random(instance.n) / 9 - instance.values.sum(axis=1)):
        plots[agent] = free.pop(instance.values[agent, free].argmax())
    return plots

def apart(instance, rng):
    '''Only agents 1 and 2 are treated badly, and only if they are friends.'''
    choose = min if any(f[:2] == (1, 2) for f in instance.friends) else max
    turns = [np.roll(range(instance.n), k)[::step] for k in range(instance.n) for step in (1, -1)]
    return choose(turns, key=instance.welfare)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("landalloc.report.build.build_report", lambda *_: "")  # Figures are slow.
    (tmp_path / "mechanism").mkdir()
    (tmp_path / "mine.py").write_text(CODE)
    for name in ("copied", "keen_first", "apart"):
        (tmp_path / f"mechanism/{name}.yaml").write_text(f"_target_: mine.{name}\n")

    def run(words, out="run"):
        flags = ["--config-dir", str(tmp_path), "--out", str(tmp_path / out)]
        assert main([*words.split(), "cluster=inline", *flags]) == 0
        return rows_of(tmp_path / out)

    return run


@pytest.mark.slow
def test_exact_rows_equal_the_built_ins_and_a_continuous_draw_is_skipped(run):
    rows = run(
        "sweep mechanism=copied,rsd_star,keen_first graph=path n=4 phi=2 instances=3 trials=exact"
    )
    hers, ours, skipped = (rows[rows.mechanism == m] for m in ("copied", "rsd_star", "keen_first"))
    for column in ("ratio", "gini", "pairs_adjacent", "trials"):
        assert list(hers[column]) == pytest.approx(list(ours[column]))
    assert set(skipped.status) == {"skipped"} and skipped.reason.str.contains("rng.random").all()


@pytest.mark.slow
def test_a_search_is_exact_only_if_asked_and_is_repeated_like_that(run, tmp_path):
    search = "worst-case n=3 phi=2 budget=10 restarts=1 start=random"
    sampled = run(f"{search} mechanism=keen_first,apart trials=50")
    assert set(sampled.status) == {"ok"} and set(sampled.trials) == {50}
    both = run(f"{search} mechanism=apart trials=exact,50")
    assert len(both) == 3 and both.scenario_id.nunique() == 3 and set(both.status) == {"ok"}
    again = run(f"worst-case --like {tmp_path / 'run'}", out="again")
    assert list(again.cell_id) == list(both.cell_id)


def test_an_exact_search_scores_every_candidate_exactly(run, monkeypatch):
    monkeypatch.delattr("landalloc_core.analysis.worst_case.problem.simulate")
    (row,) = run(
        "worst-case mechanism=copied n=4 phi=2 budget=20 restarts=1 trials=exact"
    ).itertuples()
    found = instance_from_json(row.instance_json, "found")
    exact = la.expectation(found, "rsd_star").welfare / la.optimum(found).welfare
    assert row.trials == 0 and row.ratio == pytest.approx(exact) and row.ratio < 1


@pytest.mark.slow
def test_an_exhaustive_search_takes_no_symmetry_for_granted(run):
    rows = run("worst-case mechanism=apart,copied,rsd_star n=3 phi=2 graph=path start=exhaustive")
    rows = rows.set_index("mechanism")
    assert rows.ratio["copied"] == pytest.approx(rows.ratio["rsd_star"])
    assert rows.ratio["apart"] == 0
    assert json.loads(rows.instance_json["apart"])["friends"][0][:2] == [1, 2]


@pytest.mark.slow
def test_a_sweep_audits_a_function_as_it_does_the_built_in(run):
    rows = run(
        "sweep mechanism=copied,rsd_star graph=path n=3 phi=2 instances=4 trials=20 audit=true"
    )
    hers, ours = (rows[rows.mechanism == name] for name in ("copied", "rsd_star"))
    for column in ("manipulable_by_values", "manipulable_by_hiding"):
        assert list(hers[column]) == list(ours[column])
    assert hers.manipulable.notna().all() and hers.pareto_share.notna().all()


@pytest.mark.slow
def test_a_sweep_samples_the_lies_that_it_cannot_follow(run):
    rows = run(
        "sweep mechanism=keen_first graph=path n=14 valuation=uniform phi=0.1 instances=1 "
        "trials=20 audit=true"
    )
    assert list(rows.manipulable_by_values) == [True] and list(rows.manipulable) == [False]


def audited(tmp_path, capsys, name, file):
    assert main(["audit", str(file), "--mechanism", name, "--config-dir", str(tmp_path)]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_audit_tries_every_lie_on_a_small_instance(run, tmp_path, capsys):
    modest = la.Instance([[1, 0, 0], [0, 0, 0], [0, 0, 0]], [(0, 2)], [(0, 1, 2)])
    la.write_instance(modest, tmp_path / "modest.json")
    said = audited(tmp_path, capsys, "copied", tmp_path / "modest.json")
    assert "agent 1 reports a false value of 1 for plot 2. She then expects 2, against 1.5" in said
    assert "Not checked" not in said and "order" not in said and "sampled" not in said


@pytest.mark.slow
def test_audit_samples_on_a_real_village(run, tmp_path, capsys):
    la.write_instance(la.generate(35, "village", "uniform"), tmp_path / "village.json")
    said = audited(tmp_path, capsys, "keen_first", tmp_path / "village.json")
    assert "Manipulable" in said and "fresh draws" in said and "Not checked" not in said
