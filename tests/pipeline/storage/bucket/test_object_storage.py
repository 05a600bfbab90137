"""Runs in a bucket, against moto. Another machine is another cache folder."""

import io
import json
import os
import secrets
import shlex
import shutil
import signal

import pandas as pd
import pyarrow as pa
import pyarrow.fs
import pytest

import landalloc
from landalloc.cli import main
from landalloc.storage.agenda import GRIDS
from landalloc.storage.bucket import lease, mirror, snapshot
from landalloc.storage.bucket.store import Conflict, bucket_at
from landalloc.storage.bucket.working_copy import WorkingCopy, stamps_in
from landalloc.storage.parts import read_part, write_part
from landalloc.sweeps import run as sweep_run
from object_store import KEY, SECRET
from processes import scheduler, sweeping, wait_until, worker, write_config
from support import SMALL, installed, rows_of, small_sweep

PART = "results/part-000000.parquet"


def uploaded(store, url, table="results"):
    """Read without landalloc, in the order of `rows_of`."""
    names = [name for name in store.names(url) if name.startswith(f"{table}/")]
    if not names:
        return pd.DataFrame()
    frame = pd.concat(pd.read_parquet(io.BytesIO(store.get(url, name))) for name in names)
    frame = frame[[column for column in frame if not column.endswith("_seconds")]]
    keys = [key for key in ("cell_id", "replicate", "trial") if key in frame]
    return frame.sort_values(keys).reset_index(drop=True)


def run(capsys, *words, expect=0):
    capsys.readouterr()
    assert main(list(words)) == expect, capsys.readouterr().err
    return "".join(capsys.readouterr())


def sweep_through_an_outage(store, url, monkeypatch, overrides, folder=None):
    """The store goes away before the first row, and is back only after the sweep has given up."""
    fill_table = sweep_run.fill_table
    with monkeypatch.context() as patch:
        patch.setattr(mirror, "LAST_WAIT_SECONDS", 0)
        patch.setattr(sweep_run, "fill_table", lambda *a: store.stop() or fill_table(*a))
        with pytest.raises(landalloc.RunError, match=r"cannot reach s3://.* is kept in /"):
            small_sweep(url, overrides, folder)
    store.start()


def expire_the_lease(store, url):
    store.delete(url, lease.LEASE)


@pytest.mark.slow
def test_every_command_takes_the_url_and_shows_nothing_else(store, url, on, capsys, tmp_path):
    grid = [*SMALL.split(), "cluster=inline", "keep_trials=true", "--out", url]
    said = run(capsys, "sweep", *grid, "--dry-run")
    assert not store.names(url)
    said += run(capsys, "sweep", *grid)
    assert f"into {url}\n" in said and f"{url}/report.html" in said
    assert uploaded(store, url).equals(rows_of(small_sweep("local")))
    said += run(capsys, "sweep", *grid)
    on("second")
    store.delete(url, "report.html")
    store.put(url, "figures/worst_stale.png", b"")
    instance = uploaded(store, url).instance_id[0]
    for words, expected in [
        (["status"], f"{url}: finished\n  done       3\n"),
        (["status", url], "trials     90 kept"),
        (["report", url], f"{url}/report.html"),
        (["report", url, "--format", "csv"], "rsd,"),
        (["query", "select distinct run from trials", "--run", url], url),
        (["instance", instance, "--run", url], f"Instance {instance}"),
        (["replay", instance, "--run", url], "as stored"),
        (["sweep", "instances=5", *grid[:4], *grid[5:], "--dry-run"], f"not yet in {url}"),
    ]:
        said += (output := run(capsys, *words))
        assert expected in output
    said += (refusal := run(capsys, "sweep", "seed=9", *grid, expect=2))
    assert f"error: {url} holds rows with seed=" in refusal
    names = store.names(url)
    assert "report.html" in names and not {".lease", "figures/worst_stale.png"} & set(names)
    everything = said.encode() + b"".join(store.get(url, name) for name in names)
    assert not [word for word in (KEY, SECRET, str(tmp_path)) if word.encode() in everything]
    assert sorted(os.listdir()) == ["first", "local", "outputs", "second"]


@pytest.mark.slow
def test_a_search_lands_in_the_bucket(store, url, capsys):
    search = "worst-case mechanism=rsd n=3 phi=2 budget=5 restarts=1 cluster=inline --out"
    run(capsys, *search.split(), url)
    assert f"{url}/records" in store.get(url, "records.md").decode()
    assert any(name.startswith("records/") for name in store.names(url))


