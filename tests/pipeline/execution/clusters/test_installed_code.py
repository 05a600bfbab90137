"""Installed code does not travel, so a worker whose copy differs must make no row."""

import importlib
import platform
import sys

import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

import landalloc
from landalloc.execution.processes.code_check import CodeCheck
from landalloc.model.installed import unpacked_sources
from landalloc.storage.provenance import code_digest
from landalloc.sweeps import run as sweep_run
from landalloc.tasks.watchdog import BlamedError, Watchdog
from landalloc_core import InputError
from processes import remote, scheduler, stored_rows, worker, write_config
from support import rows_of

PACKAGE = """
import time

def greedy(instance, rng):
    from .choice import pick

    time.sleep(0.1)
    free = list(range(instance.m))
    return [free.pop(pick(values[free])) for values in instance.values]

def ring(n):
    return [(k, (k + 1) % n) for k in range(n)]

def first_plot(instance, plots):
    return plots[0]
"""
BEST, WORST = "values.argmax()", "int(values.argmin())"
CARRIED = """
def lazy(instance, rng):
    import extra
    return range(instance.n)

def mistyped(instance, rng):
    import nowhere

def floor(instance):
    from lab.choice import pick
    return 0
"""
GRID = ["graph=path", "n=5", "phi=2", "instances=12", "trials=1"]


def install(site, choice=BEST):
    (site / "lab").mkdir(parents=True, exist_ok=True)
    (site / "lab/__init__.py").write_text(PACKAGE)
    (site / "lab/choice.py").write_text(f"def pick(values): return {choice}")
    (site / "lab/unused.py").write_text(f"SITE = {str(site)!r}")
    return site


def forget_the_package():
    for name in [name for name in sys.modules if name.partition(".")[0] in ("lab", "extra")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The client's packages."""
    monkeypatch.syspath_prepend(install(tmp_path / "site"))
    (tmp_path / "site/extra.py").touch()
    yield tmp_path / "site"
    forget_the_package()


@pytest.fixture
def conf(tmp_path):
    folder = write_config(tmp_path / "conf", CARRIED, lazy="_bound_: mine.floor", mistyped="")
    for group, name in (("mechanism", "greedy"), ("graph", "ring"), ("metric", "first_plot")):
        (folder / group).mkdir(exist_ok=True)
        (folder / group / f"{name}.yaml").write_text(f"_target_: lab.{name}")
    return folder


@pytest.fixture
def sent(site, conf, tmp_path, monkeypatch):
    """What a sweep with these settings tells its workers about the installed code."""

    def sources(*overrides):
        def stop(*arguments):
            raise InterruptedError(arguments[-1])

        monkeypatch.setattr(sweep_run, "fill_table", stop)
        words = [*GRID, "mechanism=rsd", *overrides, "cluster=inline"]
        with pytest.raises(InterruptedError) as stopped:
            landalloc.sweep(*words, config_dir=conf, out=tmp_path / "run", quiet=True)
        forget_the_package()
        return stopped.value.args[0]

    return sources


@pytest.mark.parametrize(
    "use", ["mechanism=greedy", "graph=ring", "metrics=first_plot", "mechanism=lazy"]
)
def test_every_kind_of_plug_in_has_its_whole_package_described(sent, use):
    assert set(unpacked_sources(sent(use))["lab"]) == {"lab", "lab.choice", "lab.unused"}


def test_a_sweep_of_built_ins_describes_nothing(sent):
    assert unpacked_sources(sent()) == {}


@pytest.mark.parametrize(
    ("steps", "is_refused"),
    [
        ("check import", False),
        ("check import spoil", True),  # Which of the two it imported cannot be told.
        ("check import check spoil", False),
        ("spoil check", False),
        ("spoil check crash", True),
        ("break check try", True),
        ("spoil check import", True),
        ("spoil check import mend", True),
        ("check spoil import", True),
        ("spoil other_sweep import mend", True),
        ("edit_unused check import fail", False),
    ],
)
@pytest.mark.slow
def test_what_counts_is_the_code_that_was_imported(sent, site, steps, is_refused):
    nothing, packed = sent(), sent("mechanism=greedy")
    check, watchdog = CodeCheck(), Watchdog()

    def import_in_vain():
        with pytest.raises(ZeroDivisionError) as raised:
            importlib.import_module("lab.choice")
        watchdog.note(raised.value)

    actions = {
        "check": lambda: check.complaint(watchdog, code_digest(), packed),
        "other_sweep": lambda: check.complaint(watchdog, code_digest(), nothing),
        "import": lambda: importlib.import_module("lab.choice"),
        "spoil": lambda: install(site, WORST),
        "mend": lambda: install(site),
        "edit_unused": lambda: (site / "lab/unused.py").write_text(""),
        "crash": lambda: watchdog.note(BlamedError()),
        "fail": lambda: watchdog.note(ValueError()),
        "break": lambda: (site / "lab/choice.py").write_text("1 / 0"),
        "try": import_in_vain,
    }
    for step in steps.split():
        actions[step]()
    complaint = actions["check"]()
    assert "has a different lab" in complaint if is_refused else complaint is None


def test_a_process_that_loaded_another_landalloc_is_refused(sent):
    assert "landalloc changed on disk" in CodeCheck().complaint(Watchdog(), "0" * 12, sent())


@pytest.mark.slow
def test_a_worker_with_other_code_is_named_and_makes_no_row(site, conf, tmp_path, capsys):
    def sweep(out, *overrides):
        landalloc.sweep(*GRID, *overrides, config_dir=conf, out=tmp_path / out, report=False)
        return capsys.readouterr().err

    def assert_as_inline(out, mechanism):
        sweep(f"{out}-inline", mechanism, "cluster=inline")
        assert_frame_equal(rows_of(tmp_path / out), rows_of(tmp_path / f"{out}-inline"))

    old = install(tmp_path / "old", WORST)
    with (
        scheduler(tmp_path) as (_, file),
        worker(file, env={"PYTHONPATH": f"{old}:{':'.join(sys.path[1:])}"}) as stale,
        Client(scheduler_file=file) as watcher,
    ):
        watcher.wait_for_workers(1)
        (address,) = watcher.nthreads()
        name = f"the worker at {address} on {platform.node()}"
        with pytest.raises(InputError, match=f"{name} has a different lab.choice"):
            sweep("a", "mechanism=greedy", *remote(file))
        capsys.readouterr()
        assert not stored_rows(tmp_path / "a")
        with worker(file, env={"PYTHONPATH": ":".join(sys.path)}):
            watcher.wait_for_workers(2)
            errors = sweep("a", "mechanism=greedy", *remote(file))
            assert errors.count(f"not using {name}: it has a different lab.choice") == 1
            assert_as_inline("a", "mechanism=greedy")
            install(old)
            assert f"{name}: it cannot import extra" in sweep("b", "mechanism=lazy", *remote(file))
            assert_as_inline("b", "mechanism=lazy")
            # Both workers hold the earlier version in memory when all three copies are upgraded.
            for copy in (site, old):
                install(copy, WORST)
            forget_the_package()
            assert "not using" not in sweep("c", "mechanism=greedy", *remote(file))
            assert_as_inline("c", "mechanism=greedy")
            assert not rows_of(tmp_path / "c").ratio.equals(rows_of(tmp_path / "a").ratio)
            with pytest.warns(match="failed"):
                assert "not using" not in sweep("d", "mechanism=mistyped", *remote(file))
        assert stale.poll() is None
    reasons = rows_of(tmp_path / "d").reason
    assert reasons.str.contains(r"No module named 'nowhere' \[worker tcp://\S+ on ").all()
