"""A lie that pays, and the words for it."""

from dataclasses import dataclass

from ...instance import Instance, agent_name, plot_name

History = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Manipulation:
    """A lie that pays. `find_manipulation` returns it.

    Attributes
    ----------
    agent : int
        The liar.
    truthful_utility, lying_utility : float
        Her true utility if she is honest and if she lies, expected over all that is still left
        to chance.
    lie : str
        The lie, in words.
    named : int or None
        The stranger whom she calls her friend, or the first of several; None if she names none.
    plot : int or None
        The plot that she takes as she lies; None if she lies before the draw.
    order : tuple of int or None
        The order of draws, if she needs to know it.
    history : tuple of (int, int)
        The agents who picked before she lies, each with her plot.
    ranking : tuple of int or None
        Under ``ties="ranking"``, the plots from first to last.
    about : {"friendship", "values"}
        What she lies about.
    reported_values : tuple of float or None
        The false row of values that she hands in.
    both_confirm : bool
        Whether the lie was told where a friendship counts only if both have listed it.

    Examples
    --------
    >>> import landalloc_core as la
    >>> instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    >>> found = la.find_manipulation(instance, "on_ct_rsd")
    >>> found.agent, found.named, found.truthful_utility, round(found.lying_utility, 2)
    (0, 2, 1.0, 1.4)
    """

    agent: int
    truthful_utility: float
    lying_utility: float
    lie: str
    named: int | None
    plot: int | None
    order: tuple[int, ...] | None
    history: History = ()
    ranking: tuple[int, ...] | None = None
    about: str = "friendship"
    reported_values: tuple[float, ...] | None = None
    both_confirm: bool = False


def told(instance: Instance, agent: int, named: int | None, plot: int | None) -> str:
    liar = agent_name(instance, agent)
    takes = "" if plot is None else f" takes plot {plot_name(instance, plot)} and"
    if named is None:
        return f"{liar}{takes} says that she has no friend"
    stranger = agent_name(instance, named)
    if plot is None:
        return f"{liar} confirms a false claim by {stranger} to be her friend"
    return f"{liar}{takes} falsely names {stranger} as her friend"
