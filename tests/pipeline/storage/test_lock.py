import errno
import fcntl
import os
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from landalloc.storage import lock
from landalloc.storage.lock import is_lock_file, locked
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
NO_SUCH_PID = 2**22 + 1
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


@pytest.fixture
def clock(run, monkeypatch):
    """Waiting for the lock takes no real time, and what is in `meanwhile` happens during it."""

    def sleep(seconds):
        clock.pauses.append(seconds)
        assert seconds > 0 and len(clock.pauses) < 1000, "this would go on for ever"
        clock.meanwhile.close()

    clock = SimpleNamespace(**vars(time), pauses=[], meanwhile=ExitStack())
    clock.sleep, clock.monotonic = sleep, lambda: 100 + sum(clock.pauses)
    monkeypatch.setattr(lock, "time", clock)
    return clock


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


def card_left_behind(run, **changes):
    """The card that this process would leave if it were killed, with some facts changed."""
    run.mkdir(exist_ok=True)
    with locked(run):
        (card,) = run.glob(".lock.*")
    kind, rest = card.name.removeprefix(".lock.").split(".", 1)
    facts = dict(zip(["host", "pid_space", "pid", "started", "token"], rest.split("+")))
    facts["started"] = int(facts["started"]) + changes.pop("later_by", 0)
    kind = changes.pop("kind", kind)
    card = run / f".lock.{kind}.{'+'.join(map(str, (facts | changes).values()))}"
    card.touch()
    return card


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.slow
@pytest.mark.parametrize("code", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_live_holder_is_named_and_a_killed_one_frees_the_run(run, monkeypatch, code):
    with started((without_flock(monkeypatch, code) if code else "") + HOLD, run) as holder:
        assert f"process {holder.pid} on {socket.gethostname()}, since 20" in refusal(run)
        holder.kill()
        wait_until(lambda: psutil.Process(holder.pid).status() == psutil.STATUS_ZOMBIE)
        wait_until(lambda: not is_in_use(run), 5)
        assert_free(run)


@pytest.mark.slow
def test_with_flock_a_holder_killed_on_another_host_frees_the_run(run):
    with started(ELSEWHERE + HOLD, run):
        assert refusal(run).endswith("wait for it, or choose another --out")
    assert_free(run)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_pid_that_went_to_another_process_holds_nothing(run, monkeypatch):
    with started(without_flock(monkeypatch) + HOLD, run) as holder:
        (card,) = run.glob(".lock.*")
    *before, pid, start, token = card.name.split("+")
    assert int(pid) == holder.pid
    card.rename(run / "+".join([*before, str(os.getpid()), str(int(start) + 10), token]))
    assert_free(run)


def test_the_lock_of_the_first_release_is_honoured(run, monkeypatch, clock):
    run.mkdir()
    with (run / ".lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        refusal(run)
    assert_free(run)
    without_flock(monkeypatch)
    assert_free(run)


@pytest.mark.timeout(10)
@pytest.mark.usefixtures("clock")
class TestWithinOneProcess:
    """flock tells one open file from another, so a process can be its own rival."""

    @pytest.mark.parametrize("code", [None, errno.ENOLCK])
    def test_a_second_sweep_gives_up_after_half_a_second(self, run, monkeypatch, clock, code):
        if code:
            without_flock(monkeypatch, code)
        with claimed(run):
            (card,) = run.glob(".lock.*")
            assert card.name.startswith(".lock.plain." if code else ".lock.flock.")
            os.utime(card, (0, time.mktime((2021, 3, 4, 5, 6, 7, 0, 0, -1))))
            assert refusal(run) == (
                f"another sweep is using {run} (process {os.getpid()} on {socket.gethostname()}, "
                "since 2021-03-04 05:06:07); wait for it, or choose another --out"
            )
            assert list(run.glob(".lock.*")) == [card]
        assert 0.5 <= sum(clock.pauses) < 0.6
        assert len(set(clock.pauses)) > 1  # or two sweeps could meet again every time
        assert_free(run)

    def test_a_sweep_waits_for_status_to_finish_its_look(self, run, clock):
        assert_free(run)
        fcntl.flock(clock.meanwhile.enter_context((run / ".lock").open()), fcntl.LOCK_SH)
        assert_free(run)
        assert len(clock.pauses) == 1

    def test_looking_at_a_folder_leaves_nothing_in_it(self, run):
        run.mkdir()
        assert not is_in_use(run)
        assert not os.listdir(run)

    def test_an_error_frees_the_run_even_if_a_child_has_the_file_open(self, run, monkeypatch):
        flock, copies = fcntl.flock, []
        monkeypatch.setattr(
            fcntl,
            "flock",
            lambda file, how: copies.append(os.dup(file.fileno())) or flock(file, how),
        )
        with pytest.raises(ZeroDivisionError), claimed(run):
            raise ZeroDivisionError
        assert_free(run)
        for copy in copies:
            os.close(copy)

    @pytest.mark.parametrize("flock_here", [False, True])
    @pytest.mark.parametrize("kind", ["flock", "plain"])
    @pytest.mark.parametrize(
        ("facts", "holder"),
        [
            ({}, "alive"),
            ({"later_by": 1}, "alive"),  # Two readings of a start may round differently.
            ({"later_by": 2}, "dead"),
            ({"pid": NO_SUCH_PID}, "dead"),
            ({"pid": NO_SUCH_PID, "host": "node-7.example"}, "unknown"),
            ({"pid": NO_SUCH_PID, "pid_space": 1}, "unknown"),
        ],
    )
    def test_a_card_is_cleared_only_if_its_sweep_is_surely_dead(
        self, run, monkeypatch, flock_here, kind, facts, holder
    ):
        card = card_left_behind(run, kind=kind, **facts)
        if not flock_here:
            without_flock(monkeypatch)
        if holder == "dead" or (flock_here and kind == "flock"):
            assert_free(run)
            return
        advice = refusal(run).partition("clear its lock with: ")[2]
        assert shlex.split(advice) == (["rm", str(card)] if holder == "unknown" else [])
        assert list(run.glob(".lock.*")) == [card]

    def test_one_live_card_among_dead_ones_holds_the_run(self, run, monkeypatch):
        without_flock(monkeypatch)
        card = card_left_behind(run)
        for pid in (NO_SUCH_PID, NO_SUCH_PID + 1):
            card.with_name(card.name.replace(f"+{os.getpid()}+", f"+{pid}+", 1)).touch()
        refusal(run)
        card.unlink()
        assert_free(run)

    def test_a_holder_of_the_flock_on_another_host_is_not_to_be_cleared(self, run, monkeypatch):
        with ExitStack() as stack:
            with monkeypatch.context() as patch:
                patch.setattr(socket, "gethostname", lambda: "Node7.example")
                stack.enter_context(claimed(run))
            assert "on Node7.example, since" in (message := refusal(run))
            assert message.endswith("wait for it, or choose another --out")

    def test_a_zombie_holds_nothing(self, run, monkeypatch):
        card_left_behind(run, kind="plain")
        monkeypatch.setattr(psutil.Process, "status", lambda _: psutil.STATUS_ZOMBIE)
        assert not is_in_use(run)

    def test_a_process_that_may_not_be_looked_at_counts_as_alive(self, run, monkeypatch):
        card_left_behind(run, kind="plain")
        monkeypatch.setattr(psutil.Process, "status", raising(psutil.AccessDenied()))
        refusal(run)

    def test_the_process_that_is_checked_is_the_one_on_the_card(self, run, monkeypatch):
        def process(pid=None):
            start, status = (5000, "sleeping") if pid == 7 else (9000, psutil.STATUS_ZOMBIE)
            return SimpleNamespace(create_time=lambda: start, status=lambda: status)

        without_flock(monkeypatch)
        monkeypatch.setattr(psutil, "boot_time", lambda: 1000)
        monkeypatch.setattr(psutil, "Process", process)
        card_left_behind(run, pid=7, started=4000 if sys.platform == "linux" else 5000)
        assert "(process 7 on" in refusal(run)

    @pytest.mark.parametrize("platform", ["linux", "darwin"])
    def test_setting_the_clock_does_not_free_the_run(self, run, monkeypatch, platform):
        without_flock(monkeypatch)
        monkeypatch.setattr(lock, "sys", SimpleNamespace(platform=platform))
        boot, start = psutil.boot_time(), psutil.Process().create_time()
        with claimed(run):
            monkeypatch.setattr(psutil, "boot_time", lambda: boot + 3600)
            if platform == "linux":
                monkeypatch.setattr(psutil.Process, "create_time", lambda _: start + 3600)
            refusal(run)

    @pytest.mark.skipif(sys.platform != "linux", reason="only Linux has such containers")
    def test_a_card_names_the_container_that_it_came_from(self, run):
        space = card_left_behind(run).name.split("+")[1]
        assert os.readlink("/proc/self/ns/pid") == f"pid:[{space}]"

    @pytest.mark.parametrize("host", ["", "a b/c+d", "köln", "x" * 255])
    def test_a_host_of_any_name_leaves_a_card_that_others_see(self, run, monkeypatch, host):
        without_flock(monkeypatch)
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        with claimed(run):
            assert all(map(is_lock_file, os.listdir(run)))
            refusal(run)

    def test_a_users_file_is_not_taken_for_a_card(self, run):
        card = card_left_behind(run)
        assert not any(map(is_lock_file, ["lock", ".locked", ".lock.old", f"{card.name}.txt"]))

    def test_a_share_that_denies_the_flock_is_in_use(self, run, monkeypatch):
        assert_free(run)
        without_flock(monkeypatch, errno.EACCES)
        assert refusal(run).startswith(f"another sweep is using {run}; wait")

    def test_a_card_that_cannot_be_removed_stops_nothing(self, run, monkeypatch):
        card_left_behind(run)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "unlink", raising(PermissionError()))
            with locked(run):
                pass
        assert_free(run)

    def test_a_mount_that_goes_away_at_the_end_raises_nothing(self, run, monkeypatch):
        with monkeypatch.context() as patch, claimed(run):
            without_flock(patch, errno.ESTALE)
        assert_free(run)

    def test_a_card_that_goes_while_it_is_described_is_left_out(self, run, clock):
        clock.localtime = raising(FileNotFoundError())
        with claimed(run):
            assert refusal(run).startswith(f"another sweep is using {run}; wait")

    def test_windows_needs_no_flock_and_is_given_its_own_command(self, run, monkeypatch):
        windows = vars(os) | {"name": "nt", "stat": raising(FileNotFoundError())}
        monkeypatch.setattr(lock, "os", SimpleNamespace(**windows))
        monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setitem(sys.modules, "fcntl", None)
        with claimed(run):
            assert refusal(run).endswith("choose another --out")
        card = card_left_behind(run, host="node7")
        assert refusal(run).endswith(f'clear its lock with: del "{card}"')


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
