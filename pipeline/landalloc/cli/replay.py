"""landalloc replay"""

from argparse import Namespace

import landalloc_core as la
from landalloc_core.errors import whole_number

from ..render.narration import narrate
from ..report.data import opened
from ..report.rebuild import Rebuilder, rows_of_instance
from ..storage.run_folder import find_run


def run(args: Namespace) -> int:
    folder = find_run(args.run)
    wanted = {"mechanism": args.mechanism, "ties": args.ties, "cell_id": args.cell}
    with opened([folder]) as db:
        sampled = [
            r
            for r in rows_of_instance(db, args.instance_id, folder)
            if r["status"] == "ok" and r["trials"]
        ]
        rows = [
            row for row in sampled if all(value in (None, row[k]) for k, value in wanted.items())
        ]
        if len(rows) != 1:
            choices = "; ".join(
                f"--cell {row['cell_id']} for {row['mechanism']}, ties={row['ties']}"
                for row in (rows or sampled)[:6]
            )
            raise la.InputError(
                f"{len(rows)} rows match; choose with --mechanism and --ties, or {choices}"
                if sampled
                else "that instance has no row with trials; run the sweep with a number of trials"
            )
        (row,) = rows
        trial = whole_number("--trial", args.trial, 0, row["trials"] - 1)
        kept = db.execute(
            "select welfare from trials where cell_id = ? and replicate = ? and trial = ?",
            [row["cell_id"], row["replicate"], trial],
        ).fetchall()
    rebuilder = Rebuilder(folder, args.config_dir)
    instance = rebuilder.instance(row)
    drawn = la.allocate(
        instance, rebuilder.mechanism(row), row["trial_seed"], row["ties"], trial=trial
    )
    if kept and abs(kept[0][0] - drawn.welfare) > 1e-9 * max(1, drawn.welfare):
        raise la.InputError(
            f"the replay gives welfare {drawn.welfare:g}, but {kept[0][0]:g} is stored; "
            "a mechanism must take all its randomness from rng"
        )
    print(
        f"Trial {trial} of {row['mechanism']} on instance {args.instance_id}, ties={row['ties']}\n"
    )
    print("\n".join(narrate(instance, drawn)))
    stored = ", as stored" if kept else ""
    print(f"\nWelfare {drawn.welfare:.10g}{stored}; the optimum is {row['optimum']:.10g}.")
    return 0
