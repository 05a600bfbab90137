import random
import signal
import threading
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest

from landalloc import RunError
from landalloc.storage import writer
from landalloc.storage.parts import checksum, parts, read_part, write_part
from landalloc.storage.repair import set_aside_damaged
from landalloc.storage.schema import table_of
from landalloc.storage.writer import BackgroundWriter, TableWriter
from processes import wait_until

pytestmark = pytest.mark.timeout(30)


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "claims", 20)


def numbered(numbers):
    return table_of([{"number": number} for number in numbers], "claims")


def stored(run):
    return [read_part(part)["number"].to_pylist() for part in parts(run / "claims")]


def disk_full(*_):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("seed", range(10))
def test_readers_see_just_the_saved_rows_once_each_and_only_the_last_file_is_small(tmp_path, seed):
    chance, table, added, saved = random.Random(seed), TableWriter(tmp_path, "claims"), 0, 0
    for _ in range(60):
        count = chance.choice([1, 3, 30])
        table.add(numbered(range(added, added + count)))
        added += count
        if chance.random() < 0.4:
            table.save()
            saved = added
        elif chance.random() < 0.2:  # a crash, and a sweep that resumes
            table, added = TableWriter(tmp_path, "claims"), saved
        files = stored(tmp_path)
        assert [number for file in files for number in file] == list(range(saved))
        assert all(len(file) >= 20 for file in files[:-1])


def test_a_failed_write_leaves_the_rows_saved_before_it(tmp_path, monkeypatch):
    table = TableWriter(tmp_path, "claims")
    table.add(numbered(range(5)))
    table.save()
    table.add(numbered(range(5, 30)))
    with monkeypatch.context() as patch:
        patch.setattr(pq.ParquetWriter, "write_table", disk_full)
        with pytest.raises(RunError, match="No space left"):
            table.add(numbered(range(30, 60)))
    table.save()
    assert stored(tmp_path) == [list(range(5))]


def test_damage_is_found_in_a_file_that_was_once_sound(tmp_path):
    table, warnings = TableWriter(tmp_path, "claims"), []
    table.add(numbered(range(1000)))
    table.save()
    set_aside_damaged(tmp_path, warnings.append)
    (part,) = parts(tmp_path / "claims")
    content = part.read_bytes()
    part.write_bytes(content[:500] + bytes([content[500] ^ 1]) + content[501:])
    set_aside_damaged(tmp_path, warnings.append)
    assert (len(warnings), stored(tmp_path)) == (1, [])


@pytest.mark.parametrize("resumes", [False, True])
def test_a_file_is_full_at_exactly_its_capacity(tmp_path, resumes):
    table = TableWriter(tmp_path, "claims")
    for numbers in (range(19), [19], [20], range(21, 40), [40]):
        table.add(numbered(numbers))
        table.save()
        if resumes:
            table = TableWriter(tmp_path, "claims")
    assert stored(tmp_path) == [list(range(20)), list(range(20, 40)), [40]]
    files = parts(tmp_path / "claims")
    assert [file.name for file in files] == [f"part-00000{number}.parquet" for number in range(3)]
    assert (tmp_path / ".checksums").read_text().split() == list(map(checksum, files[:2]))


@pytest.mark.parametrize("count", [0, 5, 25])
def test_a_save_with_nothing_new_writes_nothing(tmp_path, monkeypatch, count):
    table = TableWriter(tmp_path, "claims")
    if count:
        table.add(numbered(range(count)))
        table.save()
    monkeypatch.setattr(pq.ParquetWriter, "write_table", disk_full)
    table.save()
    TableWriter(tmp_path, "claims").save()
    assert stored(tmp_path) == ([list(range(count))] if count else [])


def test_new_rows_go_after_the_highest_number_and_into_no_foreign_file(tmp_path):
    folder = tmp_path / "claims"
    write_part(folder / "part-000002.parquet", numbered([0]))
    write_part(folder / "part-000007.parquet", numbered([1]).select(["number"]))
    write_part(folder / "the user's.parquet", numbered([3]))
    before = {path: path.read_bytes() for path in parts(folder)}
    table = TableWriter(tmp_path, "claims")
    table.add(numbered([2]))
    table.save()
    assert stored(tmp_path) == [[0], [1], [2], [3]]
    assert (folder / "part-000008.parquet").exists()
    assert all(path.read_bytes() == content for path, content in before.items())


