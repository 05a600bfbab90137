import pandas as pd
import pytest

from landalloc.render.table import Table
from landalloc.report.chosen_table import spread


@pytest.mark.parametrize("name", ["graph_low", "graph_high", "graph_utility", "graph_dolphin"])
def test_a_setting_is_shown_whatever_it_is_called(name):
    frame = pd.DataFrame({name: [0.5, 2], "mean": 0.25, "from": 0.125, "to": 0.375})
    table = Table("t", "T", frame, [name], intervals={"from": "to"})
    assert table.entries()[0][:2] == [
        [name.replace("_", " "), "mean", "95% interval"],
        ["0.5", "0.250", "0.125 to 0.375"],
    ]
    assert spread(table, [name], "mean").entries()[0][0] == [f"{name}=0.5", f"{name}=2"]


def test_a_mechanism_heads_its_column_whatever_it_is_called():
    names = ["aim_low", "failed", "n", "phi", "sky_high", "verdict"]
    table = Table(
        "t", "T", pd.DataFrame({"n": 5, "mechanism": names, "mean": 0.0}), ["n", "mechanism"]
    )
    heading, row = spread(table, ["mechanism"], None).entries()[0]
    assert heading == ["n", *("mechanism=n" if name == "n" else name for name in names)]
    assert row == ["5", *["0.000"] * 6]


def test_no_two_columns_share_a_heading():
    frame = pd.DataFrame({"ties": ["first"], "tied": 3, "mean": 0.5, "mean_ratio": 0.25})
    table = Table("t", "T", frame, ["ties"])
    assert table.entries()[0][0] == ["ties", "tied", "mean", "mean (2)"]
    assert table.csv().startswith("ties,tied,mean,mean_ratio\n")
    namesakes = pd.DataFrame({"n": 5, "mechanism": ["rsd_star", "RSD*"], "mean": [0.25, 0.5]})
    wide = spread(Table("t", "T", namesakes, ["n", "mechanism"]), ["mechanism"], None)
    assert wide.entries()[0] == [["n", "RSD*", "RSD* (2)"], ["5", "0.500", "0.250"]]


def test_latex_turns_the_counts_after_a_figure_into_footnotes():
    counts = {"inconclusive": [6, 2, 0], "skipped": [0, 3, 0]}
    frame = pd.DataFrame({"graph": "a ?1", "n": [4, 5, 6], "mean": 0.817} | counts)
    latex = spread(Table("t", "T", frame, ["graph", "n"]), ["n"], None).latex()
    marked = r"0.817\rlap{\textsuperscript{a}} & 0.817\rlap{\textsuperscript{a,b}} & 0.817 \\"
    assert f"a ?1 & {marked}" in latex
    assert r"{a}\,Inconclusive rows: 2 to 6 in each.}" in latex
    assert r"{b}\,Skipped rows: 3.}" in latex
