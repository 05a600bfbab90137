"""Printed commands, read back by sh and by a model of cmd.exe and of Windows' C runtime."""

import json
import random
import re
import subprocess
from types import SimpleNamespace

import pytest

from landalloc import RunError
from landalloc.cli import main
from landalloc.render import escaping
from landalloc.render.escaping import command_line
from landalloc.sweeps import run as sweep_run
from support import SMALL

PIECES = [*"ab φ'\"\\%^&|<>(),;=*$", "%PATH%", "%20", "C:\\"]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(escaping, "os", SimpleNamespace(name="nt"))


def odd_words():
    chance = random.Random(0)
    return ["".join(chance.choices(PIECES, k=chance.randrange(6))) for _ in range(2000)]


def read_on_windows(line):
    passed, is_quoted, letters = "", False, iter(line.replace("%PATH%", "expanded"))
    for letter in letters:
        is_quoted ^= letter == '"'
        assert is_quoted or letter not in "&|<>"
        passed += next(letters) if letter == "^" and not is_quoted else letter
    words, is_quoted, rest = [""], False, passed
    while rest:
        used = 1
        if match := re.match(r'(\\*)"', rest):
            pairs, is_escaped = divmod(len(match[1]), 2)
            is_doubled = is_quoted and not is_escaped and rest[match.end() :].startswith('"')
            words[-1] += "\\" * pairs + ('"' if is_escaped or is_doubled else "")
            is_quoted ^= not (is_escaped or is_doubled)
            used = match.end() + is_doubled
        elif rest[0] == " " and not is_quoted:
            words.append("")
        else:
            words[-1] += rest[0]
        rest = rest[used:]
    return words


def test_sh_reads_the_words_back():
    line = command_line(["printf", r"%s\n", *odd_words()])
    assert subprocess.check_output(line, shell=True).decode().splitlines() == odd_words()


def test_windows_reads_the_words_back(windows):
    assert read_on_windows(command_line(odd_words())) == odd_words()
    words = ["n=20,35", "--out", r"C:\runs\a", "C:\\my run\\"]
    assert command_line(words) == r'"n=20,35" --out C:\runs\a "C:\my run\\"'


def test_the_command_to_resume_suits_windows_and_is_stored_as_ever(
    windows, tmp_path, monkeypatch, capsys
):
    def fail(*_):
        raise RunError("the disk is full")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweep_run, "fill_table", fail)
    words = ["sweep", *SMALL.split(), "cluster=inline", "--out", "my run"]
    assert (main(words), main(["status", "my run"])) == (1, 0)
    for said in capsys.readouterr():
        assert read_on_windows(said.splitlines()[-1].strip()) == ["landalloc", *words]
    assert json.loads((tmp_path / "my run/manifest.json").read_text())["command"].endswith("run'")
