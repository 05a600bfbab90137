"""What the import cannot settle is asked once, and the command that it prints settles it."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc.config.named_files import FileReader
from landalloc.model.user_files import contents
from landalloc_core.formats import Importer, waiting_places
from support import ROOT

FILES = ROOT / "tests/core/formats/real_files"
TEN, RANKS = "--map map.geojson --scale 0-10", "--map map.geojson --scale ranks"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code, capsys.readouterr()
        printed = capsys.readouterr()
        return printed.err if code else " ".join(printed.out.split())

    return run


def offered(message):
    return message.splitlines()[-1].strip().removeprefix("landalloc ")


def by_name(agents, plots, values):
    return {(agent, plot): v for agent, row in zip(agents, values) for plot, v in zip(plots, row)}


@pytest.mark.parametrize(
    ("number", "flags", "is_refused"),
    [
        (24, f"{TEN} --phi 0.5", True),
        (25, RANKS, True),
        (27, "--scale ranks", False),
        (28, RANKS, False),
        (29, f"{TEN} --keep-last", True),
        (30, "--map map.geojson", False),
        (31, f"{TEN} --phi 0.5", True),
        (32, "--scale ranks", True),
        (35, "--scale ranks", True),
        (36, TEN, True),
        (37, RANKS, False),
        (39, "--phi 1 --mutual", False),
        (40, "--scale borda", False),
    ],
)
def test_real_files(command, number, flags, is_refused):
    shutil.copytree(*FILES.glob(f"{number}-*"), ".", dirs_exist_ok=True)
    right = json.loads(Path("right.json").read_text())
    (values,) = (file for file in Path().iterdir() if "json" not in file.suffix)
    line = f"import {values} {flags} -o out.json"
    if is_refused:
        message = command(line, code=2)
        assert right["or_refused_naming"] in message
        line = offered(message)
    command(line)
    found = la.read_instance("out.json")
    agents, plots = right.get("agents", found.agents), right.get("plots", found.plots)
    assert (sorted(found.agents), sorted(found.plots)) == (sorted(agents), sorted(plots))
    if "values" in right:
        expected = pytest.approx(by_name(agents, plots, right["values"]))
        assert by_name(found.agents, found.plots, found.values) == expected
    pairs = [[found.agents[i], found.agents[j], *weights] for i, j, *weights in found.friends]
    assert pairs == right.get("friends", [])


MUDDLED = """Name,1st choice,2nd choice,Who would you like next door?,"-Don't, a = $HOME",Priority
Ilse,Brook,Brook,Joao,Kemal,1
Joao,Dell,Brook,,,2
Kemal,Dell,Dell,,Ilse,1
"""


def test_every_doubt_comes_at_once_and_one_command_settles_them(command):
    Path("v.csv").write_text(MUDDLED)
    message = command("import v.csv -o v.json", code=2)
    assert message.startswith("error: 6 things")
    assert "row 2 (Ilse: Brook), row 4 (Kemal: Dell)" in message
    summary = command(offered(message))
    assert "Ilse likes plot Brook most, and plot Dell least. Ilse wants Joao next door." in summary
    assert "outside the model, so no draw heeds the columns" in summary
    assert "'Priority'" in summary.partition("no draw heeds")[2]
    found = la.read_instance("v.json")
    assert found.values.tolist() == [[1, 0.1, 0], [0.1, 1, 0], [0.1, 1, 0]]
    assert found.friends == ((0, 1, 0.45, 0),)


def test_a_sweep_is_told_the_keys_that_settle_its_doubts(command):
    Path("v.csv").write_text('Name,Ranking,Notes,"Veto, ""if any"""\nA,p;q,,q\nB,q;p,,p\nC,p;p,,\n')
    line = "sweep --dry-run mechanism=rsd files.values=v.csv --scale ranks files.column=Notes=none"
    keys = offered(command(line, code=2))
    assert "Notes=none" in keys
    assert "waiting_list=true" in keys
    command(f"{line.rpartition(' ')[0]} {keys}")


def test_a_sweeps_friends_take_roles_and_shrink_with_a_waiting_list(command):
    Path("v.csv").write_text("Name,P,Q\nA,1,0\nB,0,1\nC,1,1\n")
    Path("f.csv").write_text("buyer,friend,phi,Foe\nA,B,2,C\nB,A,1,C\n")
    files = {"values": [Path("v.csv")], "friends": [Path("f.csv")], "waiting_list": True}
    with pytest.raises(la.InputError, match=r'files.column=\["Foe=none"\]'):
        FileReader().components(files)
    (part,) = FileReader().components(files | {"column": "Foe=none"})["friendship"]
    assert contents(part.source).friends == ((0, 1, 1.8, 0.9),)


def test_a_command_is_not_completed_with_a_guess_at_a_negated_question(command):
    Path("v.csv").write_text("Name,Plots to avoid\nIlse,A;B\nJoao,B;A\n")
    message = command("import v.csv --scale ranks", code=2)
    assert "--column 'Plots to avoid=list'" in message
    assert offered(message).endswith("'Plots to avoid=none'")


