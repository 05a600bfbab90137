"""The declared columns of a run's tables, and what each means."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from landalloc_core.generators import FAMILIES, FRIENDSHIPS, GRAPHS, VALUATIONS, parameters_of

FORMAT_VERSION = 1
TEXT, WHOLE, REAL, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
Columns = dict[str, tuple[pa.DataType, str]]

_GENERATORS: dict[str, Mapping[str, Any]] = {
    "family": FAMILIES,
    "graph": GRAPHS,
    "valuation": VALUATIONS,
    "friendship": FRIENDSHIPS,
}
PARAMETERS: Columns = {
    f"{group}_{name}": ({int: WHOLE, float: REAL, bool: FLAG}[parameter.kind], parameter.meaning)
    for group, functions in _GENERATORS.items()
    for function in functions.values()
    for name, (parameter, _) in parameters_of(function).items()
}

RESULTS: Columns = {
    "instance_id": (TEXT, "names the instance: its settings, φ and replicate"),
    "graph": (TEXT, "plot graph"),
    "valuation": (TEXT, "valuation"),
    "n": (WHOLE, "agents"),
    "phi": (REAL, "value of living next to a friend"),
    "friend_fraction": (REAL, "share of agents asked to have a friend"),
    "replicate": (WHOLE, "number of the instance among those with its settings"),
    "mechanism": (TEXT, "mechanism"),
    "ties": (TEXT, "tie rule"),
    "trials": (WHOLE, "draws on this instance; 0 for the exact expectation"),
    "welfare_mean": (REAL, "mean welfare"),
    "welfare_std": (REAL, "standard deviation of welfare over trials"),
    "welfare_min": (REAL, "lowest welfare of a trial"),
    "welfare_max": (REAL, "highest welfare of a trial"),
    "optimum": (REAL, "highest welfare found by the solver"),
    "optimum_upper": (REAL, "proven upper bound on the optimum"),
    "optimum_proven": (FLAG, "false where the time limit cut the solver short"),
    "ratio": (REAL, "welfare_mean ÷ optimum; 1 when the optimum is 0"),
    "ratio_low": (REAL, "lower end of a distribution-free 95% interval"),
    "ratio_high": (REAL, "upper end of that interval"),
    "bound": (REAL, "proven floor on the ratio; null where none applies"),
    "verdict": (TEXT, "holds, violated, inconclusive or no_bound"),
    "status": (TEXT, "ok, skipped or failed"),
    "reason": (TEXT, "why it was skipped or failed"),
    "ceiling": (REAL, "the paper's upper limit on the ratio, on its own families"),
    "pareto_share": (REAL, "with audit: share of the audited trials that are Pareto optimal"),
    "manipulable": (FLAG, "with audit: whether a lie about friendship pays; null if too large"),
    "plot_welfare": (REAL, "the part of welfare_mean from plot values"),
    "friend_welfare": (REAL, "the part of welfare_mean from friends"),
    "pairs_adjacent": (REAL, "mean share of friendships housed side by side"),
    "paired_utility": (REAL, "mean utility of agents with a friend"),
    "friendless_utility": (REAL, "mean utility of agents without one"),
    "leader_utility": (REAL, "mean utility of agents who brought a friend in"),
    "invited_utility": (REAL, "mean utility of the friends they brought in"),
    "worst_off_utility": (REAL, "mean over trials of the lowest utility"),
    "min_expected_utility": (REAL, "lowest of the agents' mean utilities"),
    "gini": (REAL, "Gini coefficient of the agents' mean utilities"),
    "m": (WHOLE, "plots"),
    "spare_plots": (WHOLE, "plots asked for beyond n"),
    "edges": (WHOLE, "pairs of adjacent plots"),
    "friendships": (WHOLE, "pairs of friends"),
    "friendship": (TEXT, "friendship generator"),
    "family": (TEXT, "a whole instance from the paper or a file; otherwise 'generated'"),
    **PARAMETERS,
    "family_params": (TEXT, "all of the family's parameters, as JSON"),
    "graph_params": (TEXT, "all of the graph's parameters, as JSON"),
    "valuation_params": (TEXT, "all of the valuation's parameters, as JSON"),
    "friendship_params": (TEXT, "all of the friendship generator's parameters, as JSON"),
    "mechanism_params": (TEXT, "all of the mechanism's parameters, as JSON"),
    "sources": (TEXT, "hashes of your own code and files, as JSON"),
    "seed": (WHOLE, "the sweep's seed"),
    "trial_seed": (WHOLE, "the seed with which simulate() repeats these trials"),
    "scenario_id": (TEXT, "names the instance's settings, φ aside"),
    "cell_id": (TEXT, "names all of the row's settings; with replicate, the row's key"),
    "instance_hash": (TEXT, "hash of the instance's values, edges and friendships"),
    "instance_json": (TEXT, "in a worst-case search, the instance that this restart found"),
    "generate_seconds": (REAL, "this row's share of the time to make the instance"),
    "optimum_seconds": (REAL, "this row's share of the time to solve it"),
    "mechanism_seconds": (REAL, "time to run the mechanism"),
}

TRIALS: Columns = {
    "instance_id": RESULTS["instance_id"],
    "mechanism": RESULTS["mechanism"],
    "ties": RESULTS["ties"],
    "cell_id": (TEXT, "with replicate, joins the trial to its row of results"),
    "replicate": RESULTS["replicate"],
    "trial": (WHOLE, "number of the trial, from 0"),
    "welfare": (REAL, "welfare"),
    "plot_welfare": (REAL, "the part of it from plot values"),
    "adjacent_pairs": (WHOLE, "friendships housed side by side"),
    "worst_off_utility": (REAL, "lowest utility"),
}

CLAIMS: Columns = {
    "number": (WHOLE, "place in the table"),
    "claim": (TEXT, "what the paper claims, as corrected"),
    "computed": (TEXT, "what this run computed"),
    "instances": (WHOLE, "on how many instances"),
    "agrees": (FLAG, "whether the two agree"),
    "printed": (TEXT, "what the paper prints instead"),
    "seed": RESULTS["seed"],
}

TABLES = {"results": RESULTS, "trials": TRIALS, "claims": CLAIMS}
SCHEMAS = {
    table: pa.schema([(name, kind) for name, (kind, _) in columns.items()])
    for table, columns in TABLES.items()
}
