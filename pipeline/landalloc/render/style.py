"""The settings under which every picture is made and saved."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure

_DRAWING = threading.RLock()
# Fonts are embedded as TrueType, because conferences reject the Type 3 that is the default.
_OURS = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "landalloc"}
_OURS["text.hinting"] = "no_hinting"  # Text then has one width at any resolution, so it stays in.


@contextmanager
def default_style() -> Iterator[None]:
    """Set the user's matplotlib settings aside. A figure reads them when made and when saved.

    The settings are global, so without the lock one thread could restore another's defaults.
    """
    # Reading the backend would choose one, and our figures are saved without any.
    defaults: dict[Any, Any] = {k: rcParamsDefault[k] for k in rcParamsDefault if k != "backend"}
    with _DRAWING, rc_context(defaults | _OURS):
        yield


class Drawing(Figure):
    """A figure that keeps our settings when the user saves it herself."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with default_style():
            super().savefig(*args, **options)
