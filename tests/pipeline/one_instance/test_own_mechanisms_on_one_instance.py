"""allocate, audit and compare with --config-dir."""

import json

import pytest

import landalloc_core as la
from histories import command
from processes import write_config
from support import ROOT

VILLAGE = ROOT / "examples/paper/choose_together.json"
CODE = """
def lot(instance, rng, shift=0):
    return (rng.permutation(instance.m) + shift) % instance.m
optimum = many = lot
def broken(instance, rng):
    return 1 / 0
"""


@pytest.fixture
def mine(tmp_path):
    return write_config(
        tmp_path / "mine", CODE, lot="_bound_: 0.25", optimum="", many="shift: [0, 1]"
    )


def test_a_draw_is_the_functions_own_and_its_page_says_how_to_repeat_it(mine, tmp_path, capsys):
    flags = ["--config-dir", mine, "--seed", 7]
    command("allocate", VILLAGE, "--mechanism", "lot", *flags, "--format", "json")
    expected = la.allocate(la.read_instance(VILLAGE), lambda one, rng: rng.permutation(3), 7)
    assert json.loads(capsys.readouterr().out)["plots"] == list(expected.plots)
    command("allocate", VILLAGE, "--mechanism", "optimum", *flags, "-o", tmp_path / "draw.html")
    assert capsys.readouterr().out.startswith("optimum (yours), ties=random")
    assert "--mechanism optimum --config-dir mine --seed 7" in (tmp_path / "draw.html").read_text()
    command("allocate", VILLAGE, "--mechanism", "On-CA-RSD", *flags)
    assert capsys.readouterr().out.startswith("on_ca_rsd, ")


def test_compare_sets_hers_first_and_calls_her_bound_conjectured(mine, capsys):
    command("compare", VILLAGE, "--config-dir", mine, "--trials", 30, "--format", "json")
    results = json.loads(capsys.readouterr().out)["mechanisms"]
    hers = {one["mechanism"]: one["bound"] for one in results if one["yours"]}
    assert hers == {
        "optimum (yours)": None,
        "lot": 0.25,
        "many (shift=0)": None,
        "many (shift=1)": None,
    }
    assert len(results) == len(la.MECHANISMS) + 4
    command("compare", VILLAGE, "--config-dir", mine, "--trials", 30)
    assert "The bound of lot is conjectured." in capsys.readouterr().out


@pytest.mark.parametrize("action", ["allocate", "audit"])
def test_her_mistakes_get_one_line(mine, action, capsys):
    write_config(mine, CODE, broken="")
    for name, message in {
        "broken": "error: mine.py, line 6 raised ZeroDivisionError: division by zero",
        "many": "lists several values for a parameter; keep one",
        "lott": "did you mean 'lot'",
    }.items():
        command(action, VILLAGE, "--mechanism", name, "--config-dir", mine, expect=2)
        assert message in capsys.readouterr().err
