import os
import shlex
import sys
from pathlib import Path

import pytest

import landalloc
from landalloc.cli import main
from landalloc.storage.urls import run_place
from landalloc_core import InputError
from object_store import ObjectStore
from support import small_sweep


@pytest.fixture(autouse=True)
def nowhere_else(tmp_path, monkeypatch):
    """If a guard fails, the request must still stay on loopback."""
    store = ObjectStore()
    store.use(monkeypatch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield
    store.stop()


@pytest.mark.parametrize(
    ("given", "place"),
    [
        ("S3://bucket//a/run@2/", "s3://bucket/a/run@2"),
        ("file:///data/my%20run", Path("/data/my run")),
        ("file://localhost/data", Path("/data")),
        ("run:10:30", Path("run:10:30")),
    ],
)
def test_a_place_has_one_spelling(given, place):
    assert run_place(given) == place


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep --out s3://id:hunter2@bucket/run", "must hold no keys"),
        ("sweep --out s3://id:a/hunter2@bucket/run", "must hold no keys"),
        ("status s3://bucket/run?secret=hunter2", "must hold no keys"),
        ("status a s3://id:hunter2@bucket/run", "unknown argument"),
        ("sweep s3://id:hunter2@bucket/run", "put --out before it"),
        ("worst-case --out s4://id:hunter2@bucket/run", "cannot be kept at s4://"),
        ("sweep --out s3://", "no valid bucket"),
        ("sweep --out s3://bucket/../run", "no . or .."),
        ("sweep --out s3:/bucket/run", "lacks a slash"),
        ("sweep --out file://run", "needs a whole path"),
        ("sweep --config-dir s3://bucket/conf", "--config-dir/-cd: this takes a path"),
        ("sweep --map s3://bucket/map.geojson", "--map: this takes a path"),
        ("query 'select 1' -o s3://bucket/a.csv", "-o: this takes a path"),
        ("template s3://bucket/a.xlsx", "this takes a path"),
    ],
)
def test_a_url_that_cannot_be_used_gets_one_line_without_its_key(line, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(line))
    (error,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2 and message in error and "hunter2" not in error
    assert not os.listdir()


def test_python_refuses_a_url_that_went_through_path():
    with pytest.raises(InputError, match="pass a str, not a Path"):
        small_sweep(Path("s3://bucket/run"))
    with pytest.raises(InputError, match="not a URL"):
        small_sweep("run", folder="s3://bucket/conf")
    assert not {"s3:", "run"} & set(os.listdir())


def test_a_file_url_is_a_folder(tmp_path):
    url = (tmp_path / "my run").as_uri()
    assert small_sweep(url) == tmp_path / "my run"
    assert len(landalloc.load(url)) == 3


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    assert main(["status", "s3://bucket/run"]) == 2
    assert 'pip install ".[s3]"' in capsys.readouterr().err
