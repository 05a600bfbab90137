"""Notebooks, executed in a real kernel that cannot import ipywidgets."""

import base64
import io
import json
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from matplotlib.image import imread
from nbclient import NotebookClient

from support import ROOT

TOUR = ROOT / "examples/tour.ipynb"


def executed(cells, folder, widgets="raise ImportError"):
    """Each code cell's outputs. `widgets` is the text of the kernel's module ipywidgets."""
    (folder / "ipywidgets.py").write_text(widgets)  # The kernel imports from its folder too.
    manager = AsyncKernelManager(ip="127.0.0.1")
    manager.kernel_spec.argv = [
        sys.executable,
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
    ]
    notebook = nbformat.v4.new_notebook(cells=cells)
    client = NotebookClient(notebook, km=manager)
    client.execute(cwd=folder, cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def code(*sources):
    return [nbformat.v4.new_code_cell(source) for source in sources]


def text_of(outputs):
    return "".join(one.get("text") or one.data["text/plain"] + "\n" for one in outputs)


def picture_in(outputs):
    (value,) = outputs
    pixels = imread(io.BytesIO(base64.b64decode(value.data["image/png"])))[..., :3]
    assert (pixels < 0.9).any(axis=2).mean() > 0.005, "the picture is blank"
    return pixels


def has_linked_friends(pixels):
    return (abs(pixels * 255 - (0xD5, 0x5E, 0)) < 2).all(axis=2).any()


def test_the_tour_is_stored_without_outputs():
    notebook = nbformat.read(TOUR, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_the_tour_shows_its_maps_progress_and_results(tmp_path):
    outputs = executed(nbformat.read(TOUR, 4).cells, tmp_path)
    village, drawn, _, sweep, loaded, queried, plotted = outputs
    assert picture_in(plotted).size
    assert not has_linked_friends(picture_in(village))
    assert text_of(village).startswith("Instance(16 agents, 16 plots")
    assert has_linked_friends(picture_in(drawn))
    lines = text_of(sweep).splitlines()
    assert lines[0].startswith("Computing 90 rows into outputs")
    assert [line for line in lines if line.startswith("results")] == ["results: 90/90 rows"]
    assert sum(line.startswith("friends_first ") for line in lines) == 3
    for frame in (loaded, queried):
        assert "friends_first" in frame[0].data["text/html"]
    everything = [one for cell in outputs for one in cell]
    assert not [one for one in everything if one.get("name") == "stderr"]
    assert not [word for word in ("\x1b", "\r", "None") if word in text_of(everything)]


@pytest.mark.slow
def test_what_shows_depends_on_the_imports_and_the_size(tmp_path):
    core, small, large, before_pyplot, _, after_pyplot = executed(
        code(
            "import landalloc_core as la\nsmall = la.Instance([[1, 0]], [(0, 1)])\nsmall",
            "import landalloc\nsmall",
            "la.Instance([[0] * 2001])",
            "landalloc.draw_map(small, [1])",
            "%matplotlib inline\n%config InlineBackend.figure_formats = ['svg']",
            "landalloc.draw_map(small, [1])",
        ),
        tmp_path,
    )
    assert list(core[0].data) == list(large[0].data) == ["text/plain"]
    assert "2001 plots" in text_of(large) and "landalloc.draw_map" in text_of(large)
    assert picture_in(small).shape != picture_in(before_pyplot).shape
    assert set(after_pyplot[0].data) == {"text/plain", "image/svg+xml"}


@pytest.mark.slow
@pytest.mark.parametrize(("widgets", "own"), [("raise ImportError", False), ("", True)])
def test_duckdb_shows_no_bar_with_or_without_ipywidgets(tmp_path, widgets, own):
    ask = """.execute("select current_setting('enable_progress_bar')").fetchone()[0]"""
    theirs, ours = executed(
        code(
            f"import duckdb\nduckdb.connect(){ask}",
            "from landalloc.storage.database import database\n"
            f"with database({{}}) as db: print(db{ask})",
        ),
        tmp_path,
        widgets,
    )
    assert (text_of(theirs), text_of(ours)) == (f"{own}\n", "False\n")


@pytest.mark.slow
def test_a_failure_is_one_warning_and_a_quiet_sweep_shows_nothing(tmp_path):
    grid = json.dumps({"graph": "path", "n": 4, "phi": 2, "instances": 3, "cluster": "inline"})
    _, failing, quiet = executed(
        code(
            "import landalloc\ndef broken(instance, rng):\n    return 1 / 0",
            f"run = landalloc.sweep({grid}, mechanisms=[broken], report=False)",
            f"run = landalloc.sweep({grid}, 'mechanism=rsd', report=False, quiet=True)",
        ),
        tmp_path,
    )
    assert "results: 3/3 rows, 3 failed" in text_of(failing).splitlines()
    red = text_of([one for one in failing if one.get("name") == "stderr"])
    assert red.count("ZeroDivisionError") == 1 and "Computing" not in red
    assert quiet == []
