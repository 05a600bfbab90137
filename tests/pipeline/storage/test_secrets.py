"""A secret in a cluster's settings reaches no file and no message."""

import json
import shlex

import pytest

from config_folders import write
from landalloc.cli import main
from landalloc.storage.secrets import hidden_override, hidden_settings
from landalloc.sweeps.plan import plan_sweep, resolved_config
from processes import ONE_REPLICATE
from support import small_sweep

SECRET = "sesame"


def files_with_the_secret(run):
    files = (path for path in run.rglob("*") if path.is_file())
    return [path.name for path in files if SECRET.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    "words",
    [
        "cluster=slurm 'cluster.prologue=export T=sesame'",
        "cluster=slurm 'cluster.prologue=module load a; login sesame'",
        """cluster=slurm 'cluster.prologue=["module load a","login sesame"]'""",
        "cluster=slurm '++cluster.prologue=${oc.env:UNSET_HERE,sesame}'",
        "cluster=slurm cluster.directives=--qos=a,--export=ALL,T=sesame",
        "'cluster={name:slurm,prologue:sesame}'",
        "cluster=remote cluster.address=tcp://me:sesame@host:1",
        "cluster=gateway cluster.address=https://host/?t=sesame",
        "cluster=gateway cluster.auth.password=sesame",
        "cluster=gateway 'cluster.env={A:1,B:sesame}'",
        "cluster=gateway 'cluster.env=[{name:T,value:sesame}]'",
        "cluster=pbs cluster.anything=sesame",
        "cluster=slurm 'cluster.python=\"env HF=sesame python\"'",
        "cluster=slurm 'cluster.python=\"singularity exec --env pat=sesame x.sif python\"'",
    ],
)
def test_a_secret_is_in_no_config_command_or_folder_name(words):
    words = [*shlex.split(words), "hydra.run.dir=runs/${hydra.job.override_dirname}"]
    sweep = plan_sweep(words, None)
    assert SECRET in repr(vars(sweep.cluster))
    assert SECRET not in repr([resolved_config(sweep), *map(hidden_override, words), sweep.place])


def test_a_number_under_a_telling_key_is_hidden_too():
    assert hidden_settings({"password": 1234, "cores": 4}) == {"password": "???", "cores": 4}
    assert hidden_override("cluster.password=1234") == "cluster.password=???"


@pytest.mark.parametrize(
    "word",
    [
        "n=4",
        "cluster=slurm",
        "cluster={name:local,workers:2}",
        "cluster.wait=864000",
        "cluster.tls=false",
        "cluster.queue=a,b",
        "cluster.tls_key=/my keys/key.pem",
        "cluster.address=tcp://host:8786",
        "cluster.directives=--qos=long,--gres=gpu:1,ssd:1",
        "cluster.prologue=module load python/3.11",
        'cluster.prologue=["source ~/.tokens","export T=${oc.env:T}"]',
        "cluster.auth.api_token=${oc.env:T}",
        "cluster.scheduler_options.host=10.0.0.1",
    ],
)
def test_an_ordinary_setting_stays_in_the_command(word):
    assert hidden_override(word) == word


def test_a_long_number_may_be_a_secret_too():
    assert hidden_settings({"env": {"API": 123456789012}, "cores": 8, "tls": True}) == {
        "env": {"API": "???"},
        "cores": 8,
        "tls": True,
    }


def test_a_stopped_sweep_says_what_to_put_back(tmp_path, capsys):
    write(tmp_path, {"cluster/mine": "_target_: mine.start\nmax_workers: 1\nother: sesame"})
    (tmp_path / "mine.py").write_text("def start(**given):\n    raise KeyboardInterrupt")
    run = tmp_path / "run"
    words = [*ONE_REPLICATE, "cluster=mine", "cluster.token=sesame", "--config-dir", str(tmp_path)]
    assert main(["sweep", *words, "--out", str(run)]) == 130
    assert main(["status", str(run)]) == 0
    for printed in capsys.readouterr():
        assert SECRET not in printed
        *_, command, advice = printed.splitlines()
        assert "Put back your value of cluster.token" in advice
    assert main(shlex.split(command)[1:]) == 2
    assert "add cluster.token=VALUE" in capsys.readouterr().err
    assert main([*shlex.split(command)[1:], "cluster.token=sesame"]) == 130
    assert not files_with_the_secret(run)


def test_a_resume_clears_what_an_earlier_release_left(tmp_path):
    run = small_sweep(tmp_path / "run")
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["command"] += " 'cluster.prologue=export T=sesame'"
    manifest["config"]["cluster"] = {"name": "slurm", "prologue": ["export T=sesame"]}
    manifest["earlier_sweeps"] = [dict(manifest)]
    (run / "manifest.json").write_text(json.dumps(manifest))
    (run / "slurm/.keys-new").mkdir(parents=True)
    for key in (".keys-old.pem", ".keys-new/keys.pem"):
        (run / "slurm" / key).write_text(SECRET)
    assert len(files_with_the_secret(run)) == 3
    small_sweep(run)
    assert not files_with_the_secret(run)
    assert len(json.loads((run / "manifest.json").read_text())["earlier_sweeps"]) == 2
