"""A folder with one input of each kind, each of which can be written in any version."""

import json
import warnings

import landalloc
import landalloc_core as la
from landalloc.cli import main
from landalloc.config.named_files import GROUP_OF
from landalloc.model.specs import GROUPS

BASE = "graph=path phi=2 mechanism=rsd trials=4 cluster=inline"
CODE = {
    "graph": "def own_graph(m):\n    return [(0, plot) for plot in range(1, min(m, 2 + GRAPH))]",
    "valuation": "def own_valuation(n, m, rng):\n    return rng.random((n, m)) ** (1 + VALUATION)",
    "friendship": "def own_friendship(n):\n    return [(0, 1, 1 + FRIENDSHIP)]",
    "mechanism": (
        "def own_mechanism(instance, rng):\n"
        "    assert not os.environ.get('FAIL')\n"
        "    return np.roll(rng.permutation(instance.m), MECHANISM)[: instance.n]"
    ),
}
METRIC = (
    "def own_metric(instance, plots):\n"
    "    assert not os.environ.get('FAIL')\n"
    "    return plots[0] + METRIC"
)
# Each kind of input, with the override that uses it. A new kind fails here until it has a file.
KINDS = {key: f"files.{key}" for key in GROUP_OF} | {g: g for g in GROUPS if g != "family"}


def file_text(key, version):
    """Later versions have more people, plots or weight, so that they also move n and φ."""
    size = 3 + version
    values = [[(agent + plot * plot) % 4 / 4 for plot in range(size)] for agent in range(size)]
    return {
        "instance": json.dumps(
            {"values": values, "edges": [[0, 1]], "friends": [[0, 1, 1 + version, 1]]}
        ),
        "map": "plot,neighbour\n" + "".join(f"p{k},p{k + 1}\n" for k in range(size)),
        "values": json.dumps({"values": values}),
        "friends": "buyer,friend,phi\n"
        + "".join(f"a,{other},{1 + version}\n{other},a,1\n" for other in "bcde"[: 1 + version]),
    }[key]


def path_of(folder, key):
    return folder / f"{key}.{'json' if key in ('instance', 'values') else 'csv'}"


def write_inputs(folder, versions=None, idle=0):
    """`idle` makes edits that no function can notice."""
    versions = dict.fromkeys([*KINDS, "metric"], 0) | (versions or {})
    lines = ["import os", "import numpy as np", *["# A remark."] * idle]
    for kind in KINDS:
        if kind in GROUP_OF:
            folder.mkdir(parents=True, exist_ok=True)
            path_of(folder, kind).write_text(file_text(kind, versions[kind]))
        else:
            (folder / kind).mkdir(parents=True, exist_ok=True)
            (folder / kind / "own.yaml").write_text(f"_target_: mine.own_{kind}")
            lines += [f"{kind.upper()} = {versions[kind]}", CODE[kind]]
    (folder / "metric").mkdir(exist_ok=True)
    (folder / "metric/own.yaml").write_text("_target_: measures.own_metric")
    measures = ["import os", *["# A remark."] * idle, f"METRIC = {versions['metric']}", METRIC]
    (folder / "measures.py").write_text("\n".join(measures) + "\n")
    lines += [f"def unused_{number}(): ..." for number in range(idle)]
    (folder / "mine.py").write_text("\n".join(lines) + "\n")
    return folder


def using(folder, kind):
    """The override for a sweep with this input."""
    if kind in GROUP_OF:
        return f"files.{kind}={path_of(folder, kind)}"
    return f"{kind}=own"


def sweep(run, overrides, folder=None):
    words = dict(word.split("=", 1) for word in f"{BASE} {overrides}".split())
    if "files.instance" in words or "files.map" in words:
        del words["graph"]
    if "files.instance" in words or "files.friends" in words:
        del words["phi"]
    if not any(key.startswith("files.") for key in words):
        words.setdefault("n", "4")
    given = [f"{key}={value}" for key, value in ({"instances": 2} | words).items()]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return landalloc.sweep(*given, out=run, config_dir=folder, report=False, quiet=True)


def read(run, table="results", load=landalloc.load):
    """What a run reports, in a fixed order and timings aside."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        frame = load(run, table=table)
    frame = frame[[name for name in frame if not name.endswith("_seconds") and name != "run"]]
    keys = [key for key in ("cell_id", "replicate", "trial", "number", "name") if key in frame]
    return frame.sort_values(keys, ignore_index=True)


def command(*words, expect=0):
    assert main([str(word) for word in words]) == expect


def files_of(run):
    return {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}


def an_instance(path, seed=0):
    la.write_instance(la.generate(4, "path", "uniform", seed=seed), path)
    return path
