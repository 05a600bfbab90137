import errno
import fcntl
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from landalloc.storage.run_folder import claimed, is_in_use
from landalloc_core import InputError
from processes import background, stored_rows, sweeping, wait_until
from support import installed, rows_of

NO_FLOCK = """
import fcntl
def flock(*_):
    raise OSError({}, "no flock here")
fcntl.flock = flock
"""
ELSEWHERE = "import socket; socket.gethostname = lambda: 'node7.example'\n"
HOLD = """
import sys
from pathlib import Path
from landalloc.storage.run_folder import claimed
with claimed(Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""
CONTEND = """
import os, sys, time
from pathlib import Path
from landalloc.storage.run_folder import claimed
from landalloc_core import InputError
print("ready", flush=True)
sys.stdin.read()
turns = 0
while turns < 30:
    try:
        with claimed(Path(sys.argv[1])):
            os.mkdir("inside")
            time.sleep(0.002)
            os.rmdir("inside")
            turns += 1
    except InputError:
        pass
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "my run"


def without_flock(monkeypatch, code=errno.ENOLCK):
    """Make flock fail here, and return the code that does so in another process."""
    monkeypatch.setattr(fcntl, "flock", fcntl.flock)
    exec(NO_FLOCK.format(code), {})
    return NO_FLOCK.format(code)


@contextmanager
def started(code, run):
    pipes = {"output": subprocess.PIPE, "stdin": subprocess.PIPE}
    with background(sys.executable, "-c", code, run, **pipes) as process:
        assert process.stdout.readline(), process.stderr.read()
        yield process


def refusal(run):
    assert is_in_use(run)
    with pytest.raises(InputError, match="another sweep is using") as error, claimed(run):
        pass
    return str(error.value)


def assert_free(run):
    assert not is_in_use(run)
    with claimed(run):
        assert is_in_use(run)
    assert os.listdir(run) == [".lock"]


@pytest.mark.parametrize("code", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_live_holder_is_named_and_a_killed_one_frees_the_run(run, monkeypatch, code):
    with started((without_flock(monkeypatch, code) if code else "") + HOLD, run) as holder:
        assert f"process {holder.pid} on {socket.gethostname()}, since 20" in refusal(run)
        holder.kill()
        wait_until(lambda: psutil.Process(holder.pid).status() == psutil.STATUS_ZOMBIE)
        wait_until(lambda: not is_in_use(run), 5)
        assert_free(run)


def test_with_flock_a_holder_killed_on_another_host_frees_the_run(run):
    with started(ELSEWHERE + HOLD, run):
        assert refusal(run).endswith("wait for it, or choose another --out")
    assert_free(run)


@pytest.mark.parametrize("flock_here", [False, True])
def test_a_holder_that_cannot_be_checked_is_cleared_as_the_message_says(
    run, monkeypatch, flock_here
):
    if not flock_here:
        without_flock(monkeypatch)
    with started(NO_FLOCK.format(errno.ENOSYS) + ELSEWHERE + HOLD, run) as holder:
        pass
    message = refusal(run)
    assert f"process {holder.pid} on node7.example" in message
    subprocess.run(message.split("clear its lock with: ")[1], shell=True, check=True)
    assert_free(run)


def test_a_pid_that_went_to_another_process_holds_nothing(run, monkeypatch):
    with started(without_flock(monkeypatch) + HOLD, run) as holder:
        (card,) = run.glob(".lock.*")
    *before, pid, start, token = card.name.split("+")
    assert int(pid) == holder.pid
    card.rename(run / "+".join([*before, str(os.getpid()), str(int(start) + 10), token]))
    assert_free(run)


def test_the_lock_of_the_first_release_is_honoured(run, monkeypatch):
    run.mkdir()
    with (run / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        refusal(run)
    assert_free(run)
    without_flock(monkeypatch)
    assert_free(run)


@pytest.mark.slow
def test_sweeps_that_race_for_a_stale_lock_never_hold_it_together(run, monkeypatch):
    first = without_flock(monkeypatch)
    with started(first + HOLD, run):
        pass
    with ExitStack() as stack:
        rivals = [stack.enter_context(started(first + CONTEND, run)) for _ in range(4)]
        for rival in rivals:
            rival.stdin.close()
        assert [rival.wait(120) for rival in rivals] == [0] * 4
    assert_free(run)


@pytest.mark.slow
def test_a_sweep_without_flock_excludes_another_and_resumes_once_killed(gated, gate, run, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(NO_FLOCK.format(errno.ENOLCK))
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    arguments, rows = ["cluster=inline", *gated[0], "--out", run], gated[1]
    with sweeping(*arguments, env=env | {"GATE": str(gate)}) as sweep:
        wait_until((run / "manifest.json").exists)
        assert ": running" in installed("status", run, env=env).stdout
        assert f"process {sweep.pid}" in installed("sweep", *arguments, env=env, expect=2).stderr
    assert ": stopped" in installed("status", run, env=env).stdout
    assert stored_rows(run) < len(rows)
    installed("sweep", *arguments, env=env)
    assert rows_of(run).equals(rows)
