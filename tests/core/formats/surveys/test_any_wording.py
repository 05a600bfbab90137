"""A change that keeps a sheet's meaning gives the same instance or a refusal, never another."""

import csv
import random
from collections import Counter
from contextlib import suppress

import networkx as nx
import openpyxl
import pytest

import landalloc_core as la
from landalloc_core.formats import Importer, Unsettled

BUYERS = ["Ilse", "Joao", "Kemal", "Na"]
FRIENDS = ["Joao", "Ilse", "Na", "Kemal"]
NAMED, NUMBERED = ["Brook", "Copse", "Dell", "Ford", "Glen"], ["1", "2", "3", "4", "5"]
LAYOUTS = ["table", "grid", "turned", "rows", "choices", "ranking", "ticks"]
CHANGES = ["reorder", "rename", "rename", "column", "column", "column", "sheet", "row"]
OTHER_WORDS = {
    "Name": ["Your name", "Nom", "Wer bist du?", "Household", "Name of the gardener"],
    "Friend": [
        "Who would you like next door?",
        "Preferred neighbour",
        "Wunschnachbar",
        "Who would you like beside you? Leave empty if you don't mind",
    ],
    "Ranking": ["Put the plots in order", "Reihenfolge", "Which plots do you want (best first)?"],
    "Tick the plots you like": ["Preferred plots (tick all that apply)", "Parcelles"],
    "Plot": ["Parcel", "Parzelle", "Plot no."],
    "Score": ["Points", "Value", "Punkte"],
    "Choice": ["Voeux", "Preference", "Option", "Aleph_"],
    "Rate": ["How much do you like each plot?", "Bewertung", "Rate each (0 = not at all)"],
}


def clean(layout, plots, rng):
    """Return the columns of a clean sheet, each with its heading first, and its scale."""
    orders = [rng.sample(plots, len(plots)) for _ in BUYERS]
    scores = [[rng.randrange(11) for _ in plots] for _ in BUYERS]
    people = [["Name", *BUYERS], ["Friend", *FRIENDS]]
    if layout in ("table", "grid"):
        headings = plots if layout == "table" else [f"Rate [{plot}]" for plot in plots]
        return people + [list(column) for column in zip(headings, *scores)], "0-10"
    if layout == "turned":
        return [["Plot", *plots]] + [[name, *row] for name, row in zip(BUYERS, scores)], "0-10"
    if layout == "rows":
        rows = [(name, *one) for name, row in zip(BUYERS, scores) for one in zip(plots, row)]
        return [list(column) for column in zip(("Name", "Plot", "Score"), *rows)], "0-10"
    if layout == "choices":
        headings = [f"Choice {place + 1}" for place in range(len(plots))]
        return people + [list(column) for column in zip(headings, *orders)], "ranks"
    if layout == "ranking":
        return [*people, ["Ranking", *map(";".join, orders)]], "ranks"
    ticked = [";".join(plots[k : k + 3]) for k in (0, 1, 2, 0)]
    return [*people, ["Tick the plots you like", *ticked]], None


def decoy(rows, plots, has_a_map, rng):
    def column(headings, cell):
        return [rng.choice(headings), *(cell(row) for row in range(rows))]

    kinds = [
        (["Timestamp", "Zeitstempel"], lambda row: f"2026-03-01 10:{row:02}:00"),
        (["Comments", "Anything else?", "Sonstiges"], lambda row: ["", "We have a dog"][row % 2]),
        (["Village", "Name of your partner"], lambda row: f"Otto{'abcdefghijklmnopqrst'[row]}"),
        (["Children", "How many sheds do you own?", "Priority"], lambda row: rng.randrange(1, 4)),
        (
            ["Cannot be next to", "Neighbour you dislike", "Who would you not like next door?"],
            lambda row: BUYERS[(row + 2) % 4],
        ),
        (
            ["Plots you would prefer to avoid", "Rank the worst plots", "Veto"],
            lambda row: "; ".join(rng.sample(plots, 2)),
        ),
        (["Facilities you need"], lambda row: ["Tap;Shed", "Shed;Fence"][row % 2]),
    ]
    # Only a map can tell a column of small numbers under a plain word from a plot.
    kinds += [(["Years", "Adults"], lambda row: rng.randrange(1, 4))] if has_a_map else []
    return column(*rng.choice(kinds))


