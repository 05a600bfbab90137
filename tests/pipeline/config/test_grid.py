import decimal

import pytest

from landalloc.sweeps.plan import plan_sweep
from landalloc_core import InputError


def grid(*overrides, folder=None):
    return plan_sweep(overrides, folder).grid


def experiment(folder, text, *overrides):
    (folder / "experiment").mkdir(exist_ok=True)
    (folder / "experiment/mine.yaml").write_text(text)
    return grid("experiment=mine", *overrides, folder=folder)


def test_float_ranges_are_expanded_in_decimal():
    assert grid("phi=range(0.1,0.4,0.1)").axes.phi == [0.1, 0.2, 0.3]
    assert grid("n=range(10,40,10)").axes.n == [10, 20, 30]


def test_a_number_is_one_cell_however_it_is_written():
    assert grid("phi=2,2.0,1e-3").axes.phi == [2.0, 0.001]
    whole, real = (grid(f"valuation.p={p}", "n=5", "graph=path").plans for p in ("1", "1.0"))
    assert [s.identity for s in whole] == [s.identity for s in real]


def test_a_parameter_multiplies_only_its_own_generator():
    found = grid("valuation=binary,uniform", "valuation.p=0.1,0.3").axes.valuation
    assert [(v.name, v.params) for v in found] == [
        ("binary", {"p": 0.1}),
        ("binary", {"p": 0.3}),
        ("uniform", {}),
    ]


def test_k_replaces_p():
    valuations = grid("valuation.k=2,null", "valuation.p=0.1,0.3").axes.valuation
    assert [v.params for v in valuations] == [{"k": 2}, {"p": 0.1}, {"p": 0.3}]


@pytest.mark.parametrize(
    "valuation",
    [
        "valuation.p: [0.1, 0.3]",
        "valuation: {p: [0.1, 0.3]}",
        "valuation: {name: binary, p: [0.1, 0.3]}",
        "valuation: [{name: binary, p: 0.1}, {name: binary, p: 0.3}]",
    ],
)
@pytest.mark.parametrize("header", ["", "# @package _global_\n"])
def test_lists_in_an_experiment_file_are_axes(tmp_path, header, valuation):
    text = f"{header}graph: [path, star]\nn: [4, 5, 6]\ninstances: 7\n{valuation}\n"
    found = experiment(tmp_path, text, "phi=1")
    assert (found.instances, found.rows) == (2 * 3 * 2 * 7, 2 * 3 * 2 * 7 * 2)


def test_an_experiment_can_extend_a_shipped_one_and_interpolate(tmp_path):
    text = "# @package _global_\ndefaults: [smoke, _self_]\ntrials: ${instances}\n"
    found = experiment(tmp_path, text, "instances=3")
    assert (found.axes.n, found.axes.trials) == ([12], [3])


def test_grids_join_zip_and_exclude(tmp_path):
    text = """
mechanism: [rsd, on_ca_rsd]
phi: 2
instances: 2
grids:
  - {graph: [path, star], n: [5, 10], trials: [100, 50], zip: [n, trials]}
  - {graph: path, n: 5, trials: 100, instances: 3, mechanism: rsd}
exclude:
  - {graph: star, n: 10}
  - {graph: star, mechanism: rsd}
"""
    found = experiment(tmp_path, text)
    cells = {
        (scenario.graph.name, scenario.n, cell.mechanism.name, cell.trials): count
        for scenario, plan in found.plans.items()
        for cell, count in plan.items()
    }
    assert cells == {
        ("path", 5, "rsd", 100): 3,
        ("path", 5, "on_ca_rsd", 100): 2,
        ("path", 10, "rsd", 50): 2,
        ("path", 10, "on_ca_rsd", 50): 2,
        ("star", 5, "on_ca_rsd", 100): 2,
    }
    assert found.rows == 11


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("phii=2", "unknown key 'phii'; did you mean 'phi'"),
        ("graph=vilage", "did you mean 'village'"),
        ("mechanism=on_ca_rsd,rds", "did you mean 'rsd'"),
        ("experiment=smok", "did you mean 'smoke'"),
        ("valuation.pp=0.1", "did you mean 'valuation.p'"),
        ("cluster.worker=2", "did you mean 'cluster.workers'"),
        ("cluster.workers=0", "cluster.workers must be"),
        ("graph=path graph.columns=3", "belongs to graph=grid"),
        ("phi=-1", "phi must be a number from 0"),
        ("phi=nan", "phi must be a number from 0"),
        ("phi=true", "phi must be a number from 0"),
        ("n=0", "n must be a whole number from 1"),
        ("n=2.5", "n must be a whole number from 1"),
        ("n=1000000", "from 1 to 10,000"),
        ("n=", "n is empty"),
        ("n=[]", "n has no values"),
        ("n=range(5,5)", "n has no values"),
        ("phi=range(0,1,0)", "step other than 0"),
        ("phi=range(0,1,1e-9)", "over 1,000,000 values"),
        ("n=range(1,2000) seed=range(2000)", "limit is 1,000,000"),
        ("instances=1e8", "limit is 1,000,000,000"),
        ("valuation.p=2", "valuation.p must be a number from 0 to 1"),
        ("trials=0", "unless it is 'exact' or 'auto'"),
        ("ties=rank", "did you mean 'ranking'"),
        ("time_limit=1,2", "holds for the whole run"),
        ("n=5,6 phi=1,2,3 zip=[n,phi]", "equally many values"),
        ("exclude=[{graph:stra}]", "did you mean 'star'"),
        ("graph=star exclude=[{graph:star}]", "removes every combination"),
        ("village", "write key=value"),
        ("n.x=3", "n has no parameters"),
        ("family=single_edge graph=star", "graph has no effect on single_edge"),
        ("valuation.k=2 valuation.p=0.1,0.3", "takes the place of valuation.p"),
    ],
)
def test_bad_settings_are_refused_in_one_line(overrides, message):
    with pytest.raises(InputError, match=message) as refusal:
        grid(*overrides.split())
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("text", ["n: [1, 2", "- a\n- b", "n: ${nope}", "defaults: [gone]", "5: 1"])
def test_a_broken_experiment_file_is_refused_in_one_line(tmp_path, text):
    with pytest.raises(InputError) as refusal:
        experiment(tmp_path, text)
    assert "\n" not in str(refusal.value)


def test_exclude_can_name_a_parameter(tmp_path):
    found = experiment(
        tmp_path,
        "exclude: [{valuation.p: 0.3, graph: star}]",
        "valuation.p=0.1,0.3",
        "graph=path,star",
    )
    kept = {(scenario.graph.name, scenario.valuation.params["p"]) for scenario in found.plans}
    assert kept == {("path", 0.1), ("path", 0.3), ("star", 0.1)}


def test_a_range_ignores_the_callers_decimal_context():
    with decimal.localcontext(prec=1, traps=[decimal.Inexact]):
        assert grid("phi=range(0.25,1,0.25)").axes.phi == [0.25, 0.5, 0.75]
