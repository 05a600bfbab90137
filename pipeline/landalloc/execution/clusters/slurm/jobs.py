"""Keep as many SLURM jobs as there is work for, and notice those that die before they connect."""

import math
import os
import socket
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psutil

from landalloc_core import InputError

from ....config.cluster import Slurm
from ....errors import RunError
from ....render.text import counted
from ....storage.files import uninterrupted
from ....storage.secrets import blanked
from ....tasks.awake import awake_seconds
from ..workers import Workers
from . import commands as slurm
from .commands import JobId, SlurmError

if TYPE_CHECKING:
    from distributed import Client

REPLACEMENTS = 3
"""How many jobs are tried, one at a time, after a job has died before it connected."""
JOB_ENDED = "landalloc: this job has ended"
"""A job's last line in its log. That is noticed sooner and more cheaply than by squeue."""
UNREACHABLE = "landalloc: this node cannot reach the scheduler"
WORKER = "job-"
"""A worker's name is this and its job's number, so that squeue alone can tell it."""
_SILENCES_TO_GIVE_UP = 10
_SECONDS_BETWEEN_SQUEUES = 10
_SECONDS_BEFORE_SHRINKING = 10
_SECONDS_AFTER_A_REFUSAL = 60
_LOG_LINES_SHOWN = 12


@dataclass
class _Job:
    id: JobId
    is_replacement: bool
    address: str | None = None  # the address of its worker, once that has connected
    state: str = "PENDING"
    reason: str = ""
    times_unlisted: int = 0