@pytest.mark.slow
def test_python_and_pandas_read_the_url(store, url, on):
    assert small_sweep(url + "/") == url
    on("second")
    assert list(landalloc.load(url).run) == list(landalloc.load().run) == [url] * 3
    lazy = landalloc.load_dask(url)
    shutil.rmtree("first"), shutil.rmtree("second")
    assert list(lazy.compute().run) == [url] * 3
    # Without a bucket this asks nobody. A pyarrow that ignored the endpoint would go to Amazon.
    options = pyarrow.fs.FileSystem.from_uri("s3://")[0].__reduce__()[1][0]
    assert options["endpoint_override"] == os.environ["AWS_ENDPOINT_URL"]
    plain = small_sweep(url.replace(" ", "-"))
    assert len(pd.read_parquet(plain + "/results")) == 3


@pytest.mark.slow
def test_a_store_without_conditional_puts_works(store, url, on):
    store.has_conditions = False
    for place in (url, f"memory://{secrets.token_hex(4)}/run"):
        for machine, instances in (("first", 2), ("second", 4)):
            on(machine)
            small_sweep(place, f"instances={instances}")
        on("third")
        assert sorted(landalloc.load(place).replicate) == [0, 1, 2, 3]


@pytest.mark.slow
def test_private_files_stay_here_and_names_from_the_bucket_stay_in_the_copy(store, url, on):
    small_sweep(url)
    with mirror.destination(url) as (folder, when_repaired):
        when_repaired()
        for name in ("slurm/tls.pem", "jobs/1.log", "results/.draft", "notes.txt"):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text("x")
    assert store.names(url) == [GRIDS, "manifest.json", "notes.txt", PART]
    store.put(url, "inputs/../../outside", b"x")
    on("second")
    small_sweep(url)
    assert not (WorkingCopy(url).home / "outside").exists()


@pytest.mark.parametrize("command", ["status", f"sweep {SMALL} cluster=inline --out"])
@pytest.mark.slow
def test_each_trouble_gets_one_line(store, url, command, monkeypatch, capsys):
    def error(place, code=2):
        said = run(capsys, *command.split(), place, expect=code)
        (line,) = [line for line in said.splitlines() if line.startswith("error: ")]
        assert place in line and "wrong-key" not in said
        return line

    assert "does not exist; create it" in error("s3://no-such-bucket/run")
    store.put(url, "holiday.jpg", b"x")
    assert "is not a run" in error(url)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "wrong-key")
    assert "was refused (InvalidAccessKeyId)" in error(url)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID"), monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "found no key" in error(url)
    store.use(monkeypatch)
    assert store.names(url) == ["holiday.jpg"]
    store.stop()
    assert "cannot reach" in error(url, code=1)
    assert not os.path.exists("s3:") and not os.path.exists("first/landalloc")


@pytest.mark.slow
def test_unsent_rows_join_those_of_another_machine_once_each(store, url, on, monkeypatch, capsys):
    small_sweep(url, "instances=1")
    sweep_through_an_outage(store, url, monkeypatch, "instances=6")
    expire_the_lease(store, url)
    on("second")
    small_sweep(url, "instances=3 phi=2,3")
    on("first")
    capsys.readouterr()
    small_sweep(url, "instances=6")
    said = capsys.readouterr().err
    assert "Found 3 rows" in said and "Computing 0 rows" in said
    small_sweep("local", "instances=3 phi=2,3")
    assert uploaded(store, url).equals(rows_of(small_sweep("local", "instances=6")))


@pytest.mark.slow
def test_unsent_metrics_join_a_run_that_was_audited_since(store, url, on, monkeypatch, capsys):
    grid = "n=3 metrics=rank"
    sweep_through_an_outage(store, url, monkeypatch, grid)
    expire_the_lease(store, url)
    on("second")
    small_sweep(url, f"{grid} instances=1 audit=true")
    on("first")
    small_sweep(url, "n=3 audit=true")
    on("third")
    assert list(uploaded(store, url, "metrics").query("name == 'rank'").replicate) == [0, 1, 2]
    expected = landalloc.load(small_sweep("fresh", f"{grid} audit=true"))
    for rows in (landalloc.load(url), landalloc.load_dask(url).compute()):
        for name in ("rank", "pareto_share"):
            assert dict(zip(rows.replicate, rows[name])) == dict(
                zip(expected.replicate, expected[name])
            )
    assert "finished" in run(capsys, "status", url)


