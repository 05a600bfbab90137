"""The units of work that a made-up run still needs, against plain sets of rows."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from landalloc.model.optima import Solved
from landalloc.storage.ledger import Ledger
from landalloc.storage.parts import parts
from landalloc.sweeps import missing
from landalloc.sweeps.missing import MissingResults, MissingTrials, missing_claims
from landalloc_core.analysis import CLAIMS
from made_up import FF_CT, ON_CA, RSD, block, key_of, planned, row_for, rows_for, store, sweep_of

BLOCKS = [
    block(n=[3, 4, 5], seed=[1, 2], phi=[2.0, 0.5], mechanism=[RSD, ON_CA], instances=[3]),
    block(n=[4, 5, 6], instances=[6]),
]
WIDER = block(n=[3, 4, 6], phi=[0.5, 1.0, 2.0], mechanism=[RSD, ON_CA, FF_CT], instances=[7])


def lacking(run, *blocks, **options):
    sweep = sweep_of(*blocks, **options)
    return MissingResults(sweep.grid, sweep.config.options, Ledger(parts(run / "results")))


def rows_in(units):
    return Counter((u.scenario, cell, k) for u in units for cell in u.cells for k in u.replicates)


def solved(scenario, cell, replicate):
    best = 100 * scenario.n + 10 * replicate + cell.phi
    return Solved(best, best + 1, False, str(best))


@pytest.mark.parametrize(("seed", "share"), [(0, 0.03), (1, 0.1), (2, 0.5), (3, 0.9)])
def test_each_row_that_is_not_done_is_in_one_unit_with_any_stored_optimum(tmp_path, seed, share):
    rng = np.random.default_rng(seed)
    held = {
        specs: rng.choice(["ok", "ok", "skipped", "failed"])
        for specs in planned(WIDER)
        if rng.random() < share
    }
    store(tmp_path, [row_for(*one, status=held[one], **solved(*one)._asdict()) for one in held])
    done = {specs for specs in held if held[specs] != "failed"}
    optima = {(s, cell.phi, k): solved(s, cell, k) for s, cell, k in done}
    work = lacking(tmp_path, *BLOCKS, time_limit=7)
    units, expected = list(work), set(planned(*BLOCKS)) - done
    assert (rows_in(units), work.rows) == (Counter(expected), len(expected))
    for unit in units:
        phis = [cell.phi for cell in unit.cells]
        assert phis == sorted(phis) and unit.options.time_limit == 7
        for phi, k in ((phi, k) for phi in phis for k in unit.replicates):
            assert unit.known.of(k).get(phi) == optima.get((unit.scenario, phi, k))


def test_optima_are_read_only_if_a_replicate_is_partly_done(tmp_path, monkeypatch):
    rows = rows_for(block(instances=[5]))
    store(tmp_path, rows[:2] + rows[4:])
    monkeypatch.setattr(Ledger, "optima", lambda *_: pytest.fail("the optima were read"))
    units = lacking(tmp_path, block(instances=[9]))
    assert [unit.replicates for unit in units] == [range(2, 4), range(5, 9)]


@pytest.mark.parametrize("time_limit", [None, 1e-4])
def test_the_estimate_is_that_of_the_units(tmp_path, time_limit):
    whole = block(n=[3, 20, 30], seed=[1, 2], phi=[0.5, 1.0, 2.0], mechanism=[RSD, ON_CA])
    store(tmp_path, rows_for(block(n=[3], phi=[0.5], mechanism=[RSD, ON_CA])))
    store(tmp_path, rows_for(block(n=[20], phi=[0.5, 1.0, 2.0], mechanism=[RSD])))
    work = lacking(tmp_path, whole, block(n=[30], seed=[3], instances=[5]), time_limit=time_limit)
    assert work.estimate == pytest.approx(sum(unit.estimate for unit in work))
    assert (len(list(work)), work.rows) == (7, 6 * 12 + 5 - 4 - 6)


@pytest.mark.parametrize(
    ("n", "time_limit", "share", "sizes"),
    [
        (4, None, 1, [8]),
        (4, None, 0.7, [4, 4]),
        (4, None, 0.4, [2, 2, 2, 2]),
        (4, None, 0, [1] * 8),
        (200, None, 0, [4, 4]),
        (200, 0.01, 0, [1] * 8),
    ],
)
def test_a_long_replicate_is_cut_by_phi_and_further_only_if_its_optimum_is_cheap(
    tmp_path, monkeypatch, n, time_limit, share, sizes
):
    grid = block(n=[n], phi=[2.0, 0.5], trials=[10**6 + k for k in range(4)])
    monkeypatch.setattr(missing, "SPLIT_ABOVE_SECONDS", np.inf)
    (whole,) = lacking(tmp_path, grid, time_limit=time_limit)
    monkeypatch.setattr(missing, "SPLIT_ABOVE_SECONDS", share * whole.seconds_each)
    units = list(lacking(tmp_path, grid, time_limit=time_limit))
    assert [len(unit.cells) for unit in units] == sizes
    assert rows_in(units) == Counter(planned(grid))


@pytest.mark.parametrize("seed", range(3))
def test_each_trial_of_a_played_row_is_kept_once_in_units_of_a_bounded_size(
    tmp_path, monkeypatch, seed
):
    monkeypatch.setattr(missing, "STRETCH", 8)
    rng = np.random.default_rng(seed)
    wider = block(n=[3, 4], phi=[0.5, 2.0], mechanism=[RSD, ON_CA], instances=[5])
    rows = {
        specs: row_for(*specs, trials=int(rng.choice([0, 1, 1, 2, 3, 8, 9, 20])), status=status)
        for specs in planned(wider)
        if (status := rng.choice(["ok", "ok", "ok", "skipped", None]))
    }
    played = {specs: row["trials"] for specs, row in rows.items() if row["status"] == "ok"}
    kept = {
        (specs, trial)
        for specs, trials in played.items()
        for first in range(0, trials, 8)
        if rng.random() < 0.3
        for trial in range(first, min(first + 8, trials))
    }
    store(tmp_path, list(rows.values()))
    names = "cell_id", "replicate", "trial"
    store(tmp_path, [dict(zip(names, (*key_of(rows[one]), t))) for one, t in kept], "trials")
    work = MissingTrials(sweep_of(*BLOCKS).grid, tmp_path)
    units = list(work)
    expected = {(one, t) for one in planned(*BLOCKS) for t in range(played.get(one, 0))} - kept
    assert Counter(expected) == Counter(
        ((unit.scenario, cell, unit.number), trial)
        for unit in units
        for cell, first, end in unit.stretches
        for trial in range(first, end)
    )
    assert work.rows == len(expected)
    assert work.estimate == pytest.approx(sum(unit.estimate for unit in units))
    for unit, following in pairwise(units):
        assert all(first % 8 == 0 < end - first <= 8 for _, first, end in unit.stretches)
        is_the_last = (unit.scenario, unit.number) != (following.scenario, following.number)
        assert (1 if is_the_last else 4) <= unit.size < 12


def test_each_claim_that_is_not_stored_is_tried_with_the_sweeps_seed(tmp_path):
    store(tmp_path, [{"number": 2}, {"number": 4}], "claims")
    units = missing_claims(tmp_path, 7)
    assert [unit.number for unit in units] == [1, 3, *range(5, len(CLAIMS) + 1)]
    assert {unit.seed for unit in units} == {7}
