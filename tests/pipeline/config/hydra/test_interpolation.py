import hydra
import pytest

from config_folders import GLOBAL, combinations, names, planned, write
from landalloc.sweeps.plan import plan_sweep, resolved_config
from landalloc_core import InputError


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("", [], {0.2}),
        ("valuation: {name: binary, p: 0.2}", ["valuation.p=0.7"], {0.7}),
        ("", ["valuation.p=0.1,0.3"], {0.1, 0.3}),
        ("valuation: [{name: binary, p: [0.1, 0.3]}, spatial_binary]", [], {0.1, 0.2, 0.3}),
        ("hydra: {sweeper: {params: {valuation.p: 'range(0.1,0.3,0.1)'}}}", [], {0.1, 0.2}),
        ("valuation.p: [0.1, 0.3]\nn: [4, 5]\nzip: [phi, n]", [], {0.1, 0.3}),
    ],
)
@pytest.mark.slow
def test_a_key_moves_with_the_one_that_it_refers_to(tmp_path, text, overrides, expected):
    sweep = planned(tmp_path, "phi: ${valuation.p}\n" + text, *overrides)
    assert combinations(sweep, "phi", "valuation.p") == {(p, p) for p in expected}


@pytest.mark.slow
def test_the_grid_is_the_jobs_of_a_hydra_multirun(tmp_path):
    text = "n: 4\nseed: 1\nphi: ${seed}\ntrials: ${oc.decode:'${n}${phi}'}\nspare_plots: 0"
    sweep = planned(tmp_path, text, "n=4,5", "seed=1,2,3", "spare_plots=0,1")
    keys = ("n", "seed", "spare_plots", "phi", "trials")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        jobs = [
            hydra.compose("experiment/mine", [f"n={n}", f"seed={seed}", f"spare_plots={spare}"])
            for n in (4, 5)
            for seed in (1, 2, 3)
            for spare in (0, 1)
        ]
    assert combinations(sweep, *keys) == {tuple(job[key] for key in keys) for job in jobs}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n: [4, 5]\ntrials: ${n}\nseed: [1, 2]\nzip: [trials, seed]", {(4, 4, 1), (5, 5, 2)}),
        ("n: [4, 5]\ntrials: ${n[1]}", {(4, 5, 1), (5, 5, 1)}),
        ("n: [4, 5]\ntrials: [9, '${n}']", {(4, 4, 1), (5, 5, 1), (4, 9, 1), (5, 9, 1)}),
        ("trials: ${n}\nn: ${oc.env:SIZES}", {(6, 6, 1), (7, 7, 1)}),
        ("trials: ${n}\ngrids: [{n: 4}, {n: 5, seed: 2}]", {(4, 4, 1), (5, 5, 2)}),
        ("n: 4\ntrials: ${oc.select:graph.columns,8}\ngraph: [path, {name: grid, columns: 2}]",
         {(4, 8, 1), (4, 2, 1)}),
    ],
)  # fmt: skip
def test_other_forms_of_reference(tmp_path, monkeypatch, text, expected):
    monkeypatch.setenv("SIZES", "6,7")
    assert combinations(planned(tmp_path, text), "n", "trials", "seed") == expected


def test_an_options_file_may_refer_to_an_axis(tmp_path):
    write(tmp_path, {"graph/grid": "columns: ${n}"})
    sweep = plan_sweep(["graph=grid,path", "n=4,5"], tmp_path)
    expected = {("grid", 4, 4), ("grid", 5, 5), ("path", 4, None), ("path", 5, None)}
    assert combinations(sweep, "graph", "n", "graph.columns") == expected


def test_a_clusters_file_reads_the_environment_and_the_manifest_does_not(tmp_path, monkeypatch):
    for name, value in {"JOBS": "3", "ACCOUNT": "007", "TOKEN": "hush", "KIND": "big"}.items():
        monkeypatch.setenv(name, value)
    text = """kind: slurm
jobs: ${oc.env:JOBS}
account: ${oc.env:ACCOUNT}
tls: ${oc.env:UNSET_HERE,false}
memory: ${.cores}G
prologue: ["export T=${oc.env:TOKEN}", "cd ${HOME}/${TMPDIR:-tmp}"]
"""
    write(tmp_path, {"cluster/big": text})
    sweep = plan_sweep(["cluster=${oc.env:KIND}", "cluster.cores=6"], tmp_path)
    spec = sweep.cluster
    assert (spec.jobs, spec.account, spec.tls, spec.memory) == (3, "007", False, "6G")
    assert spec.prologue == ["export T=hush", "cd ${HOME}/${TMPDIR:-tmp}"]
    stored = resolved_config(sweep)
    assert "hush" not in repr(stored)
    assert stored["cluster"]["account"] == "${oc.env:ACCOUNT}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("phi: ${valuation.p}\nvaluation: [binary, uniform]", "cannot resolve phi"),
        ("n: ${trials}\ntrials: ${n}", "refers to itself"),
        ("n: ${oc.env:UNSET_HERE}", "UNSET_HERE"),
        ("time_limit: ${n}", "cannot follow n"),
        ("hydra: {run: {dir: 'out/${graph}'}}", "cannot follow graph"),
    ],
)
def test_a_reference_without_one_answer_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        planned(tmp_path, text)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("header", ["", GLOBAL])
def test_sweeper_params_beat_the_file_and_lose_to_the_command_line(tmp_path, header):
    text = """n: 9
grids: [{phi: 7}]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      n: 4,5
      +phi: range(0.1,0.3,0.1)
      seed: 3
      graph: glob(v*)
      mechanism: RSD*, RSD
"""
    sweep = planned(tmp_path, text, "seed=8", header=header)
    assert (sweep.grid.axes.n, sweep.grid.axes.phi) == ([4, 5], [0.1, 0.2])
    assert sweep.grid.axes.seed == [8]
    assert set(names(sweep, "graph")) == {"village", "voronoi"}
    assert names(sweep, "mechanism") == ["rsd_star", "rsd"]
