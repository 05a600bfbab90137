"""The cache, on a copy of the core with a kernel added that compiles in a moment."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from landalloc_core.kernel_cache import source_digest
from processes import background, wait_until
from support import ROOT

TOY = """
from ..compiled import kernel
from .results import LEADER

@kernel
def toy(x):
    return x + LEADER
"""
# It prints the answer and how often it compiled. While the file `gate` exists, compiling lasts.
CALL = """
import os, time
from numba.core import event
from landalloc_core import kernel_cache
from landalloc_core.mechanisms.toy import toy

class Gate(event.Listener):
    def on_start(self, _):
        open("compiling", "w").close()
        while os.path.exists("gate"):
            time.sleep(0.05)
    def on_end(self, _):
        pass

event.register("numba:compile", Gate())
open(f"ready-{os.getpid()}", "w").close()
print(toy(10), len(toy.stats.cache_misses))
"""
COMPILED, LOADED = "11 1", "11 0"


@pytest.fixture
def copy(tmp_path, monkeypatch):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "landalloc_core", tmp_path / "landalloc_core", ignore=ignore)
    (tmp_path / "landalloc_core/mechanisms/toy.py").write_text(TOY)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def call(first="", **env):
    words = [sys.executable, "-c", first + CALL]
    done = subprocess.run(words, env=os.environ | env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def calling():
    return background(sys.executable, "-c", CALL, output=subprocess.PIPE)


def cached(copy):
    return list(copy.glob("cache/*/*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[::-1],
        lambda data: data.replace(b"NumbaEnv", b"NumbaEnw"),
    ],
    ids=["emptied", "truncated", "garbled", "still unpickles"],
)
def test_a_damaged_file_is_compiled_again_and_healed(copy, damage):
    assert call() == COMPILED
    (file,) = cached(copy)
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [COMPILED, LOADED]


@pytest.mark.slow
def test_a_failed_write_fails_nothing_and_leaves_nothing(copy):
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert call(quota, PYTHONDONTWRITEBYTECODE="1") == COMPILED
    assert cached(copy) == []
    folder_lost = (
        "import landalloc_core.mechanisms.toy, shutil; shutil.rmtree('cache'); open('cache', 'w')"
        ".close()"
    )
    assert call(folder_lost) == COMPILED


@pytest.mark.slow
def test_an_edited_constant_is_compiled_in_and_older_files_go(copy):
    assert call() == COMPILED
    (old,) = cached(copy)
    old.with_name("toy.toy_0123456789-5.py311.nbi").touch()
    (others := old.with_name("play._play-0123456789-0.nbc")).touch()
    with (copy / "landalloc_core/mechanisms/results.py").open("a") as results:
        results.write("LEADER = 7\n")
    assert call() == "17 1"
    assert len(cached(copy)) == 2
    assert others.exists() and not old.exists()


@pytest.mark.parametrize(
    "statement",
    [
        "from .sub.step import x",
        "from .sub import (\n    other,\n    step,\n)",
        "from .sub import step as s",
        "from .sub import x",
        "if True:\n    from . import sub",
    ],
)
def test_the_key_follows_imports_of_imports_and_nothing_else(tmp_path, statement):
    def digest(name, constant, unrelated):
        (tmp_path / name / "sub").mkdir(parents=True)
        for file, text in {
            "kernel.py": statement,
            "sub/__init__.py": "" if "step" in statement else "from .step import x",
            "sub/step.py": "from ..far import x",
            "far.py": f"from . import kernel\nx = {constant}",
            "unrelated.py": f"x = {unrelated}",
        }.items():
            (tmp_path / name / file).write_text(text)
        return source_digest(tmp_path / name / "kernel.py")

    assert digest("a", 1, 1) == digest("b", 1, 2) != digest("c", 2, 1)


@pytest.mark.slow
def test_the_users_numba_settings_neither_break_nor_outlast_a_run(copy):
    still_off = "import landalloc_core.mechanisms.toy as t, numba; t.toy(1); "
    still_off += "assert numba.config.DISABLE_JIT"
    assert call(still_off, NUMBA_DISABLE_JIT="1", NUMBA_BOUNDSCHECK="1") == COMPILED
    assert call() == COMPILED


@pytest.mark.slow
@pytest.mark.parametrize("killed", [False, True])
def test_one_process_compiles_for_all_and_a_killed_one_is_replaced(copy, killed):
    (copy / "gate").touch()
    with ExitStack() as stack:
        first = stack.enter_context(calling())
        wait_until((copy / "compiling").exists)
        others = [stack.enter_context(calling()) for _ in range(1 if killed else 2)]
        wait_until(lambda: len(list(copy.glob("ready-*"))) > len(others))
        if killed:
            first.kill()
        else:
            with pytest.raises(subprocess.TimeoutExpired):
                others[0].wait(7)  # This is longer than a silent claim would last.
        (copy / "gate").unlink()
        answers = {process.communicate(timeout=60)[0].strip() for process in others}
    assert answers == {COMPILED if killed else LOADED}
    assert [file.suffix for file in cached(copy)] == [".nbc"]


@pytest.mark.slow
def test_a_sound_file_is_loaded_whoever_holds_the_claim(copy):
    assert call() == COMPILED
    (file,) = cached(copy)
    file.with_suffix(".nbclaim").touch()
    impatient = """
from landalloc_core import kernel_cache
from landalloc_core.mechanisms.toy import toy
try:
    with kernel_cache.without_waiting():
        toy(1)
except kernel_cache.BeingCompiled:
    print("busy", end=" ")
    kernel_cache.SILENCE_SECONDS = 0.1
"""
    assert call(impatient) == LOADED
    file.unlink()
    assert call(impatient) == f"busy {COMPILED}"


# Each makes numba look like a release that has renamed one of the private things that we use.
RENAMED = {
    "_cache_file": """
from numba.core import caching
source = inspect.getsource(caching).replace("self._cache_file", "self._renamed")
exec(source, vars(caching))
from numba.core import dispatcher
dispatcher.FunctionCache = caching.FunctionCache
""",
    "_cache": """
from numba.core import dispatcher
for name in ("__init__", "enable_caching", "compile", "stats"):
    found = getattr(dispatcher.Dispatcher, name)
    source = textwrap.dedent(inspect.getsource(getattr(found, "fget", found)))
    names = dict(vars(dispatcher))
    exec(re.sub(r"self[.]_cache(?!_)", "self._renamed", source), names)
    setattr(dispatcher.Dispatcher, name, names[name])
""",
    "dumps and the lock": """
from numba.core import compiler_lock, serialize
hidden = compiler_lock.global_compiler_lock, serialize.dumps
del compiler_lock.global_compiler_lock, serialize.dumps
import landalloc_core.mechanisms.toy
compiler_lock.global_compiler_lock, serialize.dumps = hidden  # numba itself still needs them
""",
    "_nrt": """
from numba.core import cpu
for kind in cpu.CPUTargetOptions.__mro__:
    if "_nrt" in vars(kind):
        del kind._nrt
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RENAMED)
def test_without_a_private_name_numbas_own_ways_serve_and_no_kernel_is_stale(copy, name):
    renaming = "import inspect, re, textwrap" + RENAMED[name]
    assert [call(renaming), call(renaming)] == [COMPILED, LOADED]
    assert any(path.suffix == ".nbi" for path in cached(copy)) == (name != "_nrt")
    with (copy / "landalloc_core/mechanisms/results.py").open("a") as results:
        results.write("LEADER = 7\n")
    assert call(renaming) == "17 1"