@pytest.mark.slow
def test_unsent_trials_are_not_doubled(store, url, on, monkeypatch):
    small_sweep(url)
    sweep_through_an_outage(store, url, monkeypatch, "keep_trials=true")
    expire_the_lease(store, url)
    on("second")
    small_sweep(url, "instances=2 keep_trials=true")
    on("first")
    small_sweep(url, "instances=1")
    trials = uploaded(store, url, "trials")
    assert len(trials) == len(trials.drop_duplicates(["replicate", "trial"])) == 90


@pytest.mark.slow
def test_an_unsent_row_replaces_a_failure_elsewhere(store, url, on, monkeypatch, tmp_path):
    code = "import os\ndef moody(instance, rng):\n    assert not os.path.exists('sulk')\n"
    folder = write_config(tmp_path / "conf", code + "    return range(instance.n)", moody="")
    sweep_through_an_outage(store, url, monkeypatch, "mechanism=moody", folder)
    expire_the_lease(store, url)
    on("second")
    (tmp_path / "sulk").touch()
    with pytest.warns(UserWarning, match=f"3 rows failed.* in {url}"):
        small_sweep(url, "mechanism=moody", folder)
    on("first")
    small_sweep(url, "mechanism=moody instances=1", folder)
    assert list(uploaded(store, url).status) == ["ok"] * 3


@pytest.mark.slow
def test_unsent_rows_with_other_settings_are_kept_apart(store, url, on, monkeypatch, capsys):
    sweep_through_an_outage(store, url, monkeypatch, "seed=1")
    expire_the_lease(store, url)
    on("second")
    small_sweep(url, "seed=2")
    on("first")
    small_sweep(url, "seed=2")
    assert "do not match" in capsys.readouterr().err
    assert list(uploaded(store, url).seed) == [2] * 3
    assert len(pd.read_parquet(next(WorkingCopy(url).home.glob("unmatched-*/results")))) == 3


@pytest.mark.slow
def test_a_deleted_run_starts_afresh_unless_rows_were_waiting(store, url, monkeypatch):
    def delete_all():
        for name in store.names(url):
            store.delete(url, name)

    small_sweep(url, "seed=1")
    (WorkingCopy(url).run / ".checksums").touch()
    delete_all()
    small_sweep(url, "seed=2")
    assert list(uploaded(store, url).seed) == [2] * 3
    sweep_through_an_outage(store, url, monkeypatch, "seed=2 instances=5")
    delete_all()
    small_sweep(url, "seed=2 instances=1")
    assert len(uploaded(store, url)) == 5


@pytest.mark.slow
def test_repairs_reach_the_bucket_and_a_cleaned_cache_does_not(store, url, capsys):
    small_sweep(url)
    store.put(url, "results/part-000007.parquet", b"cut short")
    assert f"{url}/results/part-000007.parquet is damaged" in run(capsys, "status", url)
    small_sweep(url)
    assert f"moved it to {url}/damaged/" in capsys.readouterr().err
    assert store.names(url) == ["damaged/results-0000.parquet", GRIDS, "manifest.json", PART]
    with mirror.destination(url) as (folder, when_repaired):
        when_repaired()
        shutil.rmtree(folder / "results")
    small_sweep(url, "instances=1")
    assert len(uploaded(store, url)) == 3


@pytest.mark.slow
def test_a_late_upload_from_the_last_holder_is_undone(store, url):
    small_sweep(url)
    with mirror.destination(url) as (_, when_repaired):
        when_repaired()
        store.put(url, "results/part-000001.parquet", store.get(url, PART))
        store.put(url, PART, b"an older one")
    assert len(uploaded(store, url)) == 3


def test_a_write_on_a_wrong_condition_is_refused(store, url):
    bucket = bucket_at(url)
    first = bucket.swap("a", b"1", None)
    bucket.swap("a", b"2", first)
    for expected in (None, first):
        with pytest.raises(Conflict):
            bucket.swap("a", b"3", expected)
    assert store.get(url, "a") == b"2"


