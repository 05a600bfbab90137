"""Windows' rules for open files and for names, on Linux."""

import os
import sys
from pathlib import Path

from landalloc.storage import files


def is_open(path):
    """Whether this process has the file open, under any of its names."""
    return os.path.isfile(path) and any(
        _is_same(path, handle) for handle in Path("/proc/self/fd").iterdir()
    )


def _is_same(path, other):
    try:
        return os.path.samefile(path, other)
    except OSError:
        return False


def simulate_windows(monkeypatch):
    def refusing_open_files(real):
        def call(*paths, **options):
            if not options and any(map(is_open, paths)):
                raise PermissionError(13, "The file is being used by another process")
            return real(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing_open_files(getattr(os, name)))
    for module in ("urls", "writer", "bucket.working_copy", "files"):
        __import__(name := f"landalloc.storage.{module}")
        monkeypatch.setattr(sys.modules[name], "ON_WINDOWS", True)
    monkeypatch.setattr(files, "_HELD_SECONDS", 2 * files._PAUSE_SECONDS)
