"""Statistics for groups of rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from landalloc_core.mechanisms import REGISTRY

from ...render.narration import listed
from ...storage.sql_text import literal, quoted
from ...storage.views import Connection
from .conjectures import CONJECTURED, group_id, refuted_groups
from .pooling import as_asked

_COUNTS = {
    "holds": "verdict = 'holds'",
    "violated": "verdict = 'violated'",
    "inconclusive": "verdict = 'inconclusive'",
    "skipped": "status = 'skipped'",
    "failed": "status = 'failed'",
    "unproven": "status = 'ok' and not optimum_proven",
}
GAINS = (
    "paired_utility",
    "friendless_utility",
    "leader_utility",
    "invited_utility",
    "pairs_adjacent",
    "worst_off_utility",
    "gini",
)
SPREAD = """count(s) as samples, var_samp(s) as var_s, covar_samp(s, k) as covar,
    var_samp(k) as var_k"""
"""SQL for what `with_interval` needs, over replicates that each have k values with the sum s."""
_BEYOND_THE_PAPER = ", ".join(
    literal(one.name) for one in REGISTRY.values() if not one.is_the_papers
)
OUR_BOUND = f"(bound is not null and not {CONJECTURED} and mechanism in ({_BEYOND_THE_PAPER}))"
"""SQL for the rows whose bound is a theorem of ours, and not the paper's."""


def kinds_of_bound(frame: pd.DataFrame) -> pd.Series:
    """Whose bound each group has. "proven" stands for the paper's."""
    tests = [frame["conjectured"] > 0, frame["our_bounds"] > 0]
    return pd.Series(np.select(tests, ["conjectured", "ours"], "proven"), frame.index)


def on_our_bounds(titles: Sequence[str]) -> list[str]:
    """A sentence that marks the bounds of these mechanisms as ours, if there are any."""
    return [f"The bound of {listed(titles)} is proven by us, not in the paper."] if titles else []


def with_interval(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn the columns of SPREAD, with `mean` and `instances`, into `low` and `high`.

    The interval is Student's, with each replicate as one sample: rows of one replicate share their
    random streams, so counting them apart would make a pooled interval too narrow.
    """
    mean, samples = frame["mean"], frame["samples"].fillna(0).astype(int)
    variance = frame.pop("var_s") - 2 * mean * frame.pop("covar") + mean**2 * frame.pop("var_k")
    reach = stdtrit(samples - 1, 0.975) * np.sqrt(variance.clip(0) * samples) / frame["instances"]
    return frame.assign(samples=samples, low=mean - reach, high=mean + reach)


def mean_ratios(
    db: Connection, keys: Sequence[str], rows: str = "results", pooled: bool = True, **more: str
) -> pd.DataFrame:
    """The mean ratio, its interval, the bound and `more` aggregates, for each value of the keys.

    Without `pooled`, each group must be one cell. Each of its rows is then one replicate, which
    saves grouping millions of rows by replicate.
    """
    more |= {
        "conjectured": f"count(*) filter ({CONJECTURED})",
        "our_bounds": f"count(*) filter ({OUR_BOUND})",
        "own_low": "favg(ratio_low)",
        "own_high": "favg(ratio_high)",
        "doubt": "favg(if(optimum_proven, 0, ratio - welfare_mean / optimum_upper)) "
        "filter (status = 'ok')",
        "bound": _if_shared("bound"),
    }
    rows = as_asked(rows)
    group = group_id(keys)  # far lighter to group by than the texts
    totals = (
        "".join(f"{quoted(key)}, " for key in keys)
        + "count(ratio) as instances, favg(ratio) as mean"
    )
    totals += "".join(f", {sql} as {name}" for name, sql in more.items())
    if pooled:
        query = f"""
            with replicates as (
                select {group} as id, count(ratio) as k, sum(ratio) as s
                from {rows} where ratio is not null group by id, seed, replicate),
            spread as (select id, {SPREAD} from replicates group by id),
            totals as (select {group} as id, {totals} from {rows} group by all)
            select * exclude (id) from totals left join spread using (id)"""
    else:
        query = f"select {totals}, {SPREAD} from (select *, ratio s, 1 k from {rows}) group by all"
    frame = with_interval(db.execute(f"{query} order by {quoted(*keys) or '1'}").df())
    # A single replicate has no spread over instances, so it keeps the interval of its own trials.
    several, low = frame["samples"] > 1, frame.pop("low") - frame.pop("doubt").fillna(0)
    return frame.assign(
        mean_ratio=frame.pop("mean"),
        mean_low=low.clip(0).where(several, frame.pop("own_low")),
        mean_high=frame.pop("high").clip(upper=1).where(several, frame.pop("own_high")),
    )


def summarise(
    db: Connection, keys: Sequence[str], rows: str = "results", pooled: bool = True, **more: str
) -> pd.DataFrame:
    """The ratios, verdicts and gains for each value of the keys, which are columns of `results`."""
    frame = mean_ratios(
        db,
        keys,
        rows,
        pooled,
        mean_trials="favg(trials_taken) filter (status = 'ok')",
        worst_ratio="min(ratio)",
        group_id=f"min({group_id(keys)})",
        slack="min(ratio - bound)",
        ceiling=_if_shared("ceiling"),
        pareto_share="favg(pareto_share)",
        manipulable_share="avg(manipulable::int)",
        hiding_share="avg(manipulable_by_hiding::int)",
        value_lies_share="avg(manipulable_by_values::int)",
        **{name: f"count(*) filter ({test})" for name, test in _COUNTS.items()},
        **{name: f"favg({name})" for name in GAINS},
        **more,
    )
    refuted = refuted_groups(db, keys, rows) if frame["conjectured"].any() else set()
    frame["refuted"] = frame.pop("group_id").isin(refuted) | (frame["violated"] > 0)
    gravest = ("refuted", "inconclusive", "holds", "instances", "failed")
    verdicts = ("violated", "inconclusive", "holds", "no_bound", "failed")
    verdict = np.select([frame[count] > 0 for count in gravest], verdicts, "skipped")
    return frame.drop(columns="refuted").assign(verdict=verdict)


def _if_shared(column: str) -> str:
    counted = f"count({column}) filter (status = 'ok') = count(ratio)"
    return f"case when min({column}) = max({column}) and {counted} then min({column}) end"
