import io
import os
import sys

import pytest

from landalloc.cli import main
from processes import ONE_REPLICATE, write_config
from support import installed


@pytest.mark.parametrize(
    ("is_terminal", "chosen", "expected"),
    [(False, "", "דנה".encode()), (True, "", b"???"), (False, "cp1252", b"???")],
)
def test_redirected_output_is_utf_8(is_terminal, chosen, expected, monkeypatch):
    class Stream(io.TextIOWrapper):
        def isatty(self):
            return is_terminal

    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", Stream(io.BytesIO(), "cp1252"))
    monkeypatch.setattr(sys, "stderr", Stream(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit):
        main(["status", "--דנה"])
    print("דנה")
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
        assert expected in stream.buffer.getvalue()


@pytest.mark.slow
def test_a_name_that_the_users_code_prints_fails_no_row(tmp_path):
    code = "def loud(instance, rng):\n    print('דנה', flush=True)\n    return range(instance.n)"
    words = *ONE_REPLICATE, "mechanism=loud", "--config-dir", write_config(tmp_path, code, loud="")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = installed("sweep", *words, "cluster.workers=1", cwd=tmp_path, env=ascii_only)
    assert "דנה" in done.stderr and "φ" in done.stdout