def test_leaving_the_block_saves_every_row_in_order_even_after_an_interrupt(tmp_path):
    with pytest.raises(KeyboardInterrupt), BackgroundWriter(tmp_path, "claims") as background:
        for start in range(0, 210, 3):
            background.add(numbered(range(start, start + 3)))
        background.check()
        raise KeyboardInterrupt
    assert [number for file in stored(tmp_path) for number in file] == list(range(210))


def test_an_interrupt_during_the_last_save_waits_for_it(tmp_path, monkeypatch):
    join, seen = threading.Thread.join, []

    def interrupted_join(thread):
        signal.raise_signal(signal.SIGINT)
        seen.append("joining")
        join(thread)

    earlier = signal.signal(signal.SIGINT, lambda *_: seen.append(stored(tmp_path)))
    try:
        with monkeypatch.context() as patch, BackgroundWriter(tmp_path, "claims") as background:
            background.add(numbered([0]))
            patch.setattr(threading.Thread, "join", interrupted_join)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert seen == ["joining", [[0]]]


def test_rows_are_saved_while_no_more_arrive(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SAVE_EVERY_SECONDS", 0.01)
    with BackgroundWriter(tmp_path, "claims") as background:
        background.add(numbered([0]))
        wait_until(lambda: stored(tmp_path) == [[0]], 10)
        background.add(numbered([1]))
        wait_until(lambda: stored(tmp_path) == [[0, 1]], 10)


def test_a_steady_flow_of_rows_is_saved_every_two_seconds(tmp_path, monkeypatch):
    added, saved = [], []
    monkeypatch.setattr(writer, "time", SimpleNamespace(monotonic=lambda: 100 + len(added) / 2))
    monkeypatch.setattr(TableWriter, "add", lambda _, rows: added.append(rows))
    monkeypatch.setattr(TableWriter, "save", lambda _: saved.append(len(added) / 2))
    with BackgroundWriter(tmp_path, "claims") as background:
        for number in range(13):
            background.add(numbered([number]))
    assert saved == [2, 4, 6, 6.5]


def test_a_slow_disk_holds_the_client_back(tmp_path, monkeypatch):
    rows, sent, all_sent, backlog = numbered([0]), [], threading.Event(), []

    def slow_at_first(*_):
        all_sent.wait(0 if backlog else 0.1)
        backlog.append(len(sent) - len(backlog))

    monkeypatch.setattr(TableWriter, "add", slow_at_first)
    with BackgroundWriter(tmp_path, "claims") as background:
        for _ in range(200):
            sent.append(background.add(rows))
        all_sent.set()
    assert len(backlog) == 200 and max(backlog) < 100


def test_after_a_failed_write_nothing_blocks_and_no_saved_row_is_lost(tmp_path, monkeypatch):
    def full_for_a_moment(*_):
        monkeypatch.setattr(pq.ParquetWriter, "write_table", write_table)
        disk_full()

    with BackgroundWriter(tmp_path, "claims") as background:
        background.add(numbered(range(5)))
    write_table, one_more = pq.ParquetWriter.write_table, numbered([30])
    monkeypatch.setattr(pq.ParquetWriter, "write_table", full_for_a_moment)
    failure = pytest.raises(RunError, match="No space left")
    with failure, BackgroundWriter(tmp_path, "claims") as background:
        background.add(numbered(range(5, 30)))
        for _ in range(200):
            background.add(one_more)
    assert stored(tmp_path) == [list(range(5))]


def test_the_first_error_is_the_one_that_is_raised(tmp_path, monkeypatch):
    monkeypatch.setattr(TableWriter, "add", disk_full)
    monkeypatch.setattr(TableWriter, "save", lambda _: 1 / 0)
    monkeypatch.setattr(writer, "SAVE_EVERY_SECONDS", 60)
    with pytest.raises(OSError, match="No space"), BackgroundWriter(tmp_path, "claims") as table:
        table.add(numbered([0]))
