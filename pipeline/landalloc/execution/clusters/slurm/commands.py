"""Run SLURM's commands: sbatch, squeue and scancel."""

import getpass
import os
import re
import subprocess
import tempfile
from collections.abc import Iterable
from typing import NamedTuple

_SECONDS_FOR_A_COMMAND = 60


class SlurmError(Exception):
    """What a command said when it failed, on one line."""


class JobId(NamedTuple):
    number: str
    cluster: str | None  # set if a directive sent the job to another cluster


def submit(script: str) -> JobId:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh") as file:
        file.write(script)
        file.flush()
        printed = _run("sbatch", file.name)
    # A site's own lines may come first, and --parsable prints the number alone.
    found = re.search(r"batch job (\d+)(?: on cluster (\S+))?|^(\d+)(?:;(\S+))?$", printed, re.M)
    if not found:
        raise SlurmError(f"sbatch named no job, but printed: {printed.strip()}")
    return JobId(found[1] or found[3], found[2] or found[4])


def queue_states(cluster: str | None) -> dict[str, tuple[str, str]]:
    """The state of each of this user's unfinished jobs and the reason for it, by job number."""
    options = ["--noheader", "--all", "--user", getpass.getuser(), "--format", "%i %T %r"]
    lines = _run("squeue", *_on(cluster), *options).splitlines()
    listed = (re.match(r"\s*(\d+)\s*(\S*)\s*(.*)", line) for line in lines)
    return {job[1]: (job[2], job[3]) for job in listed if job}


def cancel(jobs: Iterable[JobId]) -> None:
    listed = list(jobs)
    for cluster in {job.cluster for job in listed}:
        numbers = (job.number for job in listed if job.cluster == cluster)
        _run("scancel", *_on(cluster), *numbers, attempts=3)


def _on(cluster: str | None) -> list[str]:
    return ["--clusters", cluster] if cluster else []


def _run(*words: str, attempts: int = 1) -> str:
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
                if not name.startswith(("SQUEUE_", "SCANCEL_"))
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
