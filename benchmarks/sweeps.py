"""Whole sweeps through the installed command: start-up, two workers against one, and scale."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.dataset as ds

COMMAND = str(Path(sys.executable).with_name("landalloc"))
CORE_COLUMNS = ("generate_seconds", "optimum_seconds", "mechanism_seconds")


class Timing(NamedTuple):
    seconds: float
    first_rows_seconds: float
    client_cpu_seconds: float  # until the last row was stored, like the next
    sweep_megabytes: float
    peak_megabytes: float


def timed(*arguments: object, run: Path | None = None) -> Timing:
    started, first_rows, cpu, while_sweeping, peak = time.monotonic(), 0.0, 0.0, 0.0, 0.0
    words = [COMMAND, *map(str, arguments), *(["--out", str(run)] if run else [])]
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, process.memory_info().rss / 1e6)
            if run and process.children():
                cpu, while_sweeping = sum(process.cpu_times()[:2]), peak
        except psutil.Error:
            continue
        if run and not first_rows and any(run.glob("results/*.parquet")):
            first_rows = time.monotonic() - started
        time.sleep(0.25 if time.monotonic() - started > 10 else 0.02)
    if process.returncode:
        raise SystemExit(f"{words} failed")
    return Timing(time.monotonic() - started, first_rows, cpu, while_sweeping, peak)


def effort(run: Path) -> dict[str, float]:
    return json.loads((run / "manifest.json").read_text())["effort"]["results"]


def start_up(folder: Path) -> None:
    tiny = ["sweep", "graph=path", "n=10", "instances=2", "trials=100"]
    timed(*tiny, run=folder / "first")
    print(f"--help: {min(timed('--help').seconds for _ in range(5)):.2f} s")
    print(f"a tiny sweep, second run: {timed(*tiny, run=folder / 'second').seconds:.1f} s")
    print(f"the default sweep: {timed('sweep', run=folder / 'default').seconds:.1f} s")


def workers(folder: Path) -> None:
    seconds = {}
    for count in (1, 2):
        run = folder / f"workers {count}"
        seconds[count] = timed(
            "sweep", "instances=800", f"cluster.workers={count}", run=run
        ).seconds
        rows = ds.dataset(run / "results").to_table(list(CORE_COLUMNS))
        core = sum(rows[column].to_numpy().sum() for column in CORE_COLUMNS)
        share = core / (count * effort(run)["wall_seconds"])
        print(f"{count} worker(s): {seconds[count]:.1f} s, {share:.0%} of worker time in the core")
    print(f"two workers: {seconds[1] / seconds[2]:.2f}× one")


def scale(folder: Path) -> None:
    cheap = ["graph=path,grid", "n=8", "phi=0.25,0.5,2,4,8", "ties=random,ranking", "trials=20"]
    for rows in (100_000, 1_000_000):
        run = folder / f"rows {rows}"
        sweep = timed("sweep", *cheap, f"instances={rows // 40}", run=run)
        report, spent = timed("report", run), effort(run)
        files = list(run.glob("results/*.parquet"))
        print(
            f"{rows:,} rows: {sweep.seconds:.0f} s; first rows stored after "
            f"{sweep.first_rows_seconds:.1f} s; client at most {sweep.sweep_megabytes:.0f} MB; "
            f"{len(files)} files, {sum(f.stat().st_size for f in files) / 1e6:.0f} MB; "
            f"{spent['tasks']} tasks at {1e3 * sweep.client_cpu_seconds / spent['tasks']:.0f} ms "
            f"of client CPU, enough for {spent['compute_seconds'] / sweep.client_cpu_seconds:.0f} "
            f"workers; report {report.seconds:.1f} s and {report.peak_megabytes:.0f} MB"
        )


def capacity(folder: Path) -> None:
    """As `scale`, but on rows of the default grid, which cost workers far more than the client."""
    idle = timed("sweep", "instances=1", run=folder / "idle").client_cpu_seconds
    busy = timed("sweep", "instances=300", run=folder / "busy").client_cpu_seconds - idle
    spent = effort(folder / "busy")
    print(
        f"default grid: {spent['tasks']} tasks at {1e3 * busy / spent['tasks']:.0f} ms of client "
        f"CPU beyond start-up, enough for {spent['compute_seconds'] / busy:.0f} workers"
    )


if __name__ == "__main__":
    sections = {section.__name__: section for section in (start_up, workers, scale, capacity)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or sections:
            sections[name](Path(scratch))
            sys.stdout.flush()
