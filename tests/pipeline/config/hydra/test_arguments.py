import itertools
import json
import random
import shlex
from pathlib import Path

import numpy as np
import pytest

import landalloc
from landalloc.cli import main
from landalloc.config.hydra.arguments import as_overrides
from landalloc.config.hydra.drafts import Request
from landalloc.sweeps.plan import plan_sweep, plan_with_functions
from landalloc_core import InputError
from support import rows_of


def labelled(instance, rng, label=None):
    return range(instance.n)


@pytest.mark.parametrize(
    ("given", "overrides"),
    [
        ({"n": range(4, 9, 2), "phi": np.array([0.1, 1e-7])}, "n=4,6,8 phi=0.1,1e-7"),
        ({"n": np.int64(5), "graph": ("path", "star")}, "n=5 graph=path,star"),
        ({"valuation.p": [0.1, np.float64(0.3)]}, "valuation.p=0.1,0.3"),
        ({"valuation": {"p": 0.3}, "cluster": {"workers": 2}}, "valuation.p=0.3 cluster.workers=2"),
        ({"audit": True, "time_limit": None, "metrics": []}, "audit=true time_limit=null"),
        ({"mechanism": ["RSD (strategic)", "RSD*"]}, "mechanism=rsd_strategic,rsd_star"),
        ({"experiment": "smoke", "trials": "auto"}, "experiment=smoke trials=auto"),
        ({"exclude": [{"graph": "star", "n": 20}]}, "exclude=[{graph:star,n:20}]"),
        (
            {"cluster": "remote", "cluster.address": "tcp://127.0.0.1:8786"},
            "cluster=remote cluster.address=tcp://127.0.0.1:8786",
        ),
        (["n=4", "phi=1,2"], "n=4 phi=1,2"),
    ],
)
@pytest.mark.slow
def test_values_plan_the_same_sweep_as_overrides(given, overrides):
    ours, usual = plan_sweep(as_overrides([given]), None), plan_sweep(overrides.split(), None)
    assert ours.grid.plans == usual.grid.plans
    assert (ours.cluster, ours.config.options) == (usual.cluster, usual.config.options)


def test_text_reaches_a_mechanism_as_it_was_given():
    pieces, rng = [*"\\'\",= []{}:$φa1", "${", "${n}", "\n"], random.Random(0)
    texts = {"1", "1e3", "1_0", "true", "null", "inf", "nan", "a,b", "range(1,3)", "${n}", ""}
    texts |= {"".join(rng.choices(pieces, k=rng.randint(1, 6))) for _ in range(150)}
    request = Request(as_overrides([{"mechanism.label": sorted(texts), "n": 4, "graph": "path"}]))
    sweep = plan_with_functions(request, None, {"mechanism": [labelled]})
    assert {part.params["label"] for part in sweep.grid.axes.mechanism} == texts


@pytest.mark.slow
def test_the_stored_command_repeats_a_sweep_of_a_mapping(tmp_path):
    values = tmp_path / "it's a, b=${n}.csv"
    values.write_text("name,A,B\nann,1,0\nbob,0.5,0.2\n")
    settings = {"files.values": values, "graph": "path", "phi": [1, 2], "mechanism": "rsd"}
    first = tmp_path / "first"
    landalloc.sweep(settings, "instances=2", "cluster=inline", out=first, report=False)
    command = shlex.split(json.loads((first / "manifest.json").read_text())["command"])
    assert main([*command[1:-1], str(tmp_path / "again")]) == 0
    assert len(rows_of(first)) == 4
    assert rows_of(first).equals(rows_of(tmp_path / "again"))


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (20, r'as in sweep\("n=20,35"'),
        ([20, 35], r'as in sweep\("n=20,35"'),
        (Path("outputs/run"), "a folder goes in out="),
        (labelled, "functions in mechanisms="),
        ("n=20 phi=2", "give each as its own argument"),
        ({"n=4": 5}, "a key names one setting"),
        ({"mechanism": ["rsd", labelled]}, "pass the function itself in mechanisms="),
        ({"n": {4, 5}}, "a list of them"),
        ({"n": "4,5"}, "give n a list, or pass the override 'n=4,5'"),
        ({"n": "4"}, "n must be a whole number"),
        ({"n": []}, "n has no values"),
        pytest.param({"seed": itertools.count()}, "over 1,000,000 values", id="endless"),
    ],
)
def test_other_arguments_are_told_how(given, advice, tmp_path):
    with pytest.raises(InputError, match=advice):
        landalloc.sweep(given, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
