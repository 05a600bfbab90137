"""The instance behind a stored row, and any of its trials played again."""

from collections.abc import Mapping

import landalloc_core as la
from landalloc_core.errors import whole_number
from landalloc_core.formats import instance_to_json

from ..render.narration import narrate
from ..storage.rows import ResultRow
from ..storage.views import opened
from .rebuild import Rebuilder, rows_of_instance


def instance_file(rebuilder: Rebuilder, instance_id: str) -> str:
    with opened(rebuilder.run) as db:
        row = rows_of_instance(db, instance_id, rebuilder.run)[0]
    settings = ", ".join(
        f"{key}={row.get(key)}" for key in ("graph", "n", "phi", "seed", "replicate")
    )
    instance = rebuilder.instance(row)
    return instance_to_json(instance, f"Instance {instance_id}: {settings}")


def replay_text(
    rebuilder: Rebuilder, instance_id: str, wanted: Mapping[str, str], trial: int
) -> str:
    """Play one trial of a stored row again, and narrate it.

    `wanted` holds the values of columns that single out one of the instance's rows.
    """
    with opened(rebuilder.run, with_trials=True) as db:
        row = _only_match(rows_of_instance(db, instance_id, rebuilder.run), wanted)
        trial = whole_number("--trial", trial, 0, row["trials"] - 1)
        kept = db.execute(
            "select welfare from trials where cell_id = ? and replicate = ? and trial = ?",
            [row["cell_id"], row["replicate"], trial],
        ).fetchall()
    instance, mechanism = rebuilder.instance(row), rebuilder.mechanism(row)
    if mechanism.drew_otherwise(instance, row["revision"] or 0):
        raise la.InputError(
            f"{mechanism.name} has been corrected since this row was stored, and draws otherwise "
            "on its instance; sweep the run again first"
        )
    drawn = la.allocate(instance, mechanism, row["trial_seed"], row["ties"], trial=trial)
    if kept and abs(kept[0][0] - drawn.welfare) > 1e-9 * max(1, drawn.welfare):
        raise la.InputError(
            f"the replay gives welfare {drawn.welfare:g}, but {kept[0][0]:g} is stored; "
            "a mechanism must take all its randomness from rng"
        )
    stored = ", as stored" if kept else ""
    lines = [
        f"Trial {trial} of {row['mechanism']} on instance {instance_id}, ties={row['ties']}\n",
        *narrate(instance, drawn, mechanism),
        f"\nWelfare {drawn.welfare:.10g}{stored}; the optimum is {row['optimum']:.10g}.",
    ]
    return "\n".join(lines)


def _only_match(rows: list[ResultRow], wanted: Mapping[str, str]) -> ResultRow:
    sampled = [row for row in rows if row["status"] == "ok" and row["trials"]]
    if all(row["status"] != "ok" for row in rows):
        raise la.InputError(f"no mechanism ran on that instance: {rows[0]['reason']}")
    if not sampled:
        raise la.InputError(
            "that instance has no row with trials; run the sweep with a number of trials"
        )
    matches = [row for row in sampled if wanted.items() <= row.items()]
    if len(matches) != 1:
        choices = "; ".join(
            f"--cell {row['cell_id']} for {row['mechanism']}, ties={row['ties']}"
            for row in (matches or sampled)[:6]
        )
        raise la.InputError(
            f"{len(matches)} rows match; choose with --mechanism and --ties, or {choices}"
        )
    return matches[0]
