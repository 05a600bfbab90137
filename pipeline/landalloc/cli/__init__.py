"""The `landalloc` command, with one module for each subcommand.

Each module imports what its handler needs inside the handler, so that --help is instant.
"""

from .entry import main

__all__ = ["main"]
