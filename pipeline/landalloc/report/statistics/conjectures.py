"""Testing a user's conjectured bounds on many rows at once.

A floor holds on every instance, so it also holds for their mean, which many rows measure far better
than one. The test assumes only that a trial's welfare lies between 0 and the optimum. A row's own
verdict keeps the level that suits a theorem, so it does not depend on what else was run.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from landalloc_core.instance import TOLERANCE

from ...render.names import Names
from ...render.text import counted
from ...storage.sql_text import quoted
from ...storage.views import Connection
from .pooling import WHO, as_asked

LEVEL = 1e-4
"""The chance, at most, that the test of one cell or one group of cells refutes a true bound."""

CONJECTURED = """(sources like '%"mechanism"%' and bound is not null)"""
"""SQL for the rows whose bound is the user's. No theorem of ours covers her mechanism."""

_SURPRISE = """if(share >= needed, 0, trials * (
    if(share > 0, share * ln(share / needed), 0)
    + (1 - share) * ln((1 - share) / greatest(1 - needed, 1e-300))))"""
"""SQL for -ln of Hoeffding's limit on the chance that so many trials average as low as `share`."""


def group_id(keys: Sequence[str]) -> str:
    """Return SQL that numbers the groups of rows with equal keys."""
    return f"hash({', '.join([*map(quoted, keys), '0'])})"


def refuted_groups(db: Connection, keys: Sequence[str], rows: str = "results") -> set[int]:
    """Return the `group_id` of each group that refutes its bounds, as a whole or in one cell."""
    return {
        id
        for by in ("id", "id, cell_id")
        for (id,) in db.execute(_tested(keys, rows, by)).fetchall()
    }


def _tested(keys: Sequence[str], rows: str, by: str) -> str:
    """Half of LEVEL goes to the mean of the rows, and half to the single most surprising one.

    The rows of one replicate share their random numbers. So they count as one row with the fewest
    of their trials, for which Hölder's inequality keeps the limit true.
    """
    enough = math.log(2 / LEVEL)
    return f"""
        with sampled as (
            select {group_id(keys)} as id, cell_id, scenario_id, replicate, trials_taken as trials,
                least(1, welfare_mean / optimum_upper) as share,
                (bound - {TOLERANCE}) * optimum / optimum_upper as needed
            from {as_asked(rows)} where {CONJECTURED} and trials_taken > 0 and optimum_upper > 0),
        replicates as (
            select {by}, min(trials) as weight, avg(share) as s, avg(needed) as q
            from sampled group by {by}, scenario_id, replicate),
        means as (
            select id, sum(weight) as trials, sum(weight * s) / sum(weight) as share,
                sum(weight * q) / sum(weight) as needed
            from replicates group by {by})
        select id from means where {_SURPRISE} > {enough}
        union select id from sampled group by {by}
            having max({_SURPRISE}) - ln(count(*)) > {enough}"""


class Conjecture(NamedTuple):
    """What a run says of the bound that the user conjectures for one mechanism."""

    title: str
    is_violated: bool
    sentence: str


def conjectures(db: Connection, names: Names) -> list[Conjecture]:
    found = db.execute(f"""
        select {group_id(WHO)}, mechanism, mechanism_params, count(*),
            bool_or(verdict = 'violated'), count(*) filter (verdict = 'inconclusive'),
            avg(ratio), avg(bound),
            arg_min((ratio, bound, instance_id, graph, n, phi), (ratio - bound, instance_id))
        from results where {CONJECTURED}
        group by all order by mechanism, mechanism_params""").fetchall()
    refuted = refuted_groups(db, WHO) if found else set()
    judged = []
    for id, name, params, rows, violated, doubtful, mean, mean_bound, worst in found:
        title = names.of("mechanism", name, params)
        verdict = f"holds on all {counted(rows, 'row')} that it applies to"
        if violated or id in refuted:
            verdict = f"is violated (level {LEVEL:.2%})"
        elif doubtful:
            verdict = f"is inconclusive on {doubtful:,} of {counted(rows, 'row')}"
        ratio, bound, instance, graph, n, phi = worst
        sentence = (
            f"The conjectured bound of {title} {verdict}. The mean ratio is {mean:.3f} against "
            f"{mean_bound:.3f}. The worst instance is {instance} ({graph}, n = {n}, φ = {phi:g}), "
            f"with {ratio:.3f} against {bound:.3f}."
        )
        judged.append(Conjecture(title, violated or id in refuted, sentence))
    return judged
