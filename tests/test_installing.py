"""The wheel and the image, built from this checkout."""

import re
import shlex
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
            command = line.replace("RUN python", sys.executable).replace("--no-cache ", "")
            subprocess.run(command, shell=True, check=True, cwd=tmp_path)
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    assert all(p.startswith("127.0.0.1:") for s in services.values() for p in s.get("ports", ()))
    port = str(free_port())

    def started(service, *more):
        command = services[service]["command"].replace("8786", port)
        program, *words = shlex.split(re.sub(r"(--host |//)scheduler", r"\g<1>127.0.0.1", command))
        return background(tmp_path / "opt/landalloc/bin" / program, *words, *more, cwd=tmp_path)

    with (
        started("scheduler"),
        started("worker"),
        Client(f"127.0.0.1:{port}", timeout=120),
        started("client", "experiment=smoke", "cluster.wait=90") as client,
    ):
        assert client.wait(240) == 0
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
