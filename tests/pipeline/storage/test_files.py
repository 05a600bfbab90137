import errno
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from landalloc import RunError
from landalloc.storage.files import replacing, uninterrupted, write_text

pytestmark = pytest.mark.timeout(10)

STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


@pytest.fixture
def received():
    """The signals that have reached the handlers of the program."""
    received = []
    earlier = [signal.signal(number, lambda got, _: received.append(got)) for number in STOPS]
    yield received
    for number, handler in zip(STOPS, earlier):
        signal.signal(number, handler)


def test_a_draft_is_synced_through_a_handle_that_may_write(tmp_path, monkeypatch):
    # Windows refuses to sync a read-only handle, as every system refuses to write to one.
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.write(handle, b"")))
    write_text(tmp_path / "a.txt", "whole")
    assert synced
    assert (tmp_path / "a.txt").read_text() == "whole"


def test_the_old_file_stays_until_the_new_one_is_whole_and_synced(tmp_path, monkeypatch):
    path, seen = tmp_path / "new/folders/a.txt", []
    write_text(path, "old")
    monkeypatch.setattr(
        os, "fsync", lambda handle: seen.append((os.fstat(handle).st_size, path.read_text()))
    )
    with replacing(path) as draft:
        draft.write_text("newer")
        assert list(path.parent.glob(".*.draft")) == [draft]  # as a resumed sweep clears them
    assert seen == [(5, "old")]
    assert (path.read_text(), os.listdir(path.parent)) == ("newer", ["a.txt"])


def test_two_processes_that_write_one_file_do_not_share_a_draft(tmp_path, monkeypatch):
    with replacing(tmp_path / "a.txt") as draft:
        draft.write_text("first")
        with monkeypatch.context() as patch:
            patch.setattr(os, "getpid", os.getppid)
            write_text(tmp_path / "a.txt", "second")
    assert (tmp_path / "a.txt").read_text() == "first"


@pytest.mark.parametrize(
    ("error", "raised", "words"),
    [
        (OSError(errno.ENOSPC, "a library's words"), RunError, r"a\.txt: No space left on device;"),
        (OSError("without a number"), RunError, r"a\.txt: without a number;"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path, error, raised, words):
    write_text(path := tmp_path / "a.txt", "old")
    with pytest.raises(raised, match=words), replacing(path) as draft:
        draft.write_text("half")
        raise error
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a.txt"])


def test_a_file_where_the_folder_should_be_is_explained(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(RunError, match=r"cannot write .*taken/a\.txt: File exists"):
        write_text(tmp_path / "taken/a.txt", "text")


def test_text_is_written_as_utf_8_with_its_own_line_ends(tmp_path):
    write_text(tmp_path / "a.txt", "φ\r\n\udcff\n")  # A file's name may hold a lone surrogate.
    assert (tmp_path / "a.txt").read_bytes() == b"\xcf\x86\r\n\\udcff\n"


@pytest.mark.parametrize("number", STOPS)
def test_a_signal_to_stop_arrives_once_the_outermost_block_has_ended(received, number):
    with uninterrupted():
        with uninterrupted():
            signal.raise_signal(number)
        assert not received
    assert received == [number]
    for each in STOPS:
        signal.raise_signal(each)
    assert received == [number, *STOPS]


def test_the_first_signal_arrives_even_if_the_block_fails(received):
    with pytest.raises(ZeroDivisionError), uninterrupted():
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
        raise ZeroDivisionError
    assert received[0] == signal.SIGTERM


def test_a_hangup_that_nohup_ignores_does_not_hide_a_later_signal(received):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with uninterrupted():
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGINT)
    assert received == [signal.SIGINT]
    assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN


def test_another_thread_may_run_the_block_though_it_cannot_hold_signals():
    def block():
        with uninterrupted():
            return "done"

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(block).result() == "done"
