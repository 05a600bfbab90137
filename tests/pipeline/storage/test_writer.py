import random

import pyarrow.parquet as pq
import pytest

from landalloc import RunError
from landalloc.storage import writer
from landalloc.storage.parts import parts, read_part
from landalloc.storage.repair import set_aside_damaged
from landalloc.storage.schema import table_of
from landalloc.storage.writer import TableWriter


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "claims", 20)


def numbered(numbers):
    return table_of([{"number": number} for number in numbers], "claims")


def stored(run):
    return [read_part(part)["number"].to_pylist() for part in parts(run / "claims")]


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
    def disk_full(*_):
        raise OSError(28, "No space left on device")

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
