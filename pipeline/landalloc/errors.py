"""Trouble that is not the input's fault."""


class RunError(RuntimeError):
    """The run cannot go on, as when the disk is full or the scheduler is lost. It can resume."""
