import pytest

import landalloc
from processes import GATED, GRID, write_config
from support import rows_of


@pytest.fixture(scope="session")
def gated(tmp_path_factory):
    """The arguments of a sweep that can be held half done, and its rows when undisturbed."""
    folder = write_config(tmp_path_factory.mktemp("gated"), GATED, gated="")
    run = landalloc.sweep(
        *GRID, "cluster=inline", out=folder / "run", config_dir=folder, report=False
    )
    return [*GRID, "--config-dir", str(folder)], rows_of(run)


@pytest.fixture
def gate(tmp_path):
    (tmp_path / "gate").touch()
    return tmp_path / "gate"
