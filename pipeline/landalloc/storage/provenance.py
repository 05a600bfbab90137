"""Which code and libraries made a run."""

import hashlib
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

import landalloc_core
from landalloc_core.version import VERSION

PACKAGES = "numpy scipy networkx numba highspy dask distributed hydra-core pyarrow pandas duckdb"
_PIPELINE = Path(__file__).resolve().parents[1]


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in PACKAGES.split()}
    return {"landalloc": VERSION} | found | {"python": platform.python_version()}


def git_commit() -> str | None:
    """The commit of the landalloc checkout in use, if it is one."""
    checkout = _PIPELINE.parents[1]
    if not (checkout / ".git").exists() or _PIPELINE.parent.name != "pipeline":
        return None
    command = ["git", "-C", str(checkout), "describe", "--always", "--dirty", "--abbrev=40"]
    try:
        found = subprocess.run([*command, "--exclude=*"], capture_output=True, text=True)
    except OSError:
        return None
    return found.stdout.strip() or None


@cache
def code_digest() -> str:
    """Hash landalloc's source, so that two machines can tell whether they run the same code."""
    digest = hashlib.sha256()
    for package in (Path(landalloc_core.__file__).parent, _PIPELINE):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