class SlurmWorkers(Workers):
    lifetime_setting = "cluster.walltime"

    def __init__(
        self, client: "Client", spec: Slurm, folder: Path, name: str, submit: Callable[[], JobId]
    ) -> None:
        """`submit` queues one job. All have this `name`, which no other sweep's jobs have."""
        super().__init__(
            client,
            spec.wait,
            "its jobs are still in the queue, so raise cluster.wait or ask for less",
        )
        self._spec, self._folder, self._name, self._submit = spec, folder, name, submit
        self._jobs: dict[str, _Job] = {}  # by the name of its worker
        self._last_dead: _Job | None = None  # set until some worker connects again
        self._dead_replacements = 0
        self._asked_at = self._refused_at = self._silent_at = -math.inf
        self._all_needed_at = awake_seconds()
        self._ever_held: set[JobId] = set()
        self._silences = 0  # how many times in a row sbatch has had no answer
        self._may_have_strays = self._has_connected = False

    @property
    def threads(self) -> int:
        """The most threads that the cluster may grow to.

        Tasks are planned for all of them, because the open tasks decide how many jobs are asked
        for.
        """
        return self._spec.threads

    def describe(self) -> str:
        waiting = self._unconnected()
        queued = [job for job in waiting if job.state == "PENDING"]
        parts = [super().describe()] if self.threads_of or not waiting else []
        if queued:
            reasons = Counter(job.reason for job in queued if job.reason not in ("", "None"))
            why = "".join(f" ({reason})" for reason, _ in reasons.most_common(1))
            parts.append(f"{counted(len(queued), 'job')} queued in SLURM{why}")
        if len(waiting) > len(queued):
            parts.append(f"{counted(len(waiting) - len(queued), 'job')} starting")
        if self._silences:
            parts.append("SLURM does not answer")
        return ", ".join(parts)

    def cancel_all(self) -> None:
        with uninterrupted():
            self._cancel(list(self._jobs))
            try:
                for cluster in self._clusters():
                    slurm.cancel_by_name(self._name, cluster)
            except SlurmError as error:
                if self._may_have_strays:
                    _warn(f"a job may still be queued ({error}); run: scancel --name {self._name}")

    def _clusters(self) -> set[str | None]:
        return {job.cluster for job in self._ever_held} or {None}

    def _hold(self, job: JobId) -> None:
        self._jobs[WORKER + job.number] = _Job(job, is_replacement=bool(self._last_dead))
        self._ever_held.add(job)
        self._silences = 0

    def _tend(self, open_tasks: int) -> None:
        self._note_connections()
        self._note_early_deaths()
        wanted = min(self._spec.jobs, math.ceil(open_tasks / self._spec.cores))
        if len(self._jobs) <= wanted:
            self._all_needed_at = awake_seconds()
            self._grow(wanted)
        elif awake_seconds() - self._all_needed_at > _SECONDS_BEFORE_SHRINKING:
            self._shrink(wanted)

    def _unconnected(self) -> list[_Job]:
        return [job for job in self._jobs.values() if job.address is None]

    def _scheduler_workers(self) -> dict[str, Any]:
        cluster: Any = self.client.cluster
        return {str(one.name): one for one in list(cluster.scheduler.workers.values())}

    def _note_connections(self) -> None:
        connected = self._scheduler_workers()
        for name, job in self._jobs.items():
            if name in connected and job.address is None:
                job.address, self._has_connected = connected[name].address, True
                self._last_dead, self._dead_replacements = None, 0
        # A job whose worker has retired or was lost could still hold its node.
        self._cancel(
            [name for name, job in self._jobs.items() if job.address and name not in connected]
        )

    def _note_early_deaths(self) -> None:
        is_unsure = self._unconnected() or self._silences
        if is_unsure and awake_seconds() - self._asked_at > _SECONDS_BETWEEN_SQUEUES:
            self._asked_at = awake_seconds()
            with suppress(SlurmError):  # the logs still tell of most deaths
                self._read_queue()
        for name, job in list(self._jobs.items()):
            if job.address is None and (
                job.times_unlisted >= 2 or JOB_ENDED in (self._last_lines(job) or ())
            ):
                self._cancel([name])
                self._dead_replacements += job.is_replacement
                if self._last_dead is None or self._dead_replacements == REPLACEMENTS:
                    _warn(f"job {job.id.number} ended before it connected; see {self._log_of(job)}")
                self._last_dead = job
        if not self._last_dead or not self._dead_replacements or self.threads_of:
            return
        if not self._has_connected and UNREACHABLE in self._end_of_log(self._last_dead):
            raise RunError(
                "the nodes cannot reach this machine's scheduler; set cluster.interface or "
                f"cluster.host to a network that they share, among {_networks()}.\n"
                + self._end_of_log(self._last_dead)
            )
        if self._dead_replacements >= REPLACEMENTS:
            raise RunError(
                f"a SLURM job ended before it connected, and so did {REPLACEMENTS} replacements; "
                "check cluster.python, cluster.prologue, cluster.interface and cluster.host.\n"
                + self._end_of_log(self._last_dead)
            )

    def _read_queue(self) -> None:
        waiting = self._unconnected()
        for cluster in self._clusters():
            listed = slurm.queue_states(cluster)
            for number in (number for number, one in listed.items() if one.name == self._name):
                if JobId(number, cluster) not in self._ever_held:  # sbatch timed out on this one.
                    self._hold(JobId(number, cluster))
            for job in (job for job in waiting if job.id.cluster == cluster):
                job.times_unlisted = 0 if job.id.number in listed else job.times_unlisted + 1
                job.state, job.reason, *_ = listed.get(job.id.number, (job.state, job.reason))

    def _grow(self, wanted: int) -> None:
        if self._last_dead:
            on_trial = any(job.is_replacement for job in self._unconnected())
            may_try = not on_trial and self._dead_replacements < REPLACEMENTS
            wanted = min(wanted, len(self._jobs) + may_try)
        started = awake_seconds()
        if self._jobs and started - self._refused_at < _SECONDS_AFTER_A_REFUSAL:
            return
        if self._silences and self._asked_at <= self._silent_at:  # squeue may show that job
            return
        while len(self._jobs) < wanted and awake_seconds() - started < 1:  # rows must be saved too
            try:
                with uninterrupted():  # or a job could be submitted and never cancelled
                    self._hold(self._submit())
            except SlurmError as error:
                self._note_refusal(error)
                return

    def _note_refusal(self, error: SlurmError) -> None:
        cause = blanked(str(error), self._spec.secrets)
        self._silences = self._silences + 1 if error.is_busy else 0
        if error.is_busy:
            if self._silences >= _SILENCES_TO_GIVE_UP and not self._jobs:
                raise RunError(
                    f"SLURM has not answered {self._silences} times ({cause}); try later"
                )
            if not self._may_have_strays:
                _warn(f"SLURM does not answer ({cause}); trying again, unless it took the job")
            self._may_have_strays = True
            self._asked_at = self._silent_at = awake_seconds()
            return
        if not self._jobs:
            kind = RunError if self._ever_held else InputError
            raise kind(f"SLURM refuses the job ({cause}); check the cluster.* settings")
        if self._refused_at == -math.inf:
            _warn(f"SLURM takes no more than {counted(len(self._jobs), 'job')} for now ({cause})")
        self._refused_at = awake_seconds()

    def _shrink(self, wanted: int) -> None:
        """Give back the jobs that have no task: those still in the queue first."""
        connected = self._scheduler_workers()
        queued = [name for name, job in self._jobs.items() if job.address is None]
        idle = [
            name
            for name in self._jobs
            if name in connected and not (connected[name].processing or connected[name].has_what)
        ]
        self._cancel([*reversed(queued), *idle][: len(self._jobs) - wanted])

    def _cancel(self, names: list[str]) -> None:
        if not names:
            return
        with uninterrupted():
            jobs = [self._jobs.pop(name) for name in names]
            try:
                slurm.cancel(job.id for job in jobs)
            except SlurmError as error:
                if queued := [
                    job.id.number
                    for job in jobs
                    if not job.address and not job.times_unlisted and job.state == "PENDING"
                ]:
                    _warn(
                        f"some jobs may still be queued ({error}); run: scancel {' '.join(queued)}"
                    )

    def _log_of(self, job: _Job) -> Path:
        return self._folder / f"{job.id.number}.log"

    def _last_lines(self, job: _Job) -> list[str] | None:
        """The last lines of the job's log, or None while there is no log."""
        with suppress(OSError), self._log_of(job).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4000))
            return file.read().decode(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        return None

    def _end_of_log(self, job: _Job) -> str:
        log, lines = self._log_of(job), self._last_lines(job)
        if lines is None:
            return f"There is no {log}, so the nodes may be unable to write to that folder."
        own = [blanked(line, self._spec.secrets) for line in lines if line != JOB_ENDED]
        return "\n  ".join([f"The end of {log}:", *(own or ["(it is empty)"])])


def _networks() -> str:
    return ", ".join(
        f"{name} ({one.address})"
        for name, addresses in psutil.net_if_addrs().items()
        for one in addresses
        if one.family == socket.AF_INET
    )


def _warn(text: str) -> None:
    with suppress(OSError):
        print(f"warning: {text}", file=sys.stderr)
