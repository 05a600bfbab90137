"""The `landalloc` command, with one module for each subcommand."""

from .entry import main

__all__ = ["main"]
