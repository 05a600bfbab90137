"""Whole sweeps through the installed command: start-up, and two workers against one."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.dataset as ds

COMMAND = str(Path(sys.executable).with_name("landalloc"))
CORE_COLUMNS = ("generate_seconds", "optimum_seconds", "mechanism_seconds")


class Timing(NamedTuple):
    seconds: float
    peak_megabytes: float


def timed(*arguments: object, run: Path | None = None, program: str = COMMAND) -> Timing:
    words = [program, *map(str, arguments), *(["--out", str(run)] if run else [])]
    started, peak = time.monotonic(), 0
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{words} failed")
    return Timing(time.monotonic() - started, peak / 1e6)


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


if __name__ == "__main__":
    sections = {section.__name__: section for section in (start_up, workers)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or sections:
            sections[name](Path(scratch))
            sys.stdout.flush()
