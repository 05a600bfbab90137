"""Which cluster a sweep gets: a class named as `_target_`, the environment's, or a client."""

import inspect

import pytest

from config_folders import write
from landalloc.cli import main
from landalloc.config.cluster import Inline, Local, Remote
from landalloc.config.hydra.drafts import Request
from landalloc.execution.clusters.leftovers import ctrl_c_kept
from landalloc.sweeps.plan import plan_request, plan_sweep
from landalloc_core import InputError

REMOTE = "cluster=remote cluster.address=tcp://127.0.0.1:1"


def test_arguments_are_laid_over_those_of_the_kind_at_every_depth(tmp_path, monkeypatch):
    monkeypatch.setenv("MOST", "3")
    text = """kind: pbs
name: mine
max_workers: ${oc.env:MOST}
scheduler_options: {port: 1}
job_script_prologue: ["cd ${HOME}"]
"""
    write(tmp_path, {"cluster/site": text})
    words = ["cluster=site", "cluster.scheduler_options.host=h", "cluster.walltime=2:00:00"]
    spec = plan_sweep(words, tmp_path).cluster
    assert (spec.target, spec.max_workers, spec.threads) == ("dask_jobqueue.PBSCluster", 3, 12)
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "port": 1, "host": "h"}
    expected = {"name": "mine", "walltime": "2:00:00", "job_script_prologue": ["cd ${HOME}"]}
    assert spec.arguments == spec.arguments | expected | {"scheduler_options": options}
    assert not {"kind", "wait", "max_workers", "_target_"} & spec.arguments.keys()


@pytest.mark.parametrize("resolve", [[], ["--resolve"]])
def test_a_class_may_be_named_in_any_config_and_printed_again(tmp_path, capsys, resolve):
    write(tmp_path, {"config": "cluster: {_target_: a.B, max_workers: 2, env: {a.b: c}}"})
    spec = plan_sweep([], tmp_path).cluster
    assert (spec.target, spec.arguments) == ("a.B", {"env": {"a.b": "c"}})
    assert main(["sweep", "--config-dir", str(tmp_path), "--cfg", "job", *resolve]) == 0
    write(tmp_path, {"config": capsys.readouterr().out})
    assert plan_sweep([], tmp_path).cluster == spec


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("cluster=kubernetes", "add cluster.image=VALUE"),
        ("cluster._target_=a.B", "add cluster.max_workers=VALUE"),
        ("cluster=pbs cluster.max_workers=0", "cluster.max_workers"),
        ("cluster=pbs cluster._target_=7", "must be module.Class"),
        ("cluster=pbs cluster.kind=slurm", "belongs in a cluster's file"),
        ("cluster=slurm cluster._target_=a.B", "unknown key"),
    ],
)
def test_a_wrong_setting_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        plan_sweep(overrides.split(), None)


@pytest.mark.parametrize("name", ["pbs", "sge", "lsf", "htcondor"])
def test_dask_jobqueue_writes_a_script_from_each_shipped_config(name):
    with ctrl_c_kept():
        import dask_jobqueue
    spec = plan_sweep([f"cluster={name}"], None).cluster
    cluster = getattr(dask_jobqueue, spec.target.rpartition(".")[2])
    not_the_jobs = {*inspect.signature(cluster).parameters, "log_directory"}
    arguments = {key: one for key, one in spec.arguments.items() if key not in not_the_jobs}
    script = cluster.job_cls("tls://127.0.0.1:1", name="w", **arguments).job_script()
    assert "--nthreads 4" in script
    assert "--dashboard-address 127.0.0.1:0" in script


@pytest.mark.parametrize(
    ("overrides", "config", "kind"),
    [
        ("", "", Remote),
        ("experiment=smoke cluster.wait=5", "n: 4", Remote),
        ("", "cluster: {wait: 5}", Remote),
        ("cluster=local", "", Local),
        ("cluster.workers=2", "", Local),
        ("", "cluster: local", Local),
        ("", "defaults: [{cluster: inline}]", Inline),
    ],
)
def test_the_environment_chooses_only_if_nothing_else_does_and_says_so(
    tmp_path, monkeypatch, capsys, overrides, config, kind
):
    monkeypatch.setenv("LANDALLOC_CLUSTER", f"{REMOTE} cluster.wait=9")
    write(tmp_path, {"config": config} if config else {})
    spec = plan_sweep(overrides.split(), tmp_path).cluster
    assert isinstance(spec, kind)
    assert (f"LANDALLOC_CLUSTER sets {REMOTE}" in capsys.readouterr().err) == (kind is Remote)
    if kind is Remote:
        assert spec.wait == (5 if "wait" in overrides + config else 9)


@pytest.mark.parametrize("text", ["remote", "cluster=inline n=4", "cluster='inline"])
def test_the_environment_sets_nothing_but_the_cluster(monkeypatch, text):
    monkeypatch.setenv("LANDALLOC_CLUSTER", text)
    with pytest.raises(InputError, match="LANDALLOC_CLUSTER"):
        plan_sweep([], None)


def test_a_client_takes_a_wait_and_no_cluster_from_the_environment(monkeypatch):
    monkeypatch.setenv("LANDALLOC_CLUSTER", REMOTE)
    sweep = plan_request(Request(["cluster.wait=600"], has_client=True), None)
    assert (type(sweep.cluster), sweep.client_wait) == (Local, 600)
