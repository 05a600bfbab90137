import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from processes import background

# It prints the kernels that it compiled itself.
WARM_UP = """
import fcntl, os, tempfile
from numba.core import event
from landalloc.execution.processes.warm_up import load_kernels

del fcntl.flock, os.getuid
tempfile.tempdir = os.devnull
with event.install_recorder("numba:compile") as recorder:
    load_kernels()
compiled = [step.data["dispatcher"] for _, step in recorder.buffer if step.is_start]
print(*(one.__name__ for one in compiled if one.stats.cache_path))
"""


@pytest.mark.slow
def test_each_kernel_is_compiled_once_without_flock_or_a_temporary_folder(tmp_path):
    def warm_up(count):
        options = {"env": {"NUMBA_CACHE_DIR": os.fspath(tmp_path)}, "output": subprocess.PIPE}
        with ExitStack() as stack:
            starts = (background(sys.executable, "-c", WARM_UP, **options) for _ in range(count))
            processes = [stack.enter_context(start) for start in starts]
            printed = [process.communicate(timeout=280) for process in processes]
        assert [errors for _, errors in printed] == [""] * count
        return [name for names, _ in printed for name in names.split()]

    compiled = warm_up(3)
    assert {"_play", "_improve"} <= set(compiled)
    assert len(compiled) == len(list(tmp_path.glob("*/*")))
    assert warm_up(1) == []
