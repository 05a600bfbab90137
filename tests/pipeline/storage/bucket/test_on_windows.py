"""A run in a bucket under Windows' rules, which are simulated."""

import ntpath
import random

import pytest

import landalloc
from landalloc.storage.bucket.working_copy import WorkingCopy, is_mirrored, refuse_unfit_names
from landalloc_core import InputError
from simulated_windows import simulate_windows
from support import small_sweep


def test_no_name_that_is_let_through_leaves_the_copy(monkeypatch):
    simulate_windows(monkeypatch)
    chance, passed = random.Random(0), 0
    for _ in range(5000):
        name = "".join(chance.choices(["a", "a", "/", "\\", "..", ".", "D:", " "], k=5))
        try:
            refuse_unfit_names("s3://b/r", filter(is_mirrored, [name]))
        except InputError:
            continue
        if is_mirrored(name):
            passed += 1
            path = ntpath.normpath(ntpath.join(r"C:\copy", name))
            assert path == "C:\\copy\\" + name.replace("/", "\\")
    assert passed > 100
    refuse_unfit_names("s3://b/r", ["inputs/0a/console.py", "figures/nullity.png"])
    for name in ("inputs/nul", "inputs/COM1.py", "a./b", "a?"):
        with pytest.raises(InputError):
            refuse_unfit_names("s3://b/r", [name])


@pytest.mark.slow
def test_sweeps_and_readers_refuse_such_a_name_before_they_fetch(store, url, on, monkeypatch):
    simulate_windows(monkeypatch)
    small_sweep(url)
    store.put(url, r"results/a\..\..\..\outside.parquet", b"x")
    on("second")
    for use in (small_sweep, landalloc.load):
        with pytest.raises(InputError, match=r"outside.* on Windows; rename or delete it"):
            use(url)
    assert not list(WorkingCopy(url).home.rglob("*.parquet"))


@pytest.mark.slow
def test_a_reader_of_the_working_copy_does_not_stop_the_uploads(url, on, monkeypatch):
    simulate_windows(monkeypatch)
    monkeypatch.setattr("landalloc.storage.files._HELD_SECONDS", 1)  # The uploads read files too.
    small_sweep(url)
    with (WorkingCopy(url).run / "results/part-000000.parquet").open("rb"):
        small_sweep(url, "instances=5")
    on("second")
    assert sorted(landalloc.load(url).replicate) == [0, 1, 2, 3, 4]
