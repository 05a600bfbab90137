"""The parts of a subcommand, and the exit codes."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import NamedTuple

SUCCESS, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class Command(NamedTuple):
    name: str
    summary: str
    add_flags: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], int]  # returns the exit code
    examples: str | None = None
