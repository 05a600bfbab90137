"""The wheel, the image and the Makefile's environments, built from this checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml
from distributed import Client

from processes import (
    background,
    free_port,
)
from support import ROOT, installed, rows_of

pytestmark = pytest.mark.slow


def test_the_images_install_and_start_commands_work_in_a_clean_environment(tmp_path):
    """No Docker engine is needed: the image's folders are mapped into a temporary one."""
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    assert re.search(r"^USER (?!root)", dockerfile, re.MULTILINE)
    dockerfile = re.sub(r"(/src|/opt/landalloc)\b", rf"{tmp_path}\1", dockerfile)
    (tmp_path / "src").mkdir()
    for line in dockerfile.splitlines():
        if line.startswith("COPY"):
            subprocess.run(["cp", "-r", *line.split()[1:]], cwd=ROOT, check=True)
        elif line.startswith("RUN python"):
            command = line.replace("RUN python", shlex.quote(sys.executable))
            command = command.replace("--no-cache ", "")
            subprocess.run(command, shell=True, check=True, cwd=tmp_path)
    (site,) = tmp_path.glob("opt/landalloc/lib/*/site-packages")
    assert all(any(site.glob(f"{name}/__pycache__/*.pyc")) for name in ("landalloc", "s3fs"))
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    assert all(p.startswith("127.0.0.1:") for s in services.values() for p in s.get("ports", ()))
    port = str(free_port())

    def here(text):
        return re.sub(r"(--host |//)scheduler", r"\g<1>127.0.0.1", text.replace("8786", port))

    def started(service, *more):
        program, *words = shlex.split(here(services[service]["command"]))
        env = {name: here(text) for name, text in services[service].get("environment", {}).items()}
        path = tmp_path / "opt/landalloc/bin" / program
        return background(path, *words, *more, cwd=tmp_path, env=env | {"PYTHONPATH": ""})

    with (
        started("scheduler"),
        started("worker"),
        Client(f"127.0.0.1:{port}", timeout=120) as watcher,
        started("client", "experiment=smoke", "cluster.wait=90") as client,
    ):
        assert client.wait(240) == 0
        assert any(watcher.run(lambda dask_worker: dask_worker.state.executed_count).values())
    (run,) = (tmp_path / "outputs").iterdir()
    assert list(rows_of(run).status) == ["ok"] * 180


def test_the_wheel_carries_the_configs_and_runs_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        tops = {Path(name).parts[0] for name in wheel.namelist() if "dist-info" not in name}
        wheel.extractall(tmp_path / "site")
    assert tops == {"landalloc", "landalloc_core"}
    (tmp_path / "site/landalloc/conf/experiment/only_here.yaml").write_text("n: 3\ninstances: 1")
    environment = {"PYTHONPATH": str(tmp_path / "site")}
    done = installed("sweep", "experiment=only_here", "--dry-run", cwd=tmp_path, env=environment)
    assert "16 rows" in done.stdout


PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "landalloc"
version = "0"
{requires_python}
dependencies = ["psutil>=5.6"]
optional-dependencies.dev = ["pytest>=8.0"]
scripts.landalloc = "landalloc:main"
"""
PROGRAM = "import sys, psutil\ndef main(): print(*sys.argv[1:], psutil.__version__)"
PINS = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().split())


@pytest.fixture
def checkout(tmp_path):
    """Our Makefile and pins around a tiny project, which installs in seconds."""
    folder = tmp_path / "my projects" / "land alloc"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    for name in ("Makefile", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    line = re.search(r"requires-python.*", (ROOT / "pyproject.toml").read_text("utf-8"))[0]
    (folder / "pyproject.toml").write_text(PROJECT.format(requires_python=line))
    (folder / "landalloc").mkdir()
    (folder / "landalloc/__init__.py").write_text(PROGRAM)
    return folder


def make(checkout, *words, fails=False, **variables):
    """What was printed, and the lines on stderr that are not make's own."""
    # An outer make would pass on its options and variables.
    outer = ("MAKE", "MFLAGS", "NEWEST_PYTHON", "PYTEST_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(outer)}
    done = subprocess.run(
        ["make", f"PYTHON={sys.executable}", *words],
        cwd=checkout,
        env=environment | variables,
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout, [line for line in done.stderr.splitlines() if not line.startswith("make")]


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def old_python(path):
    code = shlex.quote("import sys; sys.version_info = (3, 9, 6); exec(sys.argv[2])")
    return script(path, f'exec {shlex.quote(sys.executable)} -c {code} "$@"')


def test_make_says_in_one_line_that_python_is_too_old_or_missing(checkout):
    old = old_python(checkout.parent / "python")
    for python, problem in ((old, "is 3.9"), (checkout / "none", "does not run")):
        _, (line,) = make(checkout, "sweep", f"PYTHON={python}", fails=True)
        assert f"needs Python 3.11 or later, but {python} {problem}" in line
        assert "make PYTHON=python3.12" in line
        assert not (checkout / ".venv").exists()


def test_make_replaces_the_environment_of_an_old_python_and_keeps_a_good_one(checkout):
    old_python(checkout / ".venv/bin/python")
    script(checkout / ".venv/bin/uv", "exit 1")
    assert make(checkout, "sweep", "ARGS=n=5")[0] == f"sweep n=5 {PINS['psutil']}\n"

    # The choice of Python need not be repeated after the pins change.
    os.utime(checkout / ".venv/.ready", (0, 0))
    _, lines = make(checkout, "install", f"PYTHON={old_python(checkout / 'python')}")
    assert lines == ["Updating landalloc in .venv"]


def test_make_falls_back_to_the_ranges_where_a_pin_has_no_wheel(checkout):
    """This psutil has wheels only for Pythons that we do not support."""
    (checkout / "constraints.txt").write_text(f"psutil==5.6.7\nuv=={PINS['uv']}\n")
    printed, lines = make(checkout, "sweep")
    assert printed.startswith("sweep") and "5.6.7" not in printed
    (line,) = (line for line in lines if "wheel" in line)
    assert line.startswith("psutil==5.6.7 has no wheel for this system")


def test_make_shows_a_network_failure_and_leaves_no_environment(checkout):
    _, lines = make(checkout, "install", fails=True, UV_OFFLINE="1", UV_NO_CACHE="1")
    assert "network was disabled" in " ".join(" ".join(lines).split())
    assert not any("version ranges" in line for line in lines)
    assert not (checkout / ".venv").exists()


def test_make_tests_both_sets_of_versions_even_if_the_first_fails(checkout):
    (checkout / "test_it.py").write_text(
        "import pytest\n"
        f"def test_chosen(): assert pytest.__version__ == {PINS['pytest']!r}\n"
        "def test_other(): pass\n"
    )
    choices = (f"NEWEST_PYTHON={sys.executable}", 'PYTEST_ARGS=-k "not other"')
    printed, _ = make(checkout, "test-versions", *choices, fails=True)
    assert re.search(r"'8\.0\.0' ==.*1 failed, 1 des.*1 passed, 1 des", printed, re.DOTALL)
    assert not (checkout / ".venv").exists()


def test_the_newest_python_is_found_on_the_path_or_in_pyenv(checkout, tmp_path):
    """Each stand-in is an old Python, so that the refusal names the one that was found."""
    folder, pyenv = tmp_path / "bin", tmp_path / "my pyenv"
    script(folder / "pyenv", f"echo {shlex.quote(str(pyenv))}")
    script(folder / "python3.13", "echo not selected >&2; exit 127")

    def refusal():
        path = f"{folder}{os.pathsep}{os.environ['PATH']}"
        _, (line,) = make(checkout, "test-newest-python", fails=True, PATH=path)
        return line

    assert "NEWEST_PYTHON=" in refusal()
    for python in (pyenv / "versions/3.13.2/bin/python", folder / "python3.13"):
        script(python, 'case $2 in *executable*) echo "$0" ;; *) echo 3.9 ;; esac')
        assert f"{python} is 3.9" in refusal()
