"""Which edits count. Each that is let pass is also run, to see that the answer stays."""

import pytest

from landalloc.model.reach import behave_alike
from landalloc.model.user_code import code_of, load_function

MINE = '''
"""My mechanisms."""
import math
import helper
from functools import cache

STEP = 2
SPARE = 9
TABLE = {}

class Scale:
    factor = 3

@cache
def inner(x):
    return x * STEP * Scale.factor

def target(x):
    """Says what it does."""
    return inner(x) + helper.shift(x) + math.floor(len(TABLE))  # A remark.

def other(x):
    return x + SPARE

if __name__ == "__main__":
    print(other(1))
'''
HELPER = "OFFSET = 1\ndef shift(x):\n    return x + OFFSET\ndef unused():\n    return 0\n"


def versions(old="", new="", added="", start=MINE):
    assert old in start + HELPER
    edited = {"mine": start + added, "helper": HELPER}
    edited = {name: text.replace(old, new) if old else text for name, text in edited.items()}
    return code_of("mine.target", {"mine": start, "helper": HELPER}, None), code_of(
        "mine.target", edited, None
    )


@pytest.mark.parametrize(
    "edit",
    [
        ("A remark.", "Another."),
        ("Says what it does.", "Says more."),
        ("My mechanisms.", "Ours."),
        ("x * STEP", "x  *  (STEP)"),
        ("x + SPARE", "x - SPARE"),
        ("SPARE = 9", "SPARE = 8"),
        ("print(other(1))", "print(other(2), target(3))"),
        ("return 0", "return 1"),
        ("", "", "def new(x, y=(1, 2)) -> int:\n    return target(x)"),
        (
            "",
            "",
            "import itertools, numpy.linalg\nfrom scipy import optimize as op\nLIMIT: int = 2**4",
        ),
        ("", "", "from functools import lru_cache\n@lru_cache(maxsize=2)\ndef new(): ..."),
        ("", "", "class New(Exception):\n    size = 1\n    @property\n    def twice(self): ..."),
        ("", "", "class New:\n    pass"),
        ("", "", "import dataclasses\n@dataclasses.dataclass\nclass New:\n    pass"),
        ("", "", "def new():\n    return getattr(math, 'pi')"),
    ],
)
def test_an_edit_that_the_target_cannot_reach_does_not_count(edit):
    before, after = versions(*edit)
    assert before.digest != after.digest
    assert behave_alike(before, after) and behave_alike(after, before)
    assert load_function(before)(5) == load_function(after)(5)


@pytest.mark.parametrize(
    "edit",
    [
        ("STEP = 2", "STEP = 3"),
        ("factor = 3", "factor = 4"),
        ("x * STEP", "x + STEP"),
        ("OFFSET = 1", "OFFSET = 2"),
        ("import math", "import numpy as math\nmath.floor = lambda x: 7"),
        ("", "", "def inner(x):\n    return 0"),
        ("", "", "def len(x):\n    return 4"),
        ("", "", "from builtins import str as len\nmath.floor = id"),
        ("", "", "STEP += 1"),
        ("", "", "TABLE[1] = 1"),
        ("", "", "Scale.factor = 5"),
        ("", "", "_ = TABLE.setdefault(1, 1)"),
        ("", "", "_ = (STEP := 5)"),
        ("", "", "def new(x=TABLE.setdefault(1, 1)): ..."),
        ("", "", "def new() -> TABLE.setdefault(1, 1): ..."),
        ("", "", "class New:\n    TABLE[1] = 1"),
        ("", "", "def register(f):\n    TABLE[f] = 1\n@register\ndef new(): ..."),
        ("", "", "def njit(f):\n    TABLE[f] = 1\n@njit\ndef new(): ..."),
        (
            "",
            "",
            "from functools import lru_cache\n@lru_cache(TABLE.setdefault(1, 1))\ndef f(): ...",
        ),
        ("", "", "if __name__ == '__main__':\n    pass\nelse:\n    STEP = 7"),
        ("", "", "if __name__ != '__main__':\n    STEP = 7"),
    ],
)
def test_an_edit_that_changes_the_answer_counts(edit, monkeypatch):
    for module in ("math", "numpy"):
        monkeypatch.setattr(f"{module}.floor", __import__(module).floor)
    before, after = versions(*edit)
    assert not behave_alike(before, after)
    assert load_function(before)(5) != load_function(after)(5)


@pytest.mark.parametrize(
    ("start", "edit"),
    [
        ("def target(x): return globals()['a' + 'b']\nab = 1", ("ab = 1", "ab = 2")),
        ("def target(x):\n    'one'\n    return target.__doc__", ("one", "two")),
        ("import helper\ndef target(x): return getattr(helper, x)()", ("return 0", "return 1")),
        ("from helper import unused as u\ndef target(x): return u()", ("return 0", "return 1")),
        ("from helper import *\ndef target(x): return unused()", ("return 0", "return 1")),
        ("import inspect\ndef target(x): return inspect.stack()  # a", ("# a", "# b")),
        ("K = 1\ndef target(x): return x.query('a > @K')", ("K = 1", "K = 2")),
        ("def target(x): return eval('a' + 'b')\nab = 1", ("ab = 1", "ab = 2")),
        (
            "def target(x): return 1",
            ("def target", "from __future__ import annotations\ndef target"),
        ),
        ("from importlib.util import find_spec as target  # a", ("# a", "# b")),
        ("import math as m\ndef target(x): return m.sqrt(x)", ("import math", "import cmath")),
        ("from math import sqrt\ndef target(x): return sqrt(x)", ("from math", "from cmath")),
        ("cache = print\ndef target(x): return 1", ("", "", "\n@cache\ndef new(): ...")),
        ("from helper import shift as jit\ntarget = 1", ("", "", "\n@jit\ndef new(): ...")),
        ("def target(x): return 1", ("", "", "\nimport some_patch")),
        ("def target(x): return 1", ("", "", "\nimport math, some_patch")),
        ("def target(x): return 1", ("", "", "\nfrom some_patch.math import floor")),
        ("def target(x): return 1", ("", "", "\n__all__ = []")),
        ("def target(x): return 1", ("", "", "\nfrom math import *")),
        ("def target(x): return 1", ("", "", "\ndef __getattr__(name): ...")),
        ("def target(x): return 1", ("", "", "\nclass New(Plugin): ...")),
        ("def target(x): return 1", ("", "", "\nclass New(metaclass=Meta): ...")),
        ("def target(x): return 1", ("", "", "\nfirst = [*STREAM]")),
        ("def target(x): return 1", ("", "", "\nfirst = [x for x in STREAM]")),
    ],
)
def test_in_doubt_an_edit_counts(start, edit):
    assert not behave_alike(*versions(*edit, start=start))


def test_another_target_bound_or_installed_version_counts():
    files = {"mine": MINE, "helper": HELPER}
    code = code_of("mine.target", files, None)
    assert not behave_alike(code, code_of("mine.target", files, 0.5))
    assert not behave_alike(
        code_of("helper.shift", files, None), code_of("mine.shift", files, None)
    )
    installed = type(code)("1", "package.f"), type(code)("2", "package.f")
    assert not behave_alike(*installed) and behave_alike(installed[0], type(code)("1"))
