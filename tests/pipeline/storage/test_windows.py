"""A run on disk under Windows' rules, which are simulated."""

import random
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import landalloc
from landalloc import RunError
from landalloc.cli import main
from landalloc.storage import files, writer
from landalloc.storage.notices import shown, standing_for
from landalloc.storage.parts import parts, read_part
from landalloc.storage.schema import table_of
from landalloc.storage.urls import run_place
from simulated_windows import simulate_windows
from support import rows_of, small_sweep

PART = "results/part-000000.parquet"


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    simulate_windows(monkeypatch)
    monkeypatch.chdir(tmp_path)


def in_each_pause(monkeypatch, action):
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _: action()))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_each_saved_row_is_stored_once_whatever_readers_hold(tmp_path, monkeypatch, seed):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "claims", 20)
    chance, table, added = random.Random(seed), writer.TableWriter(tmp_path, "claims"), 0
    with ExitStack() as readers:
        in_each_pause(monkeypatch, lambda: chance.random() < 0.2 and readers.close())
        for _ in range(30):
            for count in chance.choices([1, 1, 3, 3, 30], k=chance.randint(1, 2)):
                table.add(table_of([{"number": added + one} for one in range(count)], "claims"))
                added += count
            table.save()
            stored = parts(tmp_path / "claims")
            numbers = [one for part in stored for one in read_part(part)["number"].to_pylist()]
            assert numbers == list(range(added))
            if chance.random() < 0.5:
                readers.enter_context(stored[-1].open("rb"))
            if chance.random() < 0.2:  # a sweep that resumes
                table = writer.TableWriter(tmp_path, "claims")


def test_a_sweep_goes_on_past_a_reader_that_never_lets_go():
    with (small_sweep("run") / PART).open("rb"):
        small_sweep("run", "instances=5")
    assert rows_of("run").equals(rows_of(small_sweep("fresh", "instances=5")))


@pytest.mark.parametrize("held", ["manifest.json", "results/part-000007.parquet"])
@pytest.mark.slow
def test_a_file_that_must_change_is_waited_for_and_then_named(held, monkeypatch):
    run = small_sweep("run")
    (run / "results/part-000007.parquet").write_text("damaged")
    with (run / held).open("rb") as reader:
        with pytest.raises(RunError, match=f"{held} is in use; close the program"):
            small_sweep(run, "instances=4")
        in_each_pause(monkeypatch, reader.close)
        small_sweep(run, "instances=4")
    assert sorted(landalloc.load(run).replicate) == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("held", ["ratios.csv", "claims.csv", "figures/worst_stale.png"])
def test_a_report_names_the_file_that_another_program_shows(held, capsys):
    files.write_text(path := small_sweep("run") / held, "old")
    with path.open("rb"):
        assert main(["report", "run"]) == 1
    assert f"{held} is in use" in capsys.readouterr().err


def test_a_part_that_is_just_being_replaced_is_read_a_moment_later(monkeypatch):
    run, real, denied = small_sweep("run"), Path.open, []

    def every_other_time(path, *arguments, **options):
        if path.suffix == ".parquet":
            denied.append(path)
            if len(denied) % 2:
                raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", every_other_time)
    assert len(landalloc.load(run)) == 3 and denied


@pytest.mark.parametrize(
    ("given", "path"),
    [
        ("file:///C:/my%20runs/a", r"C:\my runs\a"),
        ("file://localhost/c%3A/a", r"C:\a"),
        ("file://C:/a", r"C:\a"),
        ("file://server/share/a", r"\\server\share\a"),
        ("C://runs/a", r"C:\runs\a"),
        (r"C:\runs\a", r"C:\runs\a"),
    ],
)
def test_a_drive_or_a_share_is_a_folder(given, path):
    assert PureWindowsPath(str(run_place(given))) == PureWindowsPath(path)


def test_a_path_in_the_working_copy_is_shown_as_a_url():
    with standing_for(Path(r"C:\cache\run"), "s3://b/r"):
        assert shown(r"see C:\cache\run\records\a.png now") == "see s3://b/r/records/a.png now"
        assert shown(private := r"C:\cache\run\.lock") == private