@pytest.mark.parametrize("heading", ["Conflicts", "Nicht neben", "Friend you fell out with"])
def test_the_printed_command_never_makes_friends_of_an_unknown_question(command, heading):
    Path("v.csv").write_text(f"Name,A,B,{heading}\nIlse,1,0,Joao\nJoao,0,1,Ilse\n")
    command(offered(command("import v.csv --phi 1 -o v.json", code=2)))
    assert la.read_instance("v.json").friends == ()


@pytest.mark.parametrize(
    ("text", "flags", "plots"),
    [
        ("Name,1,2,3,Veto\nIlse,9,4,1,3\nJoao,2,8,5,1\n", "--scale 0-10", "1 2 3"),
        ("Plot,Ilse,Joao,Mittel\nA,9,2,5.5\nB,4,8,6\nC,1,5,3\n", "--scale 0-10", "A B C"),
        ("Plot,Ilse,Joao,Shades\nA,1,0,B\nB,0,1,C\nC,1,1,\n", "", "A B C"),
        ("Nombre,Primera,Segunda\nIlse,A,B\nJoao,B,C\n", "--scale ranks", "A B C"),
        ("Name,Tick the plots you like least\nIlse,A;B\nJoao,B;C\n", "", "A B C"),
    ],
)
def test_what_no_heading_vouches_for_is_asked(command, text, flags, plots):
    Path("v.csv").write_text(text)
    command(offered(command(f"import v.csv {flags} -o v.json", code=2)))
    found = la.read_instance("v.json")
    assert (found.agents, found.plots) == (("Ilse", "Joao"), tuple(plots.split()))


def test_two_plots_and_a_waiting_list_are_no_rows_of_buyer_plot_and_value(command):
    Path("v.csv").write_text("Name,1,2\nIlse,1,2\nJoao,2,1\nKemal,1,2\n")
    command("import v.csv --scale ranks --waiting-list -o v.json")
    assert la.read_instance("v.json").agents == ("Ilse", "Joao", "Kemal")


def test_a_waiting_place_is_worse_than_any_plot_and_plots_compare_as_before(command):
    shutil.copy(*FILES.glob("24-*/map.geojson"), ".")
    scores = np.random.default_rng(0).integers(0, 4, (6, 4))
    rows = [f"B{k},{','.join(map(str, row))},B{k ^ 1}\n" for k, row in enumerate(scores)]
    header = "Name,Brook,Copse,Dell,Ford,friend\n"
    Path("all.csv").write_text(header + "".join(rows))
    Path("few.csv").write_text(header + "".join(rows[:4]))
    options = {"scale": "0-3", "phi": 0.7, "waiting_list": True}
    full, few = (Importer(**options).instance(f, "map.geojson") for f in ("all.csv", "few.csv"))
    assert few == Importer(scale="0-3", phi=0.7).instance("few.csv", "map.geojson")
    la.write_instance(full, "full.json")
    assert (waiting_places(la.read_instance("full.json")), waiting_places(few)) == ({4, 5}, set())
    assert full.values[:, 4:].max() == 0 < full.values[:, :4].min()
    for plots in ([0, 1, 2, 3], [3, 0, 2, 1], [0, 2, 1, 3]):
        shifted = full.utilities([*plots, 4, 5])
        assert shifted == pytest.approx([*(0.1 + 0.9 * few.utilities(plots)), 0, 0])


def test_sheets_and_lists_of_friends_take_roles_too(command):
    book = openpyxl.Workbook()
    book.active.title = "Answers"
    sheets = {
        "Answers": [["Name", "A", "B", "C"], ["Ilse", 1, 0, 0], ["Joao", 0, 1, 0], ["Na", 0, 1, 1]],
        "Wishes": [["Name", "With", "Without"], ["Ilse", "Joao", "Na"], ["Joao", "Ilse"]],
    }
    for title, rows in sheets.items():
        for row in rows:
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save("v.xlsx")
    line = "import v.xlsx --phi 1 -o v.json --sheet Answers"
    assert "--sheet Wishes=friends" in command(line, code=2)
    line += " --sheet Wishes=friends"
    assert "--column Without=none" in command(line, code=2)
    command(f"{line} --column Without=none --column With=friend")
    assert la.read_instance("v.json").friends == ((0, 1, 1, 1),)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column A", "needs NAME=ROLE"),
        ("--column A=frend", "did you mean 'friend'"),
        ("--column Nam=buyer", "did you mean 'Name'"),
        ("--column A=choice --column B=list", "cannot have columns with the role"),
        ("--column A=choice --layout table", "cannot have columns with the role choice"),
        ("--column A=phi", "none names a friend"),
        ("--sheet Answers", "none of the files is a workbook"),
        ("--row 9=none", "nothing in that row"),
        ("--row Ilse=none", "needs a row's number"),
    ],
)
def test_a_role_that_cannot_be_given_is_never_ignored(command, flags, message):
    Path("v.csv").write_text("Name,A,B\nIlse,1,0\n")
    assert message in command(f"import v.csv {flags}", code=2)
