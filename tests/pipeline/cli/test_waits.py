"""A command says what it is waiting for, and says it once."""

import os
import subprocess

import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.mechanisms import nash
from support import COMMAND


@pytest.fixture
def village(tmp_path):
    instance = la.Instance([[1, 0.9, 0], [1, 0, 0.4], [1, 0.1, 0]], [(1, 2)], [(0, 1, 0.5)])
    la.write_instance(instance, tmp_path / "v.json")
    return str(tmp_path / "v.json")


@pytest.mark.slow
def test_compiling_is_announced_only_when_it_happens(village, tmp_path):
    def announcements():
        words = [COMMAND, "allocate", village, "--mechanism", "optimum", "--seed", "1"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(words, env=env, capture_output=True, text=True, check=True)
        return done.stderr.count("Compiling code for its first use")

    assert [announcements(), announcements()] == [1, 0]


@pytest.mark.parametrize(("patience", "times"), [(-1, 1), (float("inf"), 0)])
def test_a_long_nash_lottery_says_so(village, monkeypatch, capsys, patience, times):
    monkeypatch.setattr(nash, "_SECONDS_WORTH_A_WORD", patience)
    assert main(["allocate", village, "--mechanism", "nash_lottery", "--seed", "1"]) == 0
    assert capsys.readouterr().err.count("still improving") == times
