"""Where the core says why a call is taking long. A library must not print, so it logs."""

import logging

WAITS = logging.getLogger("landalloc_core.waits")
