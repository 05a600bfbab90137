"""Functions that are given as objects, as from a notebook or a script."""

import pickle
import subprocess
import sys
import threading

import pytest
from pandas.testing import assert_frame_equal

import landalloc
import landalloc_core as la
from histories import BASE, command, read
from landalloc.model.user_code import code_of_function, load_function
from landalloc.storage.manifest import read_manifest

SESSION = """
import functools, math, xml.dom.minidom
import numpy as np
import beside
from beside import twice as double
from dataclasses import dataclass

STEP, TABLE, WEIGHTS, NAMES = 2, {"a": [1, (2.5, None)]}, np.arange(3.0), {"x"}
x = rng = __import__("threading").Lock()  # These cannot travel, and are used only as local names.

@functools.cache
def fibonacci(k: "Unknown"):
    return k if k < 2 else fibonacci(k - 1) + fibonacci(k - 2)

def late(x, step=STEP, *, scale=WEIGHTS):
    return x * step * scale.sum() + STEP

def adder(amount):
    return lambda x: x + amount

@dataclass
class Box:
    size: int

STEP, alias, add_five, late.extra = 10, late, adder(5), 7

def by_source(x):
    listed = [STEP + x for _ in range(2)]
    return fibonacci(x) + alias(x) + math.floor(np.pi) + sum(listed) + TABLE["a"][1][0] + late.extra

def by_import(x):
    return double(x) + beside.twice(x) + len(xml.dom.minidom.__name__)

def by_pickle(x):
    return add_five(x) + Box(x).size + len(NAMES) + WEIGHTS[2]
"""
SEND = """
import pickle, sys
from landalloc.model.user_code import code_of_function
functions = by_source, by_import, by_pickle
sys.stdout.buffer.write(pickle.dumps([(code_of_function(f, None), f(6)) for f in functions]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("has_source", [True, False])
def test_a_function_answers_elsewhere_as_it_does_in_its_session(tmp_path, has_source):
    (tmp_path / "beside.py").write_text("def twice(x):\n    return 2 * x")
    session = SESSION if has_source else SESSION.replace("@functools.cache", "")
    (tmp_path / "script.py").write_text(session + SEND)
    words = ["script.py"] if has_source else ["-c", session + SEND]
    sent = pickle.loads(subprocess.check_output([sys.executable, *words], cwd=tmp_path))
    for code, answer in sent:
        assert load_function(code)(6) == answer
    assert ("def by_source" in sent[0][0].files["live_functions"]) == has_source


def defined(tmp_path, text, name):
    (path := tmp_path / f"cell_{name}.py").write_text(text)
    exec(compile(text, path, "exec"), names := {"__name__": "__main__"})
    return names["f"]


def test_the_digest_follows_what_the_function_uses_and_nothing_else(tmp_path):
    texts = [
        "K = 1\ndef f(): return K",
        "J = K = 1\n\ndef f():\n  return K  # So.",
        "K = 2\ndef f(): return K",
    ]
    first, same, other = (
        code_of_function(defined(tmp_path, text, k), None) for k, text in enumerate(texts)
    )
    assert first == same != other


def test_a_file_that_was_edited_since_is_not_taken_for_the_function(tmp_path):
    function = defined(tmp_path, "def f(): return 1", 0)
    (tmp_path / "cell_0.py").write_text("def f(): return 2")
    assert load_function(code_of_function(function, None))() == 1


def rotated(instance, rng, shift=1):
    return (rng.permutation(instance.m) + shift) % instance.m


def sweep(run, overrides, mechanisms):
    grid = [*BASE.replace("mechanism=rsd", "").split(), "n=4", "instances=2", *overrides.split()]
    return landalloc.sweep(*grid, out=run, mechanisms=mechanisms, report=False)


@pytest.mark.slow
@pytest.mark.slow
def test_it_sweeps_with_its_parameters_and_bound_and_can_be_repeated(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rotated, "_bound_", lambda instance, shift: shift / 10, raising=False)
    run = sweep(tmp_path / "run", "mechanism.shift=1,2", [rotated])
    rows = read(run)
    assert sorted(zip(rows.mechanism, rows.bound))[::2] == [("rotated", 0.1), ("rotated", 0.2)]
    row = rows[rows.bound == 0.1].iloc[0]
    played = la.simulate(
        la.generate(4, "path", phi=2, seed=1, replicate=row.replicate), rotated, 4, row.trial_seed
    )
    assert played.welfare.mean() == pytest.approx(row.welfare_mean)
    assert read_manifest(run).command == f"landalloc sweep --like {run} --out {run}"
    command("sweep", "--like", run, "cluster=inline", "--out", tmp_path / "again")
    assert_frame_equal(read(tmp_path / "again"), rows)
    sweep(run, "mechanism=rsd", [rotated])
    assert "the mechanism rotated is not run" in capsys.readouterr().err
    assert len(read(run)) == 6


def test_what_cannot_be_named_or_sent_is_refused_before_any_work(tmp_path):
    lock = threading.Lock()

    def locked(instance, rng):
        return lock

    def rsd(instance, rng): ...

    for functions, message in [
        ([lambda instance, rng: 0], "defined with def"),
        (["rsd"], "defined with def"),
        ([locked], "locked cannot be sent to a worker"),
        ([rsd], "has the name of the built-in"),
        (
            [defined(tmp_path, "def f(instance, rng): ...", k) for k in (0, 1)],
            "two of the mechanisms",
        ),
        ([defined(tmp_path, "D = 'x' * 10**7\ndef f(i, rng): return D", 2)], "over 5 MB"),
    ]:
        with pytest.raises(la.InputError, match=message):
            sweep(tmp_path / "run", "", functions)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_scripts_function_runs_on_a_clusters_workers_by_object_and_by_config(tmp_path):
    (tmp_path / "mechanism").mkdir()
    (tmp_path / "mechanism/named.yaml").write_text("_target_: __main__.f\n_bound_: __main__.floor")
    (tmp_path / "script.py").write_text("""
import numpy as np, landalloc
SHIFT = np.int64(1)
def f(instance, rng): return (rng.permutation(instance.m) + SHIFT) % instance.m
def floor(instance): return 0.01
grid = "graph=path n=4 phi=2 instances=2 trials=9 mechanism=f,named cluster.workers=1"
landalloc.sweep(*grid.split(), mechanisms=[f], config_dir=".", out="run")
""")
    for stored in ("", "(4 already stored)"):
        done = subprocess.run(
            [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0 and stored in done.stderr, done.stderr
    rows = read(tmp_path / "run")
    assert (list(rows.status), rows.welfare_mean.nunique(), rows.bound.count()) == (
        ["ok"] * 4,
        2,
        2,
    )
    assert (tmp_path / "run/figures/worst_f.png").exists()
