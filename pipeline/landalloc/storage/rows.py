"""The one place where a stored column is declared: its name, its type and its meaning.

The Parquet schemas, the SQL views and the list that `landalloc query` prints all follow from these
classes. A key that a row leaves out is stored as null, and so is a column that an older run lacks.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, TypedDict

Status = Literal["ok", "skipped", "failed"]


@dataclass(frozen=True)
class Meaning:
    """Describes a column."""

    words: str


class Setting(Meaning):
    """Describes a column that says what was run. Tables never pool over one without a note."""


class ResultRow(TypedDict, total=False):
    """One cell on one replicate. Each parameter of a built-in generator has a column as well."""

    instance_id: Annotated[str, Meaning("names the instance: its settings, φ and replicate")]
    graph: Annotated[str, Setting("plot graph")]
    valuation: Annotated[str, Setting("valuation")]
    n: Annotated[int, Setting("agents")]
    phi: Annotated[float, Setting("value of living next to a friend")]
    friend_fraction: Annotated[float | None, Setting("share of agents asked to have a friend")]
    replicate: Annotated[int, Meaning("the replicate's number within its scenario")]
    mechanism: Annotated[str, Setting("mechanism")]
    ties: Annotated[str, Setting("tie rule")]
    trials: Annotated[int, Setting("trials on this instance; 0 for the exact expectation")]
    welfare_mean: Annotated[float, Meaning("mean welfare")]
    welfare_std: Annotated[float | None, Meaning("standard deviation of welfare over trials")]
    welfare_min: Annotated[float | None, Meaning("lowest welfare of a trial")]
    welfare_max: Annotated[float | None, Meaning("highest welfare of a trial")]
    optimum: Annotated[float, Meaning("highest welfare found by the solver")]
    optimum_upper: Annotated[float, Meaning("proven upper bound on the optimum")]
    optimum_proven: Annotated[bool, Meaning("false where the time limit cut the solver short")]
    ratio: Annotated[float, Meaning("welfare_mean ÷ optimum; 1 when the optimum is 0")]
    ratio_low: Annotated[float, Meaning("lower end of a distribution-free 95% interval")]
    ratio_high: Annotated[float, Meaning("upper end of that interval")]
    bound: Annotated[
        float | None, Meaning("floor on the ratio: proven, or else your `_bound_`; or null")
    ]
    verdict: Annotated[str, Meaning("holds, violated, inconclusive or no_bound")]
    status: Annotated[Status, Meaning("ok, skipped or failed")]
    reason: Annotated[str, Meaning("why it was skipped or failed")]
    ceiling: Annotated[float | None, Meaning("proven upper limit on the ratio, on some families")]
    pareto_share: Annotated[
        float, Meaning("with audit: share of the audited trials that are Pareto optimal")
    ]
    manipulable: Annotated[
        bool, Meaning("with audit: whether a lie about friendship pays; null if too large")
    ]
    manipulable_by_hiding: Annotated[
        bool, Meaning("with audit: whether hiding a friend beforehand pays, if both must confirm")
    ]
    manipulable_by_values: Annotated[
        bool, Meaning("with audit: whether one of the false rows of values that are tried pays")
    ]
    plot_welfare: Annotated[float, Meaning("the part of welfare_mean from plot values")]
    friend_welfare: Annotated[float, Meaning("the part of welfare_mean from friends")]
    pairs_adjacent: Annotated[
        float | None, Meaning("mean share of friendships housed side by side")
    ]
    paired_utility: Annotated[float | None, Meaning("mean utility of agents with a friend")]
    friendless_utility: Annotated[float | None, Meaning("mean utility of agents without one")]
    leader_utility: Annotated[
        float | None, Meaning("mean utility of agents who brought a friend in")
    ]
    invited_utility: Annotated[float | None, Meaning("mean utility of the friends they brought in")]
    worst_off_utility: Annotated[float | None, Meaning("mean over trials of the lowest utility")]
    min_expected_utility: Annotated[float, Meaning("lowest of the agents' mean utilities")]
    gini: Annotated[float, Meaning("Gini coefficient of the agents' mean utilities")]
    m: Annotated[int, Meaning("plots")]
    spare_plots: Annotated[int, Setting("plots asked for beyond n")]
    edges: Annotated[int, Meaning("pairs of adjacent plots")]
    friendships: Annotated[int, Meaning("pairs of friends")]
    friendship: Annotated[str, Setting("friendship generator")]
    family: Annotated[
        str, Setting("a whole instance from the paper or a file; otherwise 'generated'")
    ]
    family_params: Annotated[str, Setting("all of the family's parameters, as JSON")]
    graph_params: Annotated[str, Setting("all of the graph's parameters, as JSON")]
    valuation_params: Annotated[str, Setting("all of the valuation's parameters, as JSON")]
    friendship_params: Annotated[
        str, Setting("all of the friendship generator's parameters, as JSON")
    ]
    mechanism_params: Annotated[str, Setting("all of the mechanism's parameters, as JSON")]
    sources: Annotated[str, Setting("hashes of your own code and files, as JSON")]
    seed: Annotated[int, Setting("the sweep's seed")]
    trial_seed: Annotated[int, Meaning("the seed with which simulate() repeats these trials")]
    scenario_id: Annotated[str, Meaning("names the scenario: the instance's settings, φ aside")]
    cell_id: Annotated[
        str, Meaning("names all of the row's settings; with replicate, the row's key")
    ]
    instance_hash: Annotated[str, Meaning("hash of the instance's values, edges and friendships")]
    instance_json: Annotated[
        str, Meaning("in a worst-case search, the instance that this restart found")
    ]
    generate_seconds: Annotated[float, Meaning("this row's share of the time to make the instance")]
    optimum_seconds: Annotated[float, Meaning("this row's share of the time to solve it")]
    mechanism_seconds: Annotated[float, Meaning("time to run the mechanism")]
    precision: Annotated[float | None, Setting("with trials=auto: the standard error asked for")]
    max_trials: Annotated[int | None, Setting("with trials=auto: the most trials allowed")]
    pilot_trials: Annotated[int, Meaning("with trials=auto: the trials that only set the count")]
    revision: Annotated[int | None, Meaning("of a built-in mechanism's rules; null for the first")]


class TrialRow(TypedDict, total=False):
    """One trial of a row of results."""

    instance_id: Annotated[str, Meaning("names the instance: its settings, φ and replicate")]
    mechanism: Annotated[str, Meaning("mechanism")]
    ties: Annotated[str, Meaning("tie rule")]
    cell_id: Annotated[str, Meaning("with replicate, joins the trial to its row of results")]
    replicate: Annotated[int, Meaning("the replicate's number within its scenario")]
    trial: Annotated[int, Meaning("number of the trial, from 0")]
    welfare: Annotated[float, Meaning("welfare")]
    plot_welfare: Annotated[float, Meaning("the part of it from plot values")]
    adjacent_pairs: Annotated[int, Meaning("friendships housed side by side")]
    worst_off_utility: Annotated[float, Meaning("lowest utility")]


class MetricRow(TypedDict, total=False):
    """One metric of one row of results. Readers see it as a column of that row."""

    cell_id: Annotated[str, Meaning("with replicate and trials, joins it to its row of results")]
    replicate: Annotated[int, Meaning("the replicate's number within its scenario")]
    trials: Annotated[int, Meaning("the trials of that row")]
    name: Annotated[str, Meaning("the metric, or a column of an audit that was added later")]
    version: Annotated[str, Meaning("hash of the metric's name, parameters and code")]
    value: Annotated[float, Meaning("its mean over the trials, or its exact expectation")]
    status: Annotated[Status, Meaning("ok, skipped or failed; only the first has a value")]
    reason: Annotated[str, Meaning("why it was skipped or failed")]


class ClaimRow(TypedDict, total=False):
    """One claim of the paper, and what came of trying it."""

    number: Annotated[int, Meaning("place in the table")]
    claim: Annotated[str, Meaning("what the paper claims, as corrected")]
    computed: Annotated[str, Meaning("what this run computed")]
    instances: Annotated[int, Meaning("on how many instances")]
    agrees: Annotated[bool, Meaning("whether the two agree")]
    printed: Annotated[str | None, Meaning("what the paper prints instead")]
    seed: Annotated[int, Meaning("the sweep's seed")]
