"""Break the source in many small ways, one at a time, and count how many the tests notice.

Each .toml file beside this one describes an area: the files to `mutate`, the `tests` that guard
them, and some `faults`. mutmut makes the mutants. It cannot reach SQL or a module's constants, so
faults in those are written out as an `old` text and the `new` one that takes its place. A fault
may name `tests` of its own, which are then run for it in place of the area's.

Everything happens on a copy in .mutants/AREA, where survivors.txt shows what went unnoticed.
"""

import argparse
import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LEAST_SHARE_KILLED = 0.9
# mutmut names a module by its path, so the copy is laid out as an installed package is.
COPIED = {
    "landalloc_core": "landalloc_core",
    "pipeline/landalloc": "landalloc",
    "conf": "landalloc/conf",
    "tests": "tests",
    "examples": "examples",
    "benchmarks": "benchmarks",
}
PYTEST_OPTIONS = ["-m", "not slow", "-p", "no:cacheprovider", "-p", "pytest_timeout"]
# pytest starts once for each mutant, and would spend most of that on plugins and on garbage.
PYTEST_OPTIONS += ["--disable-plugin-autoload", "-p", "no:unraisableexception"]
TIMED_OUT = (-24, 24, 36, 152, 255)  # mutmut's exit codes
NOTICED = (1, 3, -11, -9, *TIMED_OUT)  # or else a test failed or crashed
WARM_UP = """
import contextlib, pandas, pyarrow.acero, scipy.optimize
from landalloc.execution.processes.warm_up import load_kernels
with contextlib.suppress(Exception):  # mutmut once makes every function fail, to check itself
    load_kernels()
"""
"""Each mutant runs in a fork of a process that has imported this conftest.py, and starts warm."""


class Undecorate(ast.NodeTransformer):
    """Turn `@property def f` into `def f` and `f = property(f)`, since mutmut skips the first."""

    def visit_FunctionDef(self, node):
        calls, node.decorator_list = node.decorator_list, []
        names = [ast.unparse(call) for call in reversed(calls)]
        if names in (["classmethod"], ["staticmethod"]):
            node.decorator_list = calls
            return node
        return [node, *(ast.parse(f"{node.name} = {name}({node.name})").body[0] for name in names)]


