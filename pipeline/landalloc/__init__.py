"""Sweeps and their results, from Python. The mathematics is in `landalloc_core`.

The names in `__all__` are the public interface. The submodules are private.
"""

from .api import draw_map, load, load_dask, plot, query, sweep
from .errors import RunError
from .render.notebook import show_pictures_in_notebook as _show_pictures_in_notebook

__all__ = ["RunError", "draw_map", "load", "load_dask", "plot", "query", "sweep"]

_show_pictures_in_notebook()
