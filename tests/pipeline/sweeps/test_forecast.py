"""What a sweep says of its cost and of the rows that it will skip, against what it then does."""

from collections import Counter
from unittest.mock import Mock

import pytest

import landalloc
from config_folders import write
from landalloc.cli import main
from landalloc.execution.processes import prober
from landalloc.storage.ledger import Ledger
from landalloc.storage.parts import parts
from landalloc.sweeps import forecast, run
from landalloc.sweeps.forecast import Forecast
from landalloc.sweeps.missing import MissingResults
from landalloc.sweeps.plan import plan_sweep

SMALL = "graph=path n=6 phi=0.5,2 instances=2 trials=20 cluster=inline"
CODE = """
import os, time
import landalloc_core as la

def sleepy(instance, rng):
    if instance.n > 6:
        raise la.UnsupportedError("too many for me")
    time.sleep(0.002)
    return rng.permutation(instance.m)

def hangs(instance, rng):
    time.sleep(1000)

def crashes(instance, rng):
    os._exit(3)

def raises(instance, plots):
    print("noise")
    return 1 / 0

def drowsy(instance, plots):
    time.sleep(0.001)
    return 0

def trio(n):
    time.sleep(0.01)
    return [(0, 1), (1, 2)]
"""
OWN = (
    "mechanism/sleepy mechanism/hangs mechanism/crashes metric/raises metric/drowsy friendship/trio"
)


@pytest.fixture
def folder(tmp_path):
    files = {f"{one}.yaml": f"_target_: mine.{one.partition('/')[2]}" for one in OWN.split()}
    write(tmp_path / "conf", files | {"mine.py": CODE})
    return tmp_path / "conf"


def missing_of(words, folder=None, out=None):
    sweep = plan_sweep(words.split(), folder)
    ledger = Ledger(parts(out / "results") if out else [])
    return MissingResults(sweep.grid, sweep.config.options, ledger)


def foreseen(words, folder=None, out=None, workers=1, is_dry=False):
    return Forecast(missing_of(words, folder, out), out, workers, is_dry)


def causes(found):
    seconds = Counter()
    for (cause, _), some in found.shares.items():
        seconds[cause] += some
    return +seconds


def swept(words, out, **options):
    return landalloc.sweep(*words.split(), out=out, **{"report": False, "quiet": True} | options)


def test_the_estimate_does_not_depend_on_the_order_of_the_friendships():
    names = "pairs", "small_world", "pairs,small_world", "small_world,pairs"
    one, other, both, reverse = (missing_of(f"friendship={name}").estimate for name in names)
    assert both == pytest.approx(one + other) and reverse == pytest.approx(both)


@pytest.mark.parametrize(
    "words",
    [
        "friendship=pairs,groups mechanism=rsd,on_ca_rsd,two_approx graph=grid,star",
        "n=4,13 trials=exact mechanism=rsd,promise_rsd,sd_strategic,optimum",
        "n=4,6 ties=ranking,friend mechanism=sd_strategic,rsd trials=2",
        "family=double_star n=6,7 ~graph",
    ],
)
@pytest.mark.slow
def test_the_rows_that_are_said_to_be_skipped_are_those_that_are(tmp_path, words):
    words = f"{SMALL} {words}"
    found, rows = foreseen(words), landalloc.load(swept(words, tmp_path / "run"))
    skipped = rows[rows.status == "skipped"]
    assert 0 < len(skipped) < len(rows) and found.skipped == Counter(skipped.mechanism)
    header, *lines = found.lines()
    assert "sample" in header and len(lines) == len(found.skipped)
    assert {line.partition(": ")[2] for line in lines} <= set(skipped.reason)


def test_rows_that_are_all_skipped_cost_no_optimum():
    assert set(causes(foreseen("friendship=small_world"))) == {"making the instances"}


@pytest.mark.parametrize(
    ("words", "cause", "setting"),
    [
        ("friendship=small_world mechanism=rsd", "the optimum", "time_limit"),
        ("trials=1000000 mechanism=rsd,two_approx", "rsd", "lower trials"),
        ("mechanism=nash_lottery n=50", "nash_lottery", "lower instances or n"),
        ("trials=exact n=10", "on_ca_rsd_star", "set trials to a number"),
        ("audit=true", "the audits", "audit=false"),
        ("metrics=envious n=200 trials=10000", "the metric envious", "out of metrics"),
        ("keep_trials=true trials=1000000", "keeping the trials", "keep_trials=false"),
    ],
)
def test_a_long_sweep_says_what_takes_the_time_and_how_to_shorten_it(words, cause, setting):
    time, largest, advice = foreseen(words, workers=2).lines()
    assert time.startswith("Roughly") and time.endswith("on 2 workers")
    assert largest.startswith(f"  It goes to {cause} (") and setting in advice


