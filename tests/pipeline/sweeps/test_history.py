"""A run's earlier grids after an edit, against fresh plans with today's inputs."""

from dataclasses import replace

import pytest

import landalloc_core as la
from histories import path_of, using, write_inputs
from landalloc.config.components import Catalogue
from landalloc.config.library import Library
from landalloc.model.metrics import audit_metrics
from landalloc.model.specs import Component, Origin, UserCode, UserFile
from landalloc.storage.agenda import Agenda, read_agenda, versions_in, write_agenda
from landalloc.sweeps.history import todays_agenda, with_versions_kept
from landalloc.sweeps.plan import plan_sweep
from made_up import PLAIN, begun, block, planned, sweep_of


@pytest.fixture
def mine(tmp_path):
    return write_inputs(tmp_path / "mine")


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


def plan(folder, *kinds, more=""):
    words = ["mechanism=rsd", "instances=2", *(using(folder, kind) for kind in kinds)]
    return plan_sweep([*words, *more.split()], folder)


def plain(folder):
    """A sweep that uses no input, but has this --config-dir."""
    return replace(PLAIN, catalogue=Catalogue(Library(folder)))


def after(run, sweep, warn=pytest.fail):
    """The rows that the run plans once this sweep has joined it, and its versions."""
    agenda = todays_agenda(sweep, run, read_agenda(run), warn)
    return set(planned(*agenda.blocks)), agenda.versions


def fresh(*sweeps):
    blocks = [one for sweep in sweeps for one in sweep.grid.blocks]
    return set(planned(*blocks)), versions_in(blocks)


@pytest.mark.parametrize("kinds", [["instance"], ["friends", "map"], ["mechanism"]], ids=" ".join)
def test_an_earlier_grid_follows_an_edit_whether_or_not_the_sweep_uses_the_input(mine, run, kinds):
    before = plan(mine, *kinds)
    begun(run, *before.grid.blocks)
    assert after(run, plain(mine)) == fresh(PLAIN, before)
    today = plan(write_inputs(mine, {kinds[0]: 1}), *kinds)
    assert after(run, plain(mine)) == fresh(PLAIN, today) != fresh(PLAIN, before)
    other = replace(
        today, grid=sweep_of(block(**today.grid.axes._replace(seed=[7])._asdict())).grid
    )
    assert after(run, other) == fresh(other, today)


def test_code_keeps_the_runs_digest_only_across_edits_that_cannot_matter(mine, run):
    first = plan(mine, "mechanism", "valuation", more="n=4")
    versions = read_agenda(begun(run, *first.grid.blocks)).versions
    today = plan(write_inputs(mine, {"mechanism": 1}, idle=1), "mechanism", "valuation", more="n=4")
    kept = with_versions_kept(today, run, versions)
    assert kept.grid.axes.valuation == first.grid.axes.valuation != today.grid.axes.valuation
    assert kept.grid.axes.mechanism == today.grid.axes.mechanism != first.grid.axes.mechanism
    assert after(run, plain(mine)) == fresh(PLAIN, kept)
    assert with_versions_kept(today, run, {}).grid == today.grid


def test_an_input_that_is_gone_or_broken_leaves_its_grid_as_it_was(mine, run):
    before, said = plan(mine, "mechanism", "friends"), []
    begun(run, *before.grid.blocks)
    path_of(mine, "friends").write_text("buyer,friend\na\x00")
    assert after(run, PLAIN, said.append) == fresh(PLAIN, before)
    (sentence,) = said
    assert sentence.startswith("cannot tell whether friends.csv has changed")
    assert "friends.csv" in sentence.partition("its rows stay")[2]
    path_of(mine, "friends").unlink()
    assert after(run, PLAIN, said.append) == fresh(PLAIN, before)
    assert said[1].endswith(f"{path_of(mine, 'friends')} is not there")
    (mine / "mine.py").write_text("1 / 0\ndef own_mechanism(instance, rng): ...")
    with pytest.raises(la.InputError, match="ZeroDivisionError"):
        after(run, plain(mine), said.append)


