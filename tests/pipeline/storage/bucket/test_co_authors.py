"""Merging, repeating and listing runs in a bucket, against moto."""

import io
import secrets
import shutil
from pathlib import Path

import pandas as pd
import pytest

import landalloc
from landalloc.cli import main
from processes import write_config
from support import rows_of, small_sweep

PART = "results/part-000000.parquet"
CODE = """
def queue(instance, rng):
    return rng.permutation(instance.n)
"""
FRIENDS = "buyer,friend,phi\nAna,Bo,1\nCy,Di,1\n"


@pytest.fixture
def bucket(store, on):
    on("mine")
    store.client.create_bucket(Bucket=(name := f"b{secrets.token_hex(4)}"))
    return f"s3://{name}"


@pytest.fixture
def run(capsys):
    def run(*words, expect=0):
        capsys.readouterr()
        assert main(list(words)) == expect, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return run


def objects(store, url):
    return {name: store.get(url, name) for name in store.names(url)}


def uploaded(store, url, table="results"):
    """Read without landalloc, in the order of `rows_of`."""
    parts = [data for name, data in objects(store, url).items() if name.startswith(f"{table}/")]
    frame = pd.concat(pd.read_parquet(io.BytesIO(data)) for data in parts)
    frame = frame[[column for column in frame if not column.endswith("_seconds")]]
    return frame.sort_values(["cell_id", "replicate"]).reset_index(drop=True)


def own_inputs():
    """Write a mechanism and a file of friends. Returns the overrides and the config folder."""
    Path("friends.csv").write_text(FRIENDS)
    return "mechanism=queue,rsd files.friends=friends.csv", write_config(
        Path("conf"), CODE, queue=""
    )


@pytest.mark.slow
def test_a_bucket_and_a_folder_merge_into_a_folder(store, bucket, on, run):
    hers = small_sweep(f"{bucket}/her run", "phi=2,3")
    small_sweep("ours", "instances=5")
    on("another")
    store.writes.clear()
    said = run("merge", hers, "ours", "--out", "merged")
    assert "Merged 8 rows into merged, leaving out 3 repeats" in said and not store.writes
    assert rows_of("merged").equals(rows_of(small_sweep("ours", "phi=2,3")))


@pytest.mark.slow
def test_folders_merge_into_a_bucket_that_another_machine_extends(store, bucket, on, run):
    overrides, folder = own_inputs()
    small_sweep("a", f"{overrides} keep_trials=true", folder)
    small_sweep("b", "instances=2 keep_trials=true")
    url = f"{bucket}/our run"
    assert f"{url}/report.html" in run("merge", "a", "b", "--out", url)
    assert uploaded(store, url).equals(rows_of(small_sweep("a", "instances=2")))
    assert len(uploaded(store, url, "trials")) == 8 * 30
    before = objects(store, url)
    assert "report.html" in before and ".lease" not in before
    on("another")
    assert f"{url} is a run already" in run("merge", "b", "--out", url, expect=2)
    assert "choose an --out outside it" in run("merge", url, "--out", f"{url}/in", expect=2)
    assert objects(store, url) == before
    assert f"{url}: finished\n  done       8\n" in run("status", url)
    small_sweep(url, f"{overrides} instances=4", folder)
    assert uploaded(store, url).equals(
        rows_of(small_sweep("a", f"{overrides} instances=4", folder))
    )


@pytest.mark.slow
def test_a_run_is_repeated_into_a_bucket_and_out_of_it_without_its_inputs(store, bucket, on, run):
    first = small_sweep("first", *own_inputs())
    shutil.rmtree("conf"), Path("friends.csv").unlink()
    url = f"{bucket}/again"
    run("sweep", "--like", "first", "cluster=inline", "--out", url)
    assert uploaded(store, url).equals(rows_of(first))
    on("another")
    store.writes.clear()
    said = run("sweep", "--like", url, "cluster=inline", "instances=4", "--out", "third")
    assert f"runs the code that {url} keeps for queue" in said and not store.writes
    rows = rows_of("third")
    assert len(rows) == 8
    assert rows[rows.replicate < 3].reset_index(drop=True).equals(rows_of(first))


@pytest.mark.slow
def test_an_edit_supersedes_rows_in_a_bucket(store, bucket, on, run):
    overrides, folder = own_inputs()
    url = small_sweep(f"{bucket}/run", overrides, folder)
    first = uploaded(store, url)
    on("another")
    write_config(folder, f"{CODE}\ndef unused():\n    pass\n")
    small_sweep(url, overrides, folder)
    assert uploaded(store, url).equals(first)
    Path("friends.csv").write_text(f"{FRIENDS}Ed,Flo,1\n")
    write_config(folder, CODE)
    small_sweep(url)  # This grid does not use the file.
    assert uploaded(store, url, "superseded").equals(first)
    on("mine")  # This machine's copy still holds the old rows.
    assert "remaining  6\n" in run("status", url)
    run("sweep", "--like", url, "cluster=inline", "--out", url)
    small_sweep("fresh")
    assert uploaded(store, url).equals(rows_of(small_sweep("fresh", overrides, folder)))


@pytest.mark.slow
def test_a_repeated_part_in_a_bucket_counts_once(store, bucket, on, run):
    url = small_sweep(f"{bucket}/run")
    store.put(url, "results/part-000001.parquet", store.get(url, PART))
    on("another")
    said = run("status", url)
    assert f"in {url}, results/ repeats 3 rows" in said and "done       3\n" in said
    assert sorted(landalloc.load_dask(url).compute().replicate) == [0, 1, 2]
    small_sweep(url)
    assert len(uploaded(store, url)) == len(uploaded(store, url, "superseded")) == 3


@pytest.mark.slow
def test_runs_lists_those_under_a_url(store, bucket, on, run):
    small_sweep(f"{bucket}/ours/small")
    broken = small_sweep(f"{bucket}/ours/deep/her run", "n=8")
    store.delete(broken, PART)
    store.put(f"{bucket}/ours", "holiday.jpg", b"x")
    small_sweep(f"{bucket}/ours too")
    on("another")
    store.writes.clear()
    lines = run("runs", f"{bucket}/ours").splitlines()
    listed = {name: facts + grid for name, facts, grid in zip(*(lines[k::3] for k in range(3)))}
    assert listed.keys() == {f"{bucket}/ours/small", broken} and not store.writes
    assert "finished, 3 rows" in listed[f"{bucket}/ours/small"]
    assert "stopped, 0 of 3 rows" in listed[broken] and " n=8 " in listed[broken]
    assert f"{bucket}/ours too\n" in run("runs", bucket)
    assert "There is no run" in run("runs", f"{bucket}/nothing")
