"""Instances and oracles shared by the tests."""

import json
import subprocess
import sys
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pandas as pd

import landalloc
import landalloc_core as la

ROOT = Path(__file__).resolve().parents[1]
STORED_RUN = ROOT / "tests/pipeline/storage/stored_run_1"
COMMAND = str(Path(sys.executable).with_name("landalloc"))
CASES = [json.loads(line) for line in (ROOT / "tests/core/cases.jsonl").read_text().splitlines()]


def case_instance(name):
    return la.Instance(**next(case for case in CASES if case["name"] == name)["instance"])


def small_instance(seed, max_plots=6, many_friends=False):
    """Made to be full of ties, of zero weights and of weights that equal a gap between values."""
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, max_plots + 1))
    n = max(1, m - int(rng.choice([0, 0, 1, 2])))
    levels = [[0, 1], [0, 0, 0, 1], [0, 0.3, 0.4, 0.7, 1], [0, 0, 0.5, 1], rng.random(50)][seed % 5]
    density = rng.choice([0.2, 0.4, 0.7])
    edges = [edge for edge in combinations(range(m), 2) if rng.random() < density]
    agents = rng.permutation(n).tolist()
    pairs = [pair for pair in zip(agents[::2], agents[1::2]) if rng.random() < 0.8]
    if many_friends:
        pairs = [pair for pair in combinations(range(n), 2) if rng.random() < 0.4]
    friends = [(*pair, *rng.choice([0, 0.3, 0.4, 0.5, 1, 1, 2], 2)) for pair in pairs]
    return la.Instance(rng.choice(levels, (n, m)), edges, friends)


def all_allocations(instance):
    return permutations(range(instance.m), instance.n)


def installed(*arguments, cwd=None, expect=0, **options):
    """Run the installed command."""
    words = [COMMAND, *map(str, arguments)]
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=280, **options)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def rows_of(run):
    """A run's results in a fixed order, timings aside."""
    frame = pd.read_parquet(Path(run) / "results")
    frame = frame[[column for column in frame if not column.endswith("_seconds")]]
    return frame.sort_values(["cell_id", "replicate"]).reset_index(drop=True)


SMALL = "graph=grid n=6 phi=2 mechanism=rsd instances=3 trials=30"


def small_sweep(run, overrides="", folder=None):
    """A few rows, computed in this process."""
    words = f"{SMALL} cluster=inline {overrides}".split()
    return landalloc.sweep(*words, out=run, config_dir=folder, report=False)
