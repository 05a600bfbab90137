import csv

from landalloc.report.statistics.tables import Tables
from made_up_results import database, grid, row


def test_ties_are_counted_as_tied_and_the_csv_repeats_them_last_as_draws():
    ratios = [0.9, 0.5, 0.5, 0.5, 0.1, 0.1]
    rows = [row(ratio, mechanism="a", replicate=number) for number, ratio in enumerate(ratios)]
    table = Tables(database(rows + grid(mechanism="b", replicate=list(range(6))))).comparisons()
    assert table.frame[["wins", "tied", "losses"]].to_numpy().tolist() == [[1, 3, 2]]
    (line,) = csv.DictReader(table.csv().splitlines())
    assert list(line) == [*table.frame, "draws"]
    assert line["tied"] == line["draws"] == "3"
    for text in (table.terminal(), table.markdown(), table.latex()):
        assert "tied" in text and "draws" not in text