def test_a_grid_that_no_longer_fits_is_given_up_with_one_warning(mine, run):
    (small,), said = plan(mine, "friends", more="n=2").grid.blocks, []
    begun(run, small, small._replace(axes=small.axes._replace(seed=[7])), block(n=[9]))
    write_inputs(mine, {"friends": 2})
    assert after(run, PLAIN, said.append)[0] == set(planned(block(n=[4, 9])))
    (sentence,) = said
    assert "no longer planned: friends.csv has 4 people" in sentence


def with_map(path, digest, **axes):
    origin = path and Origin({"map": str(path)}, {})
    return block(graph=[Component("map.csv", source=UserFile(digest, origin=origin))], **axes)


@pytest.mark.parametrize("earlier", [None, "today/map.csv", "gone/map.csv"])
def test_a_file_succeeds_one_of_its_name_that_was_in_its_place_or_is_nowhere(mine, run, earlier):
    moved = write_inputs(mine.with_name("today"), {"map": 1})
    today = plan(moved, "map")
    old = with_map(earlier and mine.parent / earlier, "1", seed=[7])
    rows, versions = after(begun(run, old), today)
    assert {scenario.graph for scenario, _, _ in rows} == set(today.grid.axes.graph)
    assert ({scenario.seed for scenario, _, _ in rows}, versions) == ({1, 7}, fresh(today)[1])


def test_a_file_keeps_its_name_in_the_run_and_never_takes_that_of_another(mine, run):
    def name_among(*known):
        versions = {("graph", name): with_map(at, digest).axes.graph for name, at, digest in known}
        versions = {key: [part.file for part in parts] for key, parts in versions.items()}
        return with_versions_kept(sweep, run, versions).grid.axes.graph[0].name

    sweep, other = plan(mine, "map"), ("map.csv", mine / "mine.py", "1")
    assert name_among(other) == "mine/map.csv"
    assert name_among(other, ("mine/map.csv", *other[1:])) == str(mine / "map.csv")
    assert name_among((*other[:2], sweep.grid.axes.graph[0].file.digest)) == "map.csv"
    assert name_among(("map.csv", run / "gone.csv", "1"), ("old.csv", None, "1")) == "map.csv"
    assert name_among(other, ("before", mine / "map.csv", "1")) == "before"


def test_a_metric_follows_an_edit_that_can_matter_and_an_audit_is_never_forgotten(mine, run):
    def asking(version, idle=0):
        return plan(write_inputs(mine, {"metric": version}, idle), more="metrics=[own]")

    def metrics_after(sweep):
        return todays_agenda(sweep, run, read_agenda(run), pytest.fail).metrics

    first, audits = asking(0).config.options.metrics, audit_metrics(5)
    begun(run, config={"audit": True, "audit_trials": 5})
    write_agenda(run, Agenda([block()], {}, first))
    assert with_versions_kept(asking(0, idle=1), run, {}).config.options.metrics == first
    assert metrics_after(plain(mine)) == [*first, *audits]
    edited = asking(1)
    expected = [*edited.config.options.metrics, *audits]
    assert metrics_after(plain(mine)) == metrics_after(edited) == expected != [*first, *audits]


def test_a_search_and_a_sweep_give_up_each_others_grids(run):
    search = plan_sweep(["n=3", "phi=2", "mechanism=rsd"], None, search=True)
    own = block(mechanism=[Component("own", source=UserCode("1"))])
    begun(run)
    earlier = Agenda([own, *search.grid.blocks], {})
    assert todays_agenda(PLAIN, run, earlier, pytest.fail).blocks == [*PLAIN.grid.blocks, own]
    assert todays_agenda(search, run, earlier, pytest.fail).blocks == [*search.grid.blocks] * 2