@pytest.mark.slow
def test_status_fetches_a_few_columns_and_readers_fetch_nothing_twice(store, url, on, capsys):
    rows = read_part(small_sweep("local") / PART).take([0] * 3000)
    noise = pa.array(secrets.token_hex(1000) for _ in range(3000))
    rows = rows.set_column(rows.column_names.index("instance_json"), "instance_json", noise)
    replicates = pa.array(range(3, 3003))  # A repeated row would count only once.
    rows = rows.set_column(rows.column_names.index("replicate"), "replicate", replicates)
    small_sweep(url)
    with mirror.destination(url) as (folder, when_repaired):
        when_repaired()
        write_part(folder / "results/part-000001.parquet", rows)
    size = (folder / "results/part-000001.parquet").stat().st_size

    def fetched(*words):
        store.bytes_sent = 0
        assert "3003" in run(capsys, *words).replace(",", "")
        return store.bytes_sent / size

    count = "query", "select count(instance_id) from results", "--run", url
    assert size > snapshot._SMALL_BYTES and fetched(*count) < 0.01
    on("second")
    assert fetched("status", url) < 0.1
    assert fetched(*count) > 1 and fetched(*count) < 0.01


def half_done(store, url, process):
    def has_rows():
        assert process.poll() is None, process.stderr.read()
        return len(uploaded(store, url))

    wait_until(has_rows)


def read_until(process, words):
    said = ""
    while words not in said:
        said += (line := process.stderr.readline())
        assert line, said
    return said


@pytest.fixture
def held(store, url, gated, gate):
    """The installed command, held half done, and the words that resume it."""
    words = [*gated[0], "--out", url]
    with sweeping(*words, "cluster.workers=1", env={"GATE": str(gate)}) as process:
        half_done(store, url, process)
        yield process, ["sweep", *words, "cluster=inline"]


@pytest.mark.slow
def test_a_second_writer_is_refused_and_readers_leave_the_first_alone(
    store, url, on, held, gated, gate
):
    process, resume = held
    copy = WorkingCopy(url).run
    for machine in ("first", "second"):
        on(machine)
        refusal = installed(*resume, expect=2).stderr
        assert f"another sweep is using {url} (process {process.pid} on" in refusal
        assert f"{url}: running" in installed("status", url).stdout
    on("first")
    before = stamps_in(copy)
    installed("report", url)
    assert stamps_in(copy) == before
    gate.unlink()
    assert process.wait(120) == 0
    assert uploaded(store, url).equals(gated[1])


@pytest.mark.slow
@pytest.mark.parametrize("machine", ["first", "second"])
def test_a_killed_sweep_is_resumed(store, url, on, held, gated, machine):
    process, resume = held
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    status = installed("status", url).stdout
    assert f"{url}: stopped" in status and f"--out {shlex.quote(url)}" in status
    on(machine)
    said = installed(*resume).stderr
    assert ("Waiting up to" in said) == (machine == "second") and "already stored" in said
    assert uploaded(store, url).equals(gated[1])


@pytest.mark.slow
def test_a_sweep_outlasts_a_refused_key_and_an_outage(store, url, held, gated, gate):
    process, _ = held
    store.key = "another"
    assert KEY not in read_until(process, "was refused")
    store.key = KEY
    read_until(process, f"Uploading to {url} again")
    store.stop()
    assert "The sweep goes on" in read_until(process, f"cannot reach {url}")
    gate.unlink()
    read_until(process, "Waiting up to 60 s")
    store.start()
    assert process.wait(120) == 0 and "Traceback" not in process.stderr.read()
    assert uploaded(store, url).equals(gated[1])
    assert json.loads(store.get(url, "manifest.json"))["state"] == "finished"


@pytest.mark.slow
def test_ctrl_c_uploads_and_gives_the_run_back(store, url, held):
    process, _ = held
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and f"--out {shlex.quote(url)}" in process.stderr.read()
    assert ".lease" not in store.names(url)
    assert json.loads(store.get(url, "manifest.json"))["state"] == "stopped"


@pytest.mark.slow
def test_a_sweep_that_slept_through_a_takeover_stops_and_never_writes(store, url, on, held, gated):
    process, resume = held
    process.send_signal(signal.SIGSTOP)
    on("second")
    installed(*resume)
    store.writes.clear()
    process.send_signal(signal.SIGCONT)
    assert process.wait(60) == 1 and "uploads no more" in process.stderr.read()
    assert not store.writes
    on("first")
    installed(*resume)
    assert uploaded(store, url).equals(gated[1])


@pytest.mark.slow
def test_a_worker_on_another_machine_reads_the_partitions(store, url, tmp_path):
    from distributed import Client

    lazy = landalloc.load_dask(small_sweep(url))
    shutil.rmtree("first")
    with (
        scheduler(tmp_path) as (_, file),
        worker(file, env={"XDG_CACHE_HOME": os.devnull}),
        Client(scheduler_file=str(file)),
    ):
        assert lazy.trials.sum().compute() == 90
