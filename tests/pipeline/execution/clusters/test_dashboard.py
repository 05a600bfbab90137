import re
import sys
import urllib.request

import psutil
import pytest

from landalloc.cli import main
from processes import stored_rows, sweeping, wait_until


@pytest.mark.slow
def test_the_dashboard_is_served_on_loopback_and_names_the_tasks(gated, gate, tmp_path):
    words = [*gated[0], "cluster.dashboard=true", "--out", tmp_path / "run"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with sweeping(*words, env={"GATE": str(gate)}) as sweep:
        announced = "".join(sweep.stderr.readline() for _ in range(5))
        site, port = re.search(r"(http://127\.0\.0\.1:(\d+))/status", announced).groups()
        assert f"ssh -N -L {port}:127.0.0.1:{port} " in announced
        wait_until(lambda: stored_rows(tmp_path / "run"))
        assert b"bokeh" in direct.open(f"{site}/status").read()
        workers = re.findall(
            r'worker/([^"]+)"', direct.open(f"{site}/info/main/workers.html").read().decode()
        )
        pages = (direct.open(f"{site}/info/worker/{address}").read() for address in workers)
        assert any(b"path n=7 binary" in page for page in pages)
        assert {one.laddr.ip for one in psutil.Process(sweep.pid).net_connections()} == {
            "127.0.0.1"
        }
        gate.unlink()
        assert sweep.wait(120) == 0
        assert "Traceback" not in sweep.stderr.read()


def test_a_dashboard_without_its_extra_is_refused(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert main(["sweep", "cluster.dashboard=true", "--out", str(tmp_path)]) == 2
    assert 'pip install ".[dashboard]"' in capsys.readouterr().err
