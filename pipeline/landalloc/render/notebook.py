"""Showing things in a Jupyter notebook. Outside one, nothing here imports IPython."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from landalloc_core import Instance

MAX_PLOTS_SHOWN, MAX_EDGES_SHOWN = 2_000, 20_000
"""An instance is shown unasked, so its map must take only a moment."""


def notebook_shell() -> Any:
    """Return the IPython shell if this process is a notebook's kernel, or else None."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
    return shell if hasattr(shell := get_shell(), "kernel") else None


def show_pictures_in_notebook() -> None:
    """Make an instance or a figure that is a cell's value appear as a picture.

    IPython learns to show figures only from pyplot, which we never import. Its own way is kept if
    it has learnt already, and replaces ours if it learns later.
    """
    if not (shell := notebook_shell()):
        return
    formats = shell.display_formatter
    formats.mimebundle_formatter.for_type("landalloc_core.instance.Instance", _instance_bundle)
    if not any("matplotlib.figure.Figure" in one for one in formats.formatters.values()):
        formats.formatters["image/png"].for_type("matplotlib.figure.Figure", _png)


def _png(figure: "Figure") -> Any:
    """Return the picture, and the size at which to show it."""
    from IPython.core.pylabtools import retina_figure

    return retina_figure(figure, base64=True)


def _instance_bundle(instance: "Instance") -> Any:
    from .maps import map_figure
    from .style import default_style

    if instance.m > MAX_PLOTS_SHOWN or len(instance.edges) > MAX_EDGES_SHOWN:
        advice = "Its map is too large to show at once; landalloc.draw_map(instance) draws it."
        return {"text/plain": f"{instance!r}\n{advice}"}
    with default_style():
        picture, size = _png(map_figure(instance, None, repr(instance)))
    return {"image/png": picture}, {"image/png": size}


def line_in_place(text: str) -> Callable[[str], None]:
    """Show a line under the running cell, and return the function that rewrites it."""
    from IPython.display import display

    handle = display({"text/plain": text}, raw=True, display_id=True)
    return lambda text: handle.update({"text/plain": text}, raw=True)