def changed(changes, columns, layout, plots, has_a_map, rng):
    """Return a workbook's sheets after the changes."""
    columns, sheets, summary = [list(column) for column in columns], {}, False
    for change in changes:
        if change == "reorder":
            rng.shuffle(columns)
            order = rng.sample(range(1, len(columns[0])), len(columns[0]) - 1)
            columns = [[column[0], *(column[row] for row in order)] for column in columns]
        elif change == "rename":
            words = [word for word in OTHER_WORDS if any(c[0].startswith(word) for c in columns)]
            word = rng.choice(words)
            other = rng.choice(OTHER_WORDS[word])
            for column in columns:
                if column[0].startswith(word):
                    column[0] = column[0].replace(word, other, 1)
        elif change == "column":
            extra = decoy(len(columns[0]) - 1, plots, has_a_map or layout == "turned", rng)
            is_a_buyer = layout == "turned" and extra[0] in ("Years", "Adults", "Children")
            if not is_a_buyer:  # nothing could tell it from a buyer's scores
                columns.insert(rng.randrange(len(columns) + 1), extra)
        elif change == "sheet":
            last_year = [
                [column[0], *column[:0:-1]] if k else column for k, column in enumerate(columns)
            ]
            sheets[rng.choice(["Rankings 2025", "Old scores", "Sheet2"])] = list(zip(*last_year))
            if rng.random() < 0.5:
                title = rng.choice(["Not friends", "Pairs to split", "Repairs"])
                sheets = {title: [["buyer", "friend"], ["Ilse", "Na"], ["Na", "Ilse"]]}
        else:
            summary = True
    rows = [list(row) for row in zip(*columns)]
    if summary and layout in ("table", "grid"):
        word = rng.choice(["Average", "Durchschnitt", "Keskiarvo"])
        means = [
            sum(c[1:]) / 4 if isinstance(c[1], int) else word if set(c[1:]) == set(BUYERS) else ""
            for c in columns
        ]
        rows.insert(rng.choice([1, 3, 5, 5]), means)
    elif summary:
        rows.insert(0, ["Allotment survey, spring 2026"])
    return {"Form responses": rows} | sheets


def saved(sheets, folder):
    if len(sheets) == 1:
        with open(folder / "v.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(*sheets.values())
        return folder / "v.csv"
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "v.xlsx")
    return folder / "v.xlsx"


def by_name(found):
    names, plots = found.agents, found.plots
    return (
        {(names[i], plots[p]): found.values[i, p] for i in range(found.n) for p in range(found.m)},
        {(frozenset((names[i], names[j])), *weights) for i, j, *weights in found.friends},
    )


def outcomes(layout, seeds, folder):
    counts = Counter()
    for seed in seeds:
        rng = random.Random(f"{layout} {seed}")
        plots, has_a_map = rng.choice([NAMED, NUMBERED]), rng.random() < 0.5
        land = nx.path_graph(plots) if has_a_map else None
        columns, scale = clean(layout, plots, rng)
        file = saved({"": list(zip(*columns))}, folder)
        expected = by_name(Importer(scale=scale, phi=1).instance(file, land))
        changes = [rng.choice(CHANGES), *rng.choice([[], ["reorder"]])]
        sheets = changed(changes, columns, layout, plots, has_a_map, rng)
        file, options, outcome = saved(sheets, folder), {"scale": scale, "phi": 1}, "same"
        try:
            found = Importer(**options).instance(file, land)
        except la.InputError as error:
            outcome = "settled" if settles(error, file, land, options, expected) else "refused"
        else:
            assert by_name(found) == expected, (seed, has_a_map, sheets)
        counts[outcome] += 1
    return counts


def settles(error, file, land, options, expected):
    """Whether the first answers to the doubts give the right instance."""
    with suppress(la.InputError):
        if isinstance(error, Unsettled):
            return (
                by_name(Importer(**options | error.first_answers).instance(file, land)) == expected
            )
    return False


@pytest.mark.parametrize("seeds", [24, pytest.param(300, marks=pytest.mark.slow)])
def test_a_change_of_form_never_gives_another_instance(seeds, tmp_path):
    counts = {layout: outcomes(layout, range(seeds), tmp_path) for layout in LAYOUTS}
    assert all(one["same"] >= seeds / 4 >= one["refused"] for one in counts.values()), counts
    assert sum(one["same"] for one in counts.values()) > 0.6 * seeds * len(LAYOUTS), counts