def test_workers_share_the_rows_but_not_a_single_row():
    one, many = (foreseen("trials=10000000", workers=k).seconds for k in (1, 10))
    assert one / many == pytest.approx(10, rel=0.01)
    single = "graph=path n=20 phi=2 mechanism=rsd instances=1 trials=1000000000"
    assert foreseen(single, workers=10).seconds == pytest.approx(foreseen(single).seconds, rel=0.01)


def test_a_resumed_sweep_counts_only_the_rows_optima_and_values_that_are_missing(tmp_path):
    words, out = f"{SMALL} friendship=groups", tmp_path / "run"
    whole = causes(foreseen(f"{words} mechanism=rsd"))
    swept(f"{words} mechanism=on_ca_rsd", out)  # Its rows are skipped, and so leave no optimum.
    assert causes(foreseen(f"{words} mechanism=rsd", out=out)) == pytest.approx(whole)
    swept(f"{words} mechanism=on_ca_rsd,rsd", out)
    assert not causes(foreseen(f"{words} mechanism=on_ca_rsd,rsd", out=out))
    doubled = foreseen(f"{words} mechanism=rsd instances=4", out=out)
    assert causes(doubled) == pytest.approx(whole)
    wider = causes(foreseen(f"{words} mechanism=rsd,rsd_star", out=out))
    assert set(wider) == {"rsd_star", "making the instances"}
    assert "the audits" in causes(foreseen(f"{words} mechanism=rsd audit=true", out=out))
    rows, fresh = map(
        landalloc.load, (out, swept(f"{words} mechanism=rsd,on_ca_rsd", out / "../b"))
    )
    columns = [name for name in rows if not name.endswith("_seconds") and name != "run"]
    left, right = (one.sort_values(["cell_id", "replicate"])[columns] for one in (rows, fresh))
    assert left.reset_index(drop=True).equals(right.reset_index(drop=True))


def test_a_sweep_speaks_at_its_start_if_it_is_long_and_not_quiet(tmp_path, monkeypatch, capsys):
    words = f"{SMALL} mechanism=rsd,on_ca_rsd friendship=groups"
    swept(words, tmp_path / "short", quiet=False)
    said = capsys.readouterr().err
    assert "4 rows of on_ca_rsd: " in said and "Roughly" not in said
    monkeypatch.setattr(forecast, "SECONDS_WORTH_A_WORD", 0)
    swept(words, tmp_path / "quiet")
    assert not capsys.readouterr().err
    monkeypatch.setattr(run, "fill_table", Mock(side_effect=KeyboardInterrupt))
    assert main(["sweep", *words.split(), "--out", str(tmp_path / "long")]) == 130
    said = capsys.readouterr()
    assert "on 1 worker\n" in said.err and "To shorten it" in said.err and not said.out


def test_a_small_sweep_says_that_the_users_code_was_not_timed(folder, monkeypatch):
    monkeypatch.setattr(prober, "Prober", lambda: pytest.fail("a process was started"))
    assert not list(foreseen("").lines())
    (line,) = foreseen(f"{SMALL} mechanism=hangs", folder).lines()
    assert line.startswith("The cost of hangs is unknown") and "--dry-run" in line


@pytest.mark.slow
def test_the_users_code_is_timed_and_its_refusals_are_foreseen(folder, capfd):
    words = "graph=path n=6,7 phi=2 instances=10 trials=1000 friendship=trio"
    found = foreseen(f"{words} mechanism=sleepy,on_ca_rsd metrics=drowsy,raises", folder)
    seconds = causes(found)  # A sleep takes at least as long as was asked.
    assert seconds["sleepy"] >= 20 and seconds["the metric drowsy"] >= 10
    assert seconds["making the instances with trio"] >= 0.2
    assert found.skipped == {"sleepy": 10, "on_ca_rsd": 20}
    lines = list(found.lines())
    assert "  10 rows of sleepy: too many for me" in lines
    assert "The cost of raises is unknown: it raised ZeroDivisionError: division by zero" in lines
    assert "noise" not in "".join(capfd.readouterr())


@pytest.mark.slow
def test_code_that_hangs_or_crashes_is_unknown_and_the_rest_is_still_timed(folder, monkeypatch):
    monkeypatch.setattr(prober, "SECONDS_FOR_A_CALL", 2)
    monkeypatch.setattr(prober, "SECONDS_IN_ALL", 300)
    found = foreseen(f"{SMALL} mechanism=hangs,crashes,sleepy", folder, is_dry=True)
    time, *unknown = found.lines()
    assert time.endswith("without hangs, crashes") and causes(found)["sleepy"] >= 0.16
    assert unknown == [
        "The cost of hangs is unknown: one call took over 2 s",
        "The cost of crashes is unknown: its process died",
    ]


def test_timing_stops_when_its_time_is_up(folder, monkeypatch):
    monkeypatch.setattr(prober, "SECONDS_IN_ALL", 0.1)
    found = foreseen(f"{SMALL} mechanism=hangs,sleepy", folder, is_dry=True)
    assert [part.name for part in found.untimed] == ["hangs", "sleepy"]
