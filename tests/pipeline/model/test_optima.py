"""Known optima, against a dictionary by replicate and φ."""

import numpy as np
import pytest

from landalloc.model.optima import SOLVED_RECORD, KnownOptima, Solved


@pytest.mark.parametrize("seed", range(3))
def test_each_replicate_keeps_its_own_optima_however_the_range_is_cut(seed):
    rng = np.random.default_rng(seed)
    arrays = {0.5: np.zeros(5, SOLVED_RECORD), 2.0: np.zeros(9, SOLVED_RECORD)}
    expected = [{} for _ in range(12)]
    for phi, array in arrays.items():
        for k in np.flatnonzero(rng.random(len(array)) < 0.7):
            solved = Solved(rng.random(), 1 + rng.random(), bool(k % 2), rng.bytes(8).hex())
            array[k] = expected[k][phi] = solved
    known = KnownOptima(arrays)
    for replicates in (range(12), range(2, 11), range(3, 7), range(4, 6)):
        known = known.within(replicates)
        assert [known.of(k) for k in replicates] == [expected[k] for k in replicates]
        assert all(len(array) <= len(replicates) for array in known.by_phi.values())


def test_the_optima_of_a_single_replicate_come_back_to_the_last_digit():
    solved = {0.5: Solved(1 / 3, 2 / 3, False, "0123456789abcdef"), 2.0: Solved(3, 3, True, "f")}
    known = KnownOptima.single(6, solved)
    assert (known.of(6), known.of(7), KnownOptima().of(0)) == (solved, {}, {})
