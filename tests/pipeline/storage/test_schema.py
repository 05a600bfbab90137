from typing import Annotated

import pytest

from landalloc.storage import schema
from landalloc.storage.schema import PARAMETERS, TABLES, table_of
from landalloc_core.generators.graphs import GRAPHS
from landalloc_core.generators.parameters import Parameter
from support import ROOT


def test_the_docs_name_every_column():
    page = (ROOT / "docs/results.md").read_text()
    columns = {column for table in TABLES.values() for column in table} - set(PARAMETERS)
    assert not [column for column in columns if f"`{column}`" not in page]


def test_a_misspelt_column_is_an_error():
    with pytest.raises(KeyError, match="no column raito"):
        table_of([{"ratio": 1.0}, {"raito": 1.0}], "results")


def clashes_with_a_column(m, rng, *, params: Annotated[int, Parameter(int, "")] = 0): ...
def clashes_with_another_type(m, rng, *, degree: Annotated[int, Parameter(int, "")] = 0): ...


@pytest.mark.parametrize("graph", [clashes_with_a_column, clashes_with_another_type])
def test_a_parameter_cannot_take_over_another_column(monkeypatch, graph):
    monkeypatch.setitem(GRAPHS, "new", graph)
    with pytest.raises(TypeError, match="rename it"):
        schema._parameter_columns()