def copy_the_project(area, copy):
    for source, target in COPIED.items():
        shutil.rmtree(copy / target, ignore_errors=True)
        shutil.copytree(ROOT / source, copy / target, ignore=shutil.ignore_patterns("*.pyc"))
    (copy / "conftest.py").unlink(missing_ok=True)  # It would only slow the faults down.
    settings = {
        "source_paths": ["landalloc", "landalloc_core"],
        "only_mutate": area["mutate"],
        "also_copy": ["examples/", "benchmarks/", "conftest.py"],
        "pytest_add_cli_args": PYTEST_OPTIONS,
        "pytest_add_cli_args_test_selection": area["tests"],
        # Arrow and DuckDB start threads, which a fork of the main process would lose.
        "process_isolation": "forkserver",
        # A garbled string is either a message, which decides nothing, or a name that fails at once.
        "disable_mutation_types": ["string.wrap", "string.lower", "string.upper"],
        "use_git_change_detection": False,
        "timeout_multiplier": 5.0,
        "timeout_constant": 5.0,
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    (copy / "pyproject.toml").write_text("\n".join([text, "[tool.mutmut]", *lines]), "utf-8")


def run_in(folder, *words, **options):
    """Run a module, with the packages in this folder ahead of the installed ones."""
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run([sys.executable, "-m", *words], cwd=folder, env=environment, **options)


def tests_pass(tests, copy):
    words = ["pytest", "-x", "-q", *PYTEST_OPTIONS, *tests]
    done = run_in(copy, *words, capture_output=True, text=True)
    if done.returncode not in (0, 1):
        sys.exit(f"pytest could not run in {copy}:\n{done.stdout}{done.stderr}")
    return done.returncode == 0


def surviving_faults(area, copy):
    of_faults = [test for fault in area["faults"] for test in fault.get("tests", ())]
    if not tests_pass(dict.fromkeys([*area["tests"], *of_faults]), copy):
        sys.exit(f"the tests fail in {copy} before anything is broken; mend that first")
    for fault in area["faults"]:
        path = copy / fault["file"]
        sound = path.read_text("utf-8")
        if sound.count(fault["old"]) != 1:
            sys.exit(f"{fault['file']} must hold {fault['old']!r} once; correct the fault")
        path.write_text(sound.replace(fault["old"], fault["new"]), "utf-8")
        if tests_pass(fault.get("tests", area["tests"]), copy):
            yield f"# {fault['file']}\n-{fault['old']}\n+{fault['new']}\n"
        path.write_text(sound, "utf-8")


def forget_results(copy, keep_kills):
    """mutmut tries each mutant that has no exit code in its .meta files."""
    for path in [path for path in copy.glob("mutants/**/*") if path.is_file()]:
        if keep_kills and path.suffix == ".meta":
            meta = json.loads(path.read_text("utf-8"))
            codes = meta["exit_code_by_key"]
            codes |= {name: None for name, code in codes.items() if code not in NOTICED}
            path.write_text(json.dumps(meta), "utf-8")
        else:
            path.unlink()


def run_mutmut(area, copy, jobs):
    """Return the exit code of each mutant's tests."""
    (copy / "conftest.py").write_text(WARM_UP, "utf-8")
    for name in area["mutate"]:
        tree = Undecorate().visit(ast.parse((copy / name).read_text("utf-8")))
        (copy / name).write_text(ast.unparse(tree), "utf-8")
    with (copy / "mutmut.log").open("w") as log:
        if run_in(copy, "mutmut", "run", "--max-children", str(jobs), stdout=log).returncode:
            sys.exit(f"mutmut failed; see {copy / 'mutmut.log'}")
    metas = (json.loads(path.read_text("utf-8")) for path in copy.glob("mutants/**/*.py.meta"))
    return {name: code for meta in metas for name, code in meta["exit_code_by_key"].items()}


def change_of(mutant, copy):
    from mutmut.mutation.diff_apply import get_diff_for_mutant

    path = mutant.rpartition(".")[0].replace(".", "/") + ".py"
    with chdir(copy):
        lines = get_diff_for_mutant(mutant, path=path).splitlines()[2:]
    return "\n".join([f"# {mutant}", *(line for line in lines if line[:1] in "+-"), ""])


def try_area(name, arguments):
    """Print what came of one area, and return whether that is good enough."""
    area, copy = tomllib.loads((HERE / f"{name}.toml").read_text("utf-8")), ROOT / ".mutants" / name
    print(f"{name}: working in {copy}; mutmut.log there shows the progress", flush=True)
    copy_the_project(area, copy)
    faults = [] if arguments.again else list(surviving_faults(area, copy))
    forget_results(copy, keep_kills=arguments.again)
    codes = run_mutmut(area, copy, arguments.jobs)
    survivors = [change_of(mutant, copy) for mutant, code in codes.items() if code not in NOTICED]
    (copy / "survivors.txt").write_text("\n".join([*faults, *survivors]), "utf-8")
    killed, timed_out = len(codes) - len(survivors), sum(c in TIMED_OUT for c in codes.values())
    print(
        f"{name}: {killed:,} of {len(codes):,} mutants killed ({killed / len(codes):.1%}), "
        f"{timed_out} of them by a time-out"
    )
    if not arguments.again:
        print(f"{name}: {len(area['faults']) - len(faults)} of {len(area['faults'])} faults caught")
    return not faults and killed >= LEAST_SHARE_KILLED * len(codes)


def main():
    known = sorted(path.stem for path in HERE.glob("*.toml"))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("areas", nargs="*", help=f"of {', '.join(known)}; by default all")
    meaning = "try only the mutants that survived last time or whose function changed; no faults"
    parser.add_argument("--again", action="store_true", help=meaning)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="mutants at a time")
    arguments = parser.parse_args()
    for name in set(arguments.areas) - set(known):
        parser.error(f"there is no area {name}; choose from {', '.join(known)}")
    passed = [try_area(name, arguments) for name in arguments.areas or known]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
