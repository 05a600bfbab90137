"""The user's own friendships, from a function or a file."""

import networkx as nx
import pytest

import landalloc
import landalloc_core as la
from config_folders import write
from landalloc.cli import main
from support import ROOT, rows_of, small_sweep

TINY = ["graph=grid", "mechanism=rsd", "instances=2", "trials=5", "cluster=inline"]
CODE = """
def neighbours(n, fraction, weight):
    return [(k, k + 1, weight, 0) for k in range(int(fraction * n) - 1)]
def one_pair(n, rng):
    return [(0, n - 1)]
def nonsense(n):
    return 7
"""


def instance_of(run, row, *flags):
    path = run / "one.json"
    assert main(["instance", row.instance_id, "--run", str(run), "-o", str(path), *flags]) == 0
    return la.read_instance(path)


@pytest.mark.slow
def test_functions_and_networkx_make_friendships(tmp_path):
    files = {
        "friendship/ring": "_target_: networkx.cycle_graph",
        "friendship/cubic": "_target_: networkx.random_regular_graph\nd: 3",
        "friendship/bull": "_target_: networkx.bull_graph",
        "friendship/row": "_target_: mine.neighbours\nweight: 0.5",
        "friendship/pair": "_target_: mine.one_pair",
    }
    folder, run = write(tmp_path / "mine", files | {"mine.py": CODE}), tmp_path / "run"
    grid = "friendship=ring,cubic,bull,row,pair friend_fraction=0.7,1"
    rows = rows_of(small_sweep(run, grid, folder)).fillna({"friend_fraction": -1})
    assert set(rows.status) == {"ok"}
    assert rows.groupby(["friendship", "friend_fraction"]).friendships.mean().to_dict() == {
        ("bull", -1): 5,
        **{("cubic", 0.7): 6, ("cubic", 1): 9, ("pair", 0.7): 1, ("pair", 1): 1},
        **{("ring", 0.7): 4, ("ring", 1): 6, ("row", 0.7): 3, ("row", 1): 5},
    }
    row = rows.query("friendship == 'row' and friend_fraction == 0.7").iloc[0]
    friends = instance_of(run, row, "--config-dir", str(folder)).friends
    assert friends == ((0, 1, 1, 0), (1, 2, 1, 0), (2, 3, 1, 0))


def test_a_network_that_cannot_be_used_says_why(tmp_path):
    folder = ROOT / "examples/own_code"
    rows = rows_of(small_sweep(tmp_path / "a", "friendship=karate", folder))
    assert set(rows.reason) == {"the network has 34 people, more than n = 6; raise n"}
    with pytest.raises(la.InputError, match="friend_fraction has no effect on karate"):
        small_sweep(tmp_path / "b", "friendship=karate friend_fraction=0.5", folder)
    folder = write(tmp_path, {"friendship/odd": "_target_: mine.nonsense", "mine.py": CODE})
    with pytest.warns(UserWarning, match="3 rows failed"):
        rows = rows_of(small_sweep(tmp_path / "c", "friendship=odd", folder))
    assert rows.reason.str.contains("a list of pairs, not 7").all()


@pytest.mark.parametrize(
    ("name", "text", "overrides", "n", "weights"),
    [
        ("list.txt", "1 2\n2 3\n3 4\n", ["phi=3"], 4, [3] * 6),
        ("list.csv", "from,to\nAl,Bo\nBo,Al\nBo,Cy\nCy,Bo\n", ["n=5", "phi=3"], 5, [3] * 4),
        ("list.csv", "buyer,friend,phi\nAnn,Bo,1\nBo,Ann,2\n", [], 2, [1, 2]),
        ("list.csv", "buyer,friend,phi\nAnn,Bo,1\nBo,Ann,2\n", ["phi=3"], 2, [3, 3]),
        ("net.graphml", "".join(nx.generate_graphml(nx.star_graph(3))), ["phi=3"], 4, [3] * 6),
    ],
)
@pytest.mark.slow
def test_a_file_of_friends_is_swept_and_rebuilt(tmp_path, name, text, overrides, n, weights):
    (file := tmp_path / name).write_text(text)
    run = landalloc.sweep(
        f"files.friends={file}", *TINY, *overrides, out=tmp_path / "run", report=False
    )
    file.unlink()
    rows = rows_of(run)
    instance = instance_of(run, rows.iloc[0])
    assert (instance.n, [phi for f in instance.friends for phi in f[2:]]) == (n, weights)
    assert list(rows.phi) == [sum(weights) / len(weights)] * 2


@pytest.mark.slow
def test_friends_are_joined_to_values_by_name(tmp_path, capsys):
    values, friends, run = tmp_path / "values.csv", tmp_path / "friends.csv", tmp_path / "run"
    values.write_text("buyer,A,B,C\nAnn,1,0,0\nBo,0,1,0\nCy,0,0,1\n")
    friends.write_text("buyer,friend\nCy,Ann\n")
    words = ["sweep", *TINY, "phi=1", "--friends", str(friends), "--out", str(run)]
    assert main([*words, "n=1"]) == 2
    assert "friends.csv has 2 people, more than n = 1" in capsys.readouterr().err
    assert main([*words, "--values", str(values)]) == 0
    assert "each row stands for both" in capsys.readouterr().err
    assert instance_of(run, rows_of(run).iloc[0]).friends == ((0, 2, 1, 1),)
    friends.write_text("buyer,friend\nCy,Anne\n")
    assert main([*words, "--values", str(values)]) == 2
    assert "did you mean 'Ann'" in capsys.readouterr().err
