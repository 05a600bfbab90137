"""sbatch, squeue and scancel for a machine without SLURM. Jobs are real processes.

Run as `fake_slurm.py STATE_FOLDER COMMAND ARGUMENTS...`. Each job is a file in that folder, which
holds its process's id, or nothing while it is held in the queue.
"""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def sbatch(state, script):
    options = shlex.split(" ".join(re.findall(r"^#SBATCH (.*)", Path(script).read_text(), re.M)))
    if "no_such_queue" in options:
        sys.exit("sbatch: error: invalid partition specified: no_such_queue")
    job = state / f"{len(list(state.glob('*.job'))) + 1}.job"
    job.touch()
    if "--hold" not in options:
        pattern = next(one for one in options if one.startswith("--output=")).partition("=")[2]
        with open(re.sub("%(.)", lambda m: job.stem if m[1] == "j" else m[1], pattern), "w") as log:
            words = ["bash", shutil.copy(script, job.with_suffix(".sh"))]
            process = subprocess.Popen(words, stdout=log, stderr=log, start_new_session=True)
        job.write_text(str(process.pid))
    print(f"Submitted batch job {job.stem}")


def process_of(job):
    with suppress(psutil.Error, ValueError):
        process = psutil.Process(int(job.read_text()))
        return process if process.status() != psutil.STATUS_ZOMBIE else None


def squeue(state, *options):
    for job in state.glob("*.job"):
        if not job.read_text():
            print(job.stem, "PENDING JobHeldUser")
        elif process_of(job):
            print(job.stem, "RUNNING None")


def scancel(state, *numbers):
    for job in (state / f"{number}.job" for number in numbers):
        if process := process_of(job):
            with suppress(psutil.Error):
                for one in (*process.children(), process):
                    one.terminate()
        job.write_text("cancelled")


if __name__ == "__main__":
    globals()[sys.argv[2]](Path(sys.argv[1]), *sys.argv[3:])
