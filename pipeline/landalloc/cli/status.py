"""landalloc status"""

from argparse import Namespace
from pathlib import Path

from ..report.data import opened
from ..report.terminal import trouble_lines
from ..storage.run_folder import expected_rows, find_run, is_in_use, read_manifest


def run(args: Namespace) -> int:
    print(describe(find_run(args.run)))
    return 0


def describe(folder: Path) -> str:
    manifest = read_manifest(folder)
    with opened([folder]) as db:
        counts = dict(db.execute("select status, count(*) from results group by 1").fetchall())
        ((trials,),) = db.execute("select count(*) from trials").fetchall()
        trouble = trouble_lines(db)
    ok, skipped, failed = (counts.get(status, 0) for status in ("ok", "skipped", "failed"))
    remaining = max(0, expected_rows(manifest) - ok - skipped - failed)
    state = manifest.get("state")
    if is_in_use(folder):
        state = "running"
    elif state == "running" or remaining:
        state = "stopped"
    lines = [
        f"{folder}: {state}",
        f"  done       {ok + skipped:,}" + (f" ({skipped:,} skipped)" if skipped else ""),
        f"  failed     {failed:,}",
        f"  remaining  {remaining:,}",
        *([f"  trials     {trials:,} kept"] if trials else []),
        *trouble,
    ]
    if state in ("stopped", "failed"):
        lines.append(f"To resume:\n  {manifest.get('command')}")
    return "\n".join(lines)
