import random

import pytest

from landalloc.storage.schema import table_of
from landalloc.tasks.packed_rows import PackedRows

CHOICES = {
    "graph": ["a", "b", None],
    "ratio": [0.0, 0.5, None],
    "n": [1, 2],
    "optimum_proven": [True, False, None],
}


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_rows_arrive_as_they_were_sent(seed):
    chance = random.Random(seed)
    options = {
        name: chance.sample(values, chance.choice([1, 2])) for name, values in CHOICES.items()
    }
    count = chance.choice([1, 2, 3, 64, 4096, 4097])
    rows = table_of(
        [{name: chance.choice(values) for name, values in options.items()} for _ in range(count)],
        "results",
    )
    for sent in (rows, rows.select(list(CHOICES)[:1]), rows.slice(count // 2)):
        assert PackedRows.of(sent).table().equals(sent)


def test_a_row_that_holds_a_large_instance_arrives():
    rows = table_of([{"instance_json": "0, " * 10**6}], "results")
    assert PackedRows.of(rows).table().equals(rows)
