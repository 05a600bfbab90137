import os
import shutil
import subprocess
import sys

import pytest

from support import STORED_RUN

CLAIM_AND_FIND = """
from pathlib import Path
from landalloc.storage.run_folder import claimed, find_run
with claimed(Path.cwd() / "run"):
    assert find_run(None) == Path.cwd() / "run"
"""


@pytest.mark.slow
def test_the_latest_run_is_found_under_a_path_that_the_locale_cannot_spell(tmp_path):
    shutil.copytree(STORED_RUN, tmp_path / "café/run")
    (tmp_path / "café/outputs").mkdir()
    env = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    subprocess.run(
        [sys.executable, "-c", CLAIM_AND_FIND], cwd=tmp_path / "café", env=env, check=True
    )
