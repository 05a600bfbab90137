import pytest

from config_folders import names, options, planned
from landalloc.sweeps.plan import plan_sweep
from landalloc_core import InputError


def test_glob_chooses_among_all_options():
    sweep = plan_sweep(["mechanism=glob([rsd*,ff*],exclude=*_star)"], None)
    assert set(names(sweep, "mechanism")) == {"rsd", "rsd_strategic", "ff_ct_rsd"}


def test_a_removed_key_goes_back_to_its_default(tmp_path):
    text = """n: 4
valuation: {name: binary, p: 0.9}
exclude: [{graph: star}]
grids: [{phi: 7}]
cluster: {name: slurm, jobs: 2}
hydra: {sweeper: {params: {seed: '5,6'}}}
"""
    removals = ["~n=4", "~valuation.p", "~exclude", "~grids", "~cluster", "~seed"]
    sweep, default = planned(tmp_path, text, *removals), plan_sweep([], None)
    assert (sweep.grid.plans, sweep.cluster) == (default.grid.plans, default.cluster)
    assert options(planned(tmp_path, text, "~n"), "valuation") == [("binary", {"p": 0.9})]


def test_of_a_removal_and_a_value_the_last_counts(tmp_path):
    assert planned(tmp_path, "n: 4", "~n", "n=5").grid.axes.n == [5]
    assert plan_sweep(["n=5", "~n"], None).grid.axes.n == [20, 35]


@pytest.mark.parametrize("key", ["+experiment", "++experiment", "+experiment@_global_"])
def test_an_experiment_may_be_added(key):
    assert plan_sweep([f"{key}=smoke"], None).grid.axes.n == [12]


def test_the_papers_names_give_the_same_rows():
    titled = ["mechanism=On-CA-RSD*,RSD,RSD (strategic),RSD*", "exclude=[{mechanism:RSD*}]"]
    usual = ["mechanism=on_ca_rsd_star,rsd,rsd_strategic"]
    assert plan_sweep(titled, None).grid.plans == plan_sweep(usual, None).grid.plans


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("hydra/launcher=submitit_slurm", "cluster=slurm"),
        ("+hydra.sweeper.n_trials=3", "list each axis"),
        ("hydra.sweeper.params.n=3,4", "write n=20,35"),
        ("hydra.sweep.subdir=a", "share one folder"),
        ("hydra.searchpath=[a]", "--config-dir"),
        ("hydra.run={dir:a}", "hydra.run.dir=PATH"),
        ("phi=interval(0,1)", "phi=range"),
        ("n=glob(*)", "with commas"),
        ("mechanism=glob(*,exclude=RSD*)", "no mechanism matches"),
        ("graph@other=star", "leave out @other"),
        ("~graph", "nothing to remove"),
        ("~phii", "did you mean 'phi'"),
        ("experiment=smoke ~graph=path", "list the values to keep"),
        ("mechanism=On-CT-RSD*", "did you mean '.*_star'"),
        ("map=a.csv", "files.map"),
    ],
)
def test_an_unsupported_override_is_refused_with_our_equivalent(override, message):
    with pytest.raises(InputError, match=message):
        plan_sweep(override.split(), None)
