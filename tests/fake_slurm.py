"""sbatch, squeue and scancel for a machine without SLURM. Jobs are real processes.

Run as `fake_slurm.py STATE_FOLDER COMMAND ARGUMENTS...`. Each job is a file in that folder, which
holds its process's id, or nothing while it is held in the queue. Beside it are its name and the
SBATCH_ variables that it was submitted with. With --comment=slow, the first sbatch times out after
it has queued its job.
"""

import os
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
    job.with_suffix(".name").write_text(options[len(options) - options[::-1].index("-J")])
    job.with_suffix(".env").write_text(" ".join(v for v in os.environ if v.startswith("SBATCH_")))
    job.touch()
    if "--hold" not in options:
        pattern = next(one for one in options if one.startswith("--output=")).partition("=")[2]
        with open(re.sub("%(.)", lambda m: job.stem if m[1] == "j" else m[1], pattern), "w") as log:
            words = ["bash", shutil.copy(script, job.with_suffix(".sh"))]
            env = os.environ | {"SLURM_JOB_ID": job.stem}
            process = subprocess.Popen(
                words, stdout=log, stderr=log, env=env, start_new_session=True
            )
        job.write_text(str(process.pid))
    if "--comment=slow" in options and job.stem == "1":
        sys.exit(
            "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
        )
    print(f"Submitted batch job {job.stem}")


def process_of(job):
    with suppress(psutil.Error, ValueError):
        process = psutil.Process(int(job.read_text()))
        return process if process.status() != psutil.STATUS_ZOMBIE else None


def squeue(state, *options):
    for job in state.glob("*.job"):
        name = job.with_suffix(".name").read_text()
        if not job.read_text():
            print(job.stem, f"PENDING JobHeldUser|{name}")
        elif process_of(job):
            print(job.stem, f"RUNNING None|{name}")


def scancel(state, *numbers):
    if "--name" in numbers:
        numbers = [one.stem for one in state.glob("*.name") if one.read_text() == numbers[-1]]
    for job in (state / f"{number}.job" for number in numbers):
        if process := process_of(job):
            with suppress(psutil.Error):
                for one in (*process.children(), process):
                    one.terminate()
        job.write_text("cancelled")


if __name__ == "__main__":
    globals()[sys.argv[2]](Path(sys.argv[1]), *sys.argv[3:])
