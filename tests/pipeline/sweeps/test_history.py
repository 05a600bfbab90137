"""A run's earlier grids after an edit, against fresh plans with today's inputs."""

from dataclasses import replace

import pytest

import landalloc_core as la
from histories import path_of, using, write_inputs
from landalloc.config.components import Catalogue
from landalloc.config.library import Library
from landalloc.model.specs import Component, UserCode, UserFile
from landalloc.storage.agenda import Agenda, read_agenda, versions_in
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
    assert with_versions_kept(first, run, versions) is first
    today = plan(write_inputs(mine, {"mechanism": 1}, idle=1), "mechanism", "valuation", more="n=4")
    kept = with_versions_kept(today, run, versions)
    assert kept.grid.axes.valuation == first.grid.axes.valuation != today.grid.axes.valuation
    assert kept.grid.axes.mechanism == today.grid.axes.mechanism != first.grid.axes.mechanism
    assert after(run, plain(mine)) == fresh(PLAIN, kept)
    assert with_versions_kept(today, run, {}) is today


def test_an_input_that_is_gone_or_broken_leaves_its_grid_as_it_was(mine, run):
    before, said = plan(mine, "mechanism", "friends"), []
    begun(run, *before.grid.blocks)
    path_of(mine, "friends").write_text("buyer,friend\na\x00")
    assert after(run, PLAIN, said.append) == fresh(PLAIN, before)
    (sentence,) = said
    assert sentence.startswith("cannot tell whether friends.csv has changed")
    path_of(mine, "friends").unlink()
    assert after(run, PLAIN) == fresh(PLAIN, before)
    (mine / "mine.py").write_text("1 / 0\ndef own_mechanism(instance, rng): ...")
    with pytest.raises(la.InputError, match="ZeroDivisionError"):
        after(run, plain(mine))


def test_a_grid_that_no_longer_fits_is_given_up_with_one_warning(mine, run):
    (small,), said = plan(mine, "friends", more="n=2").grid.blocks, []
    begun(run, small, small._replace(axes=small.axes._replace(seed=[7])), block(n=[9]))
    write_inputs(mine, {"friends": 2})
    assert after(run, PLAIN, said.append)[0] == set(planned(block(n=[4, 9])))
    (sentence,) = said
    assert "no longer planned: friends.csv has 4 people" in sentence


def test_each_way_of_reading_a_file_keeps_its_grid_and_its_place_of_origin(run):
    def reading(digest, origin, **axes):
        return block(graph=[Component("map.csv", source=UserFile(digest, origin=origin))], **axes)

    earlier = [reading(digest, {"map": [digest]}, n=[int(digest)]) for digest in "23"]
    sweep = sweep_of(reading("2", {"map": ["moved"]}), reading("3", None))
    rows, versions = after(begun(run, *earlier), sweep)
    assert rows == set(planned(*earlier, *sweep.grid.blocks))
    assert [one.origin["map"] for one in versions["graph", "map.csv"]] == [["moved"], ["3"]]


def test_a_search_and_a_sweep_give_up_each_others_grids(run):
    search = plan_sweep(["n=3", "phi=2", "mechanism=rsd"], None, search=True)
    own = block(mechanism=[Component("own", source=UserCode("1"))])
    earlier = Agenda([own, *search.grid.blocks], {})
    assert todays_agenda(PLAIN, run, earlier, pytest.fail).blocks == [*PLAIN.grid.blocks, own]
    assert todays_agenda(search, run, earlier, pytest.fail).blocks == [*search.grid.blocks] * 2
