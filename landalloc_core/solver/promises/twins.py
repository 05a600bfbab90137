"""The packing questions that the kernel leaves undecided, put to HiGHS."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from ...instance import Instance
from ..highs import maximise
from ..packing.model import Columns, matrix_of
from .limits import SECONDS_FOR_A_QUESTION, undecided

_Group = tuple[int, ...]  # the rows of some agents, or of some plots


def packing_among(
    instance: Instance, rows: NDArray[np.uint32], is_required: NDArray[np.bool_]
) -> list[int] | None:
    """Choose columns of `rows` that cover each required agent and no row twice, if there are any.

    Agents or pairs with just the same options are *twins*. They are solved for as one, with a
    higher demand, since otherwise the search would try each dead end once for every order of them.
    """
    size = instance.n + instance.m
    options: dict[_Group, dict[_Group, int]] = defaultdict(dict)
    for column, row in enumerate(np.sort(rows, axis=1).tolist()):
        used = row.index(size) if size in row else len(row)
        options[tuple(row[: used // 2])][tuple(row[used // 2 : used])] = column
    uses = Counter(agent for agents in options for agent in agents)
    twins: dict[object, list[_Group]] = defaultdict(list)
    for agents, places in options.items():
        stands_apart = all(uses[agent] == 1 for agent in agents)
        twins[frozenset(places) if stands_apart else agents].append(agents)
    most, offers = np.ones(size), []
    for alike in twins.values():
        most[[agent for agents in alike[1:] for agent in agents]] = 0
        most[list(alike[0])] = len(alike)
        offers += [(alike, plots, column) for plots, column in options[alike[0]].items()]
    least = most * np.append(is_required, np.zeros(instance.m))
    if not offers:
        return None if least.any() else []
    columns = Columns(rows[[column for *_, column in offers]], np.zeros(len(offers)))
    matrix = matrix_of(instance, columns)
    solution = maximise(columns.gains, matrix, least, most, seconds=SECONDS_FOR_A_QUESTION)
    if solution.x is None and not solution.finished:
        raise undecided()
    if solution.x is None:
        return None
    taken = (offers[place] for place in np.flatnonzero(solution.x > 0.5))
    return [options[alike.pop()][plots] for alike, plots, _ in taken]
