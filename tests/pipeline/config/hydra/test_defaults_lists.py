import shutil

import hydra
import pytest
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime

from config_folders import GLOBAL, combinations, names, options, planned, write
from landalloc.config.cluster import Inline
from landalloc.sweeps.plan import plan_sweep
from landalloc_core import InputError
from support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("header", ["", GLOBAL])
@pytest.mark.parametrize("start", ["", "override ", "smoke, ", "smoke, _self_, override "])
@pytest.mark.parametrize(
    ("group", "chosen"),
    [
        ("graph", ["star", "grid"]),
        ("valuation", ["spatial"]),
        ("friendship", ["groups"]),
        ("family", ["single_edge"]),
        ("mechanism", ["rsd", "two_approx"]),
    ],
)
def test_a_defaults_list_chooses_options(tmp_path, header, start, group, chosen):
    written = chosen if len(chosen) > 1 else chosen[0]
    sweep = planned(tmp_path, f"defaults: [{start}/{group}: {written}]", header=header)
    assert names(sweep, group) == chosen


@pytest.mark.parametrize("keyword", ["", "override "])
def test_a_defaults_list_chooses_the_users_options(tmp_path, keyword):
    shutil.copytree(ROOT / "examples/own_code", tmp_path, dirs_exist_ok=True)
    write(tmp_path, {"cluster/desk": "kind: inline\ndebug: true"})
    entries = ["/graph: [small_world, path]", "/cluster: desk", "/mechanism: [picky_first, RSD*]"]
    text = f"defaults: [{', '.join(keyword + entry for entry in entries)}]\ngraph: {{k: 2}}"
    sweep = planned(tmp_path, text)
    assert options(sweep, "graph") == [("small_world", {"k": 2, "p": 0.1}), ("path", {})]
    assert names(sweep, "mechanism") == ["picky_first", "rsd_star"]
    assert sweep.cluster == Inline(debug=True)


def test_the_command_line_beats_a_defaults_list(tmp_path):
    assert names(planned(tmp_path, "defaults: [/graph: grid]", "graph=star"), "graph") == ["star"]


@pytest.mark.parametrize("header", ["", GLOBAL])
@pytest.mark.parametrize("base", ["valuation: spatial_binary", "valuation: [spatial_binary]"])
def test_setting_a_parameter_keeps_the_inherited_option(tmp_path, header, base):
    write(tmp_path, {"experiment/base": GLOBAL + base})
    sweep = planned(tmp_path, "defaults: [base]\nvaluation: {p: 0.5}", header=header)
    assert options(sweep, "valuation") == [("spatial_binary", {"noise": 0.2, "p": 0.5})]


SHARED = {
    "experiment/base": GLOBAL + "defaults: [override /valuation: spatial_binary]\n"
    "valuation: {p: 0.4}\nn: 9",
    "size/small": GLOBAL + "n: 4",
    "size/large": GLOBAL + "n: 40",
    "experiment/sized": GLOBAL + "defaults: [/size: small]",
    "valuation/sparse": "name: binary\np: 0.05",
    "config": "defaults: [_self_, valuation: binary, experiment: null]\nn: 7\nphi: 1",
}
NAMED = {
    "valuation/binary": "name: binary\np: 0.2",
    "valuation/spatial_binary": "name: spatial_binary\np: 0.2\nnoise: 0.2",
    "valuation/correlated_binary": "name: correlated_binary\np: 0.2\ncommon: 0.5",
}


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [[], ["valuation.p=0.7", "n=5"]])
@pytest.mark.parametrize(
    "text",
    [
        "defaults: [override /valuation: spatial_binary]\nphi: ${valuation.p}",
        "defaults: [override /valuation: sparse]",
        "defaults: [base]\nphi: ${n}",
        "defaults: [base, override /valuation: correlated_binary]",
        "defaults: [_self_, base, override /valuation: correlated_binary]\nn: 3",
        "defaults: [sized, override /size: large]",
        "defaults: [optional /size: absent]\nvaluation: {p: 0.3}\nphi: ${valuation.p}",
    ],
)
def test_the_grid_is_the_job_that_hydra_composes(tmp_path, text, overrides):
    sweep = planned(write(tmp_path / "ours", SHARED), text, *overrides)
    theirs = write(tmp_path / "hydras", SHARED | NAMED | {"experiment/mine": GLOBAL + text})
    with hydra.initialize_config_dir(str(theirs), version_base="1.3"):
        job = hydra.compose("config", ["experiment=mine", *overrides])
        expected = (job.valuation.name, job.valuation.p, job.n, job.phi)
    assert combinations(sweep, "valuation", "valuation.p", "n", "phi") == {expected}


def test_an_option_after_self_resets_its_parameters(tmp_path):
    text = "defaults: [_self_, /valuation: binary]\nvaluation: {p: 0.4}"
    assert options(planned(tmp_path, text), "valuation") == [("binary", {"p": 0.2})]


def test_an_override_leaves_nothing_of_the_settings_that_it_replaces(tmp_path):
    files = {"valuation/two": "k: 2", "valuation/sparse": "p: 0.05"}
    write(tmp_path, files | {"config": "defaults: [valuation: two]"})
    sweep = planned(tmp_path, "defaults: [override /valuation: sparse]")
    assert options(sweep, "valuation") == [("binary", {"p": 0.05})]


@pytest.mark.slow
def test_the_command_line_replaces_a_default_experiment(tmp_path):
    write(tmp_path, {"config": "defaults: [_self_, experiment: smoke]"})
    assert plan_sweep([], tmp_path).grid.axes.n == [12]
    assert plan_sweep(["~experiment"], tmp_path).grid.axes.n == [20, 35]
    assert planned(tmp_path, "phi: 1").grid.axes.n == [20, 35]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("defaults: [/graph: gird]", "did you mean 'grid'"),
        ("defaults: [graph: grid]", "write /graph"),
        ("defaults: [override /graph: null]", "needs a graph"),
        ("defaults:\n- /graph: ???", "add graph=VALUE"),
        ("defaults: [override /graph: grid]\ngraph: star", "keep one"),
        ("defaults: [/cluster: [local, slurm]]", "give one value"),
        ("defaults: [override /hydra/launcher: joblib]", "cluster=slurm"),
        ("defaults: [mine]", "includes itself"),
        ("hydra: {job: {chdir: true}}", "never changes directory"),
        ("hydra: {sweeper: {params: {experiment: 'smoke,paper'}}}", "on the command line"),
        ("hydra: {callbacks: {a: {b: 1}}}", "follows only hydra.run.dir"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_followed_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        planned(tmp_path, text)
    assert "\n" not in str(refusal.value)


def test_a_calling_hydra_application_is_left_as_it_was(tmp_path):
    theirs = write(tmp_path / "app", {"config": "defaults: [graph: grid]", "graph/grid": "a: 1"})
    with hydra.initialize_config_dir(str(theirs), job_name="app", version_base="1.2"):
        before = GlobalHydra.instance().config_loader()
        assert names(planned(tmp_path, "defaults: [/graph: grid]"), "graph") == ["grid"]
        assert GlobalHydra.instance().config_loader() is before
        assert (str(hydra.version.getbase()), JobRuntime().get("name")) == ("1.2", "app")
        assert hydra.compose("config") == {"graph": {"a": 1}}
    with hydra.initialize_config_dir(str(theirs), version_base="1.3"):
        assert hydra.compose("config") == {"graph": {"a": 1}}
