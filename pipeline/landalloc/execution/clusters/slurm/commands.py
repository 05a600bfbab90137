"""Run SLURM's commands: sbatch, squeue and scancel."""

import getpass
import os
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

_SECONDS_FOR_A_COMMAND = 60
_BUSY = re.compile(r"timed out|did not answer|unable to contact|temporarily|zero bytes", re.I)
_VARIABLES_OF = {
    "-A": "ACCOUNT",
    "-p": "PARTITION",
    "-q": "QOS",
    "-C": "CONSTRAINT",
    "-M": "CLUSTERS",
    "-G": "GPUS",
    "--cluster": "CLUSTERS",
    "--requeue": "NO_REQUEUE",
    "--no-requeue": "NO_REQUEUE REQUEUE",
}
"""The SBATCH_ variables that beat an option, where they are not named after it."""
_ALWAYS_OURS = "JOB_NAME OUTPUT ERROR TIMELIMIT MEM_PER_NODE MEM_PER_CPU MEM_PER_GPU ARRAY_INX WAIT"


class SlurmError(Exception):
    """What a command said when it failed, on one line."""

    @property
    def is_busy(self) -> bool:
        """Whether the controller gave no answer. It may still have done what was asked."""
        return bool(_BUSY.search(str(self)))


class JobId(NamedTuple):
    number: str
    cluster: str | None  # set if a directive sent the job to another cluster


def submit(script: str, folder: Path, options: Iterable[str]) -> JobId:
    """Submit the script from a file in the folder. No exported variable overrules the `options`."""
    names = _ALWAYS_OURS.split()
    for flag in re.findall(r"(?<!\S)(--[\w-]+|-\w)", " ".join(options)):
        names += _VARIABLES_OF.get(flag, flag[2:].upper().replace("-", "_")).split()
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh", dir=folder) as file:
        file.write(script)
        file.flush()
        printed = _run("sbatch", file.name, unset=[f"SBATCH_{name}" for name in names])
    # A site's own lines may come first, and --parsable prints the number alone.
    found = re.search(r"batch job (\d+)(?: on cluster (\S+))?|^(\d+)(?:;(\S+))?$", printed, re.M)
    if not found:
        raise SlurmError(f"sbatch named no job, but printed: {printed.strip()}")
    return JobId(found[1] or found[3], found[2] or found[4])


class Listed(NamedTuple):
    state: str
    reason: str
    name: str


def queue_states(cluster: str | None) -> dict[str, Listed]:
    """Each of this user's unfinished jobs, by its number."""
    options = ["--noheader", "--all", "--user", getpass.getuser(), "--format", "%i %T %r|%j"]
    lines = _run("squeue", *_on(cluster), *options).splitlines()
    listed = (re.match(r"\s*(\d+)\s*([^\s|]*)\s*([^|]*)\|?(.*)", line) for line in lines)
    return {job[1]: Listed(job[2], job[3], job[4].strip()) for job in listed if job}


def cancel(jobs: Iterable[JobId]) -> None:
    listed = list(jobs)
    for cluster in {job.cluster for job in listed}:
        numbers = (job.number for job in listed if job.cluster == cluster)
        _run("scancel", *_on(cluster), *numbers, attempts=3)


def cancel_by_name(name: str, cluster: str | None = None) -> None:
    _run(*cancelling(name), *_on(cluster), attempts=3)


def cancelling(name: str) -> list[str]:
    """The command that cancels this user's jobs of this name."""
    return ["scancel", "--user", getpass.getuser(), "--name", name]


def _on(cluster: str | None) -> list[str]:
    return ["--clusters", cluster] if cluster else []


def _run(*words: str, attempts: int = 1, unset: Collection[str] = ()) -> str:
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_FOR_A_COMMAND,
            # The user's defaults for squeue could hide our jobs, which would pass for their end.
            env={
                name: value
                for name, value in os.environ.items()
                if not name.startswith(("SQUEUE_", "SCANCEL_")) and name not in unset
            },
            start_new_session=True,  # Ctrl-C must not cut a submission or a cancellation short
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{words[0]} did not answer in {_SECONDS_FOR_A_COMMAND} s") from None
    except OSError as error:
        raise SlurmError(f"cannot run {words[0]}: {error.strerror}") from None
    if done.returncode < 0 and attempts > 1:  # a signal meant for us caught it as it started
        return _run(*words, attempts=attempts - 1)
    if done.returncode:
        raise SlurmError(" ".join(done.stderr.split()) or f"{words[0]} failed")
    return done.stdout
