"""Sweeps and their results, from Python. The mathematics is in `landalloc_core`.

The names in `__all__` are the public interface. The submodules are private.
"""

from .api import load, load_dask, query, sweep
from .errors import RunError

__all__ = ["RunError", "load", "load_dask", "query", "sweep"]
