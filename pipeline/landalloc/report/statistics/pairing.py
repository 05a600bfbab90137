"""Mechanisms compared two at a time, on the instances that both ran."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from ...storage.sql_text import quoted
from ...storage.views import Connection
from .pooling import SIDE, as_asked, one_cell_each
from .summary import SPREAD, with_interval

_LABEL = "mechanism || if(mechanism_params = '{}', '', ' ' || mechanism_params)"
_WHO = "hash(mechanism, mechanism_params)"
_OUTCOMES = {"wins": "lead > margin", "tied": "abs(lead) <= margin", "losses": "lead < -margin"}
FIGURES = ["difference", "difference_low", "difference_high", *_OUTCOMES, "instances"]
NOISE = {"ratio": "welfare_std / nullif(optimum, 0)", "welfare_mean": "welfare_std"}
"""SQL for the spread over a row's trials, for the columns of which it is stored."""


def compare(
    db: Connection, cells: pd.DataFrame, *groupings: Sequence[str], value: str = "ratio"
) -> list[pd.DataFrame]:
    """For each list of keys, a frame of each mechanism's `value` minus each later one's, by group.

    A key is a setting, or `side` for the side of φ = 1. An instance is a tie if the difference is
    within 1.96 standard errors of its trials, or within rounding for a column outside NOISE. All
    groupings share one reading of the rows.
    """
    if len(cells.drop_duplicates(["mechanism", "mechanism_params"])) < 2:
        return [pd.DataFrame(columns=["mechanism", "against", *k, *FIGURES]) for k in groupings]
    rows = f"(select *, {SIDE} as side from {as_asked('results', value)})"
    groups = ", ".join(
        f"hash({', '.join([*map(quoted, keys), '0'])}) as group_{number}"
        for number, keys in enumerate(groupings)
    )
    every_key = "".join(
        f", {quoted(key)}" for key in dict.fromkeys(k for keys in groupings for k in keys)
    )
    names = db.execute(
        f"select distinct {_WHO} as who, {_LABEL} as label, {groups} {every_key} from {rows}"
    ).df()
    labels, frames = dict(zip(names["who"], names["label"])), []
    with _entrants(db, rows, groups, NOISE.get(value, "0")):
        for number, keys in enumerate(groupings):
            group = f"group_{number}"
            own = ["mechanism", "mechanism_params", *keys]
            frame = _leads(db, group, pooled="side" in keys or not one_cell_each(cells, own))
            frame = _in_order_of_names(frame, labels, 1 if value == "ratio" else math.inf)
            frame = frame.merge(names[[group, *keys]].drop_duplicates(group), on=group)
            columns = ["mechanism", "against", *keys]
            frames.append(frame[[*columns, *FIGURES]].sort_values(columns, ignore_index=True))
    return frames


@contextmanager
def _entrants(db: Connection, rows: str, groups: str, noise: str) -> Iterator[None]:
    """Keep the rows in the temporary table `_entrants`, as a few numbers each.

    Numbers are far cheaper to join than texts. A scenario, φ and replicate identify an instance
    just as `instance_id` does, and are much quicker to read.
    """
    db.execute(f"""
        create or replace temp table _entrants as
        select hash(run, scenario_id, phi, replicate, ties, trials, precision, max_trials)
                as instance,
            {_WHO} as who, {groups}, seed, replicate, value,
            coalesce(({noise}) ^ 2 / nullif(trials_taken, 0), 0) as noise
        from {rows} where value is not null""")
    yield
    db.execute("drop table _entrants")


def _leads(db: Connection, group: str, pooled: bool) -> pd.DataFrame:
    """Each pair's mean difference in each group, with its interval, wins, ties and losses.

    Each replicate is one sample. Unless a group pools cells, a sample is one pair of rows.
    """
    total = "sum" if pooled else ""
    outcomes = ", ".join(f"{total}(({test})::int) as {name}" for name, test in _OUTCOMES.items())
    frame = db.execute(f"""
        with pairs as (
            select a.{group}, a.who, b.who as other, a.seed, a.replicate,
                a.value - b.value as lead, 1.96 * sqrt(a.noise + b.noise) + 1e-9 as margin
            from _entrants a join _entrants b on a.instance = b.instance and a.who < b.who),
        replicates as (
            select {group}, who, other, {total}(1) as k, {total}(lead) as s, {outcomes} from pairs
            {f"group by {group}, who, other, seed, replicate" if pooled else ""})
        select {group}, who, other, sum(k)::bigint as instances, fsum(s) / sum(k) as mean, {SPREAD},
            {", ".join(f"sum({name})::bigint as {name}" for name in _OUTCOMES)}
        from replicates group by all""").df()
    return with_interval(frame)


def _in_order_of_names(
    frame: pd.DataFrame, labels: dict[int, str], most: float = 1
) -> pd.DataFrame:
    """Name each pair's mechanisms and put them in order of name. The join ordered them by hash."""
    one, other = (frame[column].map(labels).astype(str) for column in ("who", "other"))
    kept, low, high = one <= other, frame["low"].clip(-most, most), frame["high"].clip(-most, most)
    return frame.assign(
        mechanism=one.where(kept, other),
        against=other.where(kept, one),
        difference=frame["mean"].where(kept, -frame["mean"]),
        difference_low=low.where(kept, -high),
        difference_high=high.where(kept, -low),
        wins=frame["wins"].where(kept, frame["losses"]),
        losses=frame["losses"].where(kept, frame["wins"]),
    )


def both_ways(pairs: pd.DataFrame) -> pd.DataFrame:
    """List each pair twice, once from the point of view of each mechanism."""
    turned = pairs.assign(
        mechanism=pairs["against"],
        against=pairs["mechanism"],
        difference=-pairs["difference"],
        difference_low=-pairs["difference_high"],
        difference_high=-pairs["difference_low"],
        wins=pairs["losses"],
        losses=pairs["wins"],
    )
    return pd.concat([pairs, turned], ignore_index=True)
