"""Statistics for groups of rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .data import Connection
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


def means(db: Connection, rows: str, keys: Sequence[str], value: str, **more: str) -> pd.DataFrame:
    """For each group of the rows: mean, low, high, instances, samples, and `more` aggregates.

    The interval is Student's, with each replicate as one sample: rows of one replicate share their
    random streams, so counting them apart would make a pooled interval too narrow.
    """
    group = f"hash({', '.join([*keys, '0'])})"  # far lighter to group by than the texts
    frame = db.execute(f"""
        with replicates as (
            select {group} as id, count({value}) as k, sum({value}) as s
            from {rows} where {value} is not null group by id, seed, replicate),
        spread as (
            select id, count(*) as samples, var_samp(s) as var_s, covar_samp(s, k) as covar,
                var_samp(k) as var_k from replicates group by id),
        totals as (
            select {"".join(f"{key}, " for key in keys)} {group} as id,
                count({value}) as instances, favg({value}) as mean
                {"".join(f", {sql} as {name}" for name, sql in more.items())}
            from {rows} group by all)
        select * exclude (id) from totals left join spread using (id)
        order by {", ".join(keys) or "1"}""").df()
    mean, samples = frame["mean"], frame["samples"].fillna(0).astype(int)
    variance = frame.pop("var_s") - 2 * mean * frame.pop("covar") + mean**2 * frame.pop("var_k")
    reach = stdtrit(samples - 1, 0.975) * np.sqrt(variance.clip(0) * samples) / frame["instances"]
    return frame.assign(samples=samples, low=mean - reach, high=mean + reach)


def summarise(db: Connection, keys: Sequence[str], rows: str = "results") -> pd.DataFrame:
    """The ratios for each value of the keys, which must be columns of `results`."""
    frame = means(
        db,
        as_asked(rows),
        keys,
        "ratio",
        mean_trials="favg(trials_taken) filter (status = 'ok')",
        own_low="favg(ratio_low)",
        own_high="favg(ratio_high)",
        doubt="favg(if(optimum_proven, 0, ratio - welfare_mean / optimum_upper)) "
        "filter (status = 'ok')",
        worst_ratio="min(ratio)",
        bound=_if_shared("bound"),
        slack="min(ratio - bound)",
        ceiling=_if_shared("ceiling"),
        pareto_share="favg(pareto_share)",
        manipulable_share="avg(manipulable::int)",
        **{name: f"count(*) filter ({test})" for name, test in _COUNTS.items()},
        **{name: f"favg({name})" for name in GAINS},
    )
    # A single replicate has no spread over instances, so it keeps the interval of its own trials.
    several, low = frame["samples"] > 1, frame.pop("low") - frame.pop("doubt").fillna(0)
    gravest = ("violated", "inconclusive", "holds", "instances", "failed")
    verdicts = ("violated", "inconclusive", "holds", "no_bound", "failed")
    return frame.assign(
        mean_ratio=frame.pop("mean"),
        mean_low=low.clip(0).where(several, frame.pop("own_low")),
        mean_high=frame.pop("high").clip(upper=1).where(several, frame.pop("own_high")),
        verdict=np.select([frame[count] > 0 for count in gravest], verdicts, "skipped"),
    )


def _if_shared(column: str) -> str:
    counted = f"count({column}) filter (status = 'ok') = count(ratio)"
    return f"case when min({column}) = max({column}) and {counted} then min({column}) end"


def compare(db: Connection, keys: Sequence[str], rows: str = "results") -> pd.DataFrame:
    """Each two mechanisms on the instances that both ran: mechanism's ratio minus the other's.

    An instance is a tie if the difference is within 1.96 standard errors of its trials.
    """
    rows = as_asked(rows)
    label = "mechanism || if(mechanism_params = '{}', '', ' ' || mechanism_params)"
    group = f"hash({', '.join([*keys, '0'])})"
    db.execute(f"""
        create or replace temp table _sides as
        select hash(run, instance_id, ties, trials, precision, max_trials) as instance,
            hash({label}) as who,
            {group} as settings, seed, replicate, ratio,
            coalesce((welfare_std / nullif(optimum, 0)) ^ 2 / nullif(trials_taken, 0), 0) as noise
        from {rows} where status = 'ok'""")
    names = db.execute(f"select distinct hash({label}), {label} from {rows}").fetchall()
    sides = """(
        select a.settings, a.who, b.who as other, a.seed, a.replicate, a.ratio - b.ratio as lead,
            1.96 * sqrt(a.noise + b.noise) + 1e-9 as margin
        from _sides a join _sides b on a.instance = b.instance and a.who < b.who)"""
    frame = means(
        db,
        sides,
        ["settings", "who", "other"],
        "lead",
        wins="count(*) filter (lead > margin)",
        draws="count(*) filter (abs(lead) <= margin)",
        losses="count(*) filter (lead < -margin)",
    )
    db.execute("drop table _sides")
    frame[["low", "high"]] = frame[["low", "high"]].clip(-1, 1)
    frame["mechanism"], frame["against"] = (frame[k].map(dict(names)) for k in ("who", "other"))
    turned = frame.assign(
        mechanism=frame["against"],
        against=frame["mechanism"],
        mean=-frame["mean"],
        low=-frame["high"],
        high=-frame["low"],
        wins=frame["losses"],
        losses=frame["wins"],
    )
    frame = frame.where(frame["mechanism"] <= frame["against"], turned, axis=0)
    settings = db.execute(f"select distinct {', '.join([*keys, group])} as settings from {rows}")
    frame = frame.merge(settings.df(), on="settings").rename(
        columns={"mean": "difference", "low": "difference_low", "high": "difference_high"}
    )
    return frame.sort_values(["mechanism", "against", *keys], ignore_index=True)
