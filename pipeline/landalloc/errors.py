"""The error for trouble that is not the input's fault."""


class RunError(RuntimeError):
    """A run cannot go on, as when the disk is full or the scheduler is lost.

    The rows saved so far are kept, and the same sweep resumes from them.

    Parameters
    ----------
    message : str
        The cause, and what to do about it.

    Examples
    --------
    >>> import landalloc
    >>> grid = "n=4", "instances=1", "cluster=inline"
    >>> try:
    ...     print(landalloc.sweep(*grid, out="demo", report=False, quiet=True))
    ... except landalloc.RunError as error:
    ...     print("Try again later:", error)
    demo
    """
