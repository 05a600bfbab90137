"""Statistics for groups of rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..storage.schema import PARAMETERS
from .data import Connection

MAIN = ("mechanism", "graph", "n", "phi")
OTHER_SETTINGS = (
    "run",
    "family",
    "valuation",
    "friendship",
    "friend_fraction",
    "spare_plots",
    "ties",
    "trials",
    "seed",
    *PARAMETERS,
    *(f"{group}_params" for group in ("family", "graph", "valuation", "friendship", "mechanism")),
    "sources",
)


def distinguishing_settings(db: Connection) -> list[str]:
    """MAIN, and each other setting without which unlike rows would share a group."""
    every = ", ".join((*MAIN, *OTHER_SETTINGS))
    cells = db.execute(f"select distinct {every} from results").df()
    keys = list(MAIN)
    groups = len(cells.drop_duplicates(keys))
    for setting in OTHER_SETTINGS:
        if groups < len(cells) and (finer := len(cells.drop_duplicates([*keys, setting]))) > groups:
            keys, groups = [*keys, setting], finer
    return keys


def summarise(db: Connection, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each value of the keys, which must be columns of `results`.

    The interval is Student's, with each replicate as one sample: rows of one replicate share their
    random streams, so counting them apart would make a pooled interval too narrow.
    """
    by = ", ".join(keys)
    counts = {
        "holds": "verdict = 'holds'",
        "violated": "verdict = 'violated'",
        "inconclusive": "verdict = 'inconclusive'",
        "skipped": "status = 'skipped'",
        "failed": "status = 'failed'",
        "unproven": "status = 'ok' and not optimum_proven",
    }
    frame = db.execute(f"""
        with replicates as (
            select {by}, count(ratio) as k, sum(ratio) as s, min(ratio) as worst,
                min(ratio_low) as low, max(ratio_high) as high,
                min(bound) as bound, max(bound) as bound_max, count(bound) as bounded,
                min(ratio - bound) as slack, min(ceiling) as ceiling, max(ceiling) as ceiling_max,
                sum(pareto_share) as pareto, count(pareto_share) as pareto_audited,
                sum(manipulable::int) as lies, count(manipulable) as lies_audited,
                {", ".join(f"count(*) filter ({test}) as {name}" for name, test in counts.items())}
            from results group by {by}, seed, replicate)
        select {by}, sum(k)::bigint as instances, sum(s) / nullif(sum(k), 0) as mean_ratio,
            min(low) as mean_low, max(high) as mean_high, min(worst) as worst_ratio,
            min(bound) as bound, max(bound_max) as bound_max, sum(bounded)::bigint as bounded,
            min(slack) as slack, {", ".join(f"sum({name})::bigint as {name}" for name in counts)},
            case when min(ceiling) = max(ceiling_max) and count(ceiling) = count(*)
                then min(ceiling) end as ceiling,
            sum(pareto) / sum(pareto_audited) as pareto_share,
            sum(lies) / sum(lies_audited) as manipulable_share,
            count(s) as samples, var_samp(s) as var_s, covar_samp(s, k) as covar,
            var_samp(k) filter (k > 0) as var_k
        from replicates group by {by} order by {by}""").df()
    mean, samples = frame["mean_ratio"], frame["samples"]
    variance = frame.pop("var_s") - 2 * mean * frame.pop("covar") + mean**2 * frame.pop("var_k")
    reach = stdtrit(samples - 1, 0.975) * np.sqrt(variance.clip(0) * samples) / frame["instances"]
    # A single replicate has no spread over instances, so it keeps the interval of its own trials.
    frame["mean_low"] = (mean - reach).clip(0).where(samples > 1, frame["mean_low"])
    frame["mean_high"] = (mean + reach).clip(upper=1).where(samples > 1, frame["mean_high"])
    gravest = ("violated", "inconclusive", "holds", "instances", "failed")
    frame["verdict"] = np.select(
        [frame[count] > 0 for count in gravest],
        ["violated", "inconclusive", "holds", "no_bound", "failed"],
        "skipped",
    )
    return frame
