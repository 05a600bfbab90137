"""The user's own functions: read on the client, carried as text, and run on any worker."""

import ast
import builtins
import importlib
import inspect
import linecache
import sys
import tokenize
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.generators import Parameter

from .live_functions import MODULE, is_live, written_out
from .specs import UserCode, digest


class UnloadableError(InputError):
    """Importing the user's code raised. On a worker, that is the worker's fault."""


def read_code(target: object, folder: Path, bound: float | str | None = None) -> UserCode:
    """Read the code of `module.function` from a file in the folder, or else an installed package.

    The digest covers the file and those beside it that it imports, so an edit changes it.
    """
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"_target_ must be module.function, not {brief(target)}")
    if target.startswith("__main__."):
        return code_of_function(_from_the_session(target), _from_the_session(bound))
    files: dict[str, str] = {}
    _gather(target.partition(".")[0], folder, files)
    if isinstance(bound, str):
        home = bound.rpartition(".")[0]
        if files:
            _gather(home, folder, files)
        # The digest covers no other text, so an edit elsewhere would go unnoticed.
        if home not in (*files, target.rpartition(".")[0]):
            raise InputError(
                f"_bound_ must be a number, or module.function in the file of {target} or one "
                f"beside it, not {brief(bound)}"
            )
    if files:
        return code_of(target, files, bound)
    try:
        return installed_code(target, bound)
    except ImportError:
        raise InputError(
            f"cannot import {target.rpartition('.')[0]}; put a .py file of that name directly in "
            f"{folder}, or install it"
        ) from None


def _from_the_session(target: Any) -> Any:
    """Return the function that `__main__.NAME` stands for. Anything else comes back as it is."""
    if isinstance(target, str) and target.startswith("__main__."):
        return _function_in(sys.modules["__main__"], target)
    return target


def code_of_function(function: Callable[..., Any], bound: object) -> UserCode:
    """Return the code of a function that is given as an object. `bound` may be one too."""
    name = getattr(function, "__name__", "")
    if not (callable(function) and name.isidentifier()):
        raise InputError(f"{brief(function)} has no name to go by; define it with def")
    floor = (
        None if bound is None or callable(bound) else Parameter(float, "").checked("_bound_", bound)
    )
    if not is_live(function) and not callable(bound):
        return installed_code(f"{function.__module__}.{name}", floor)
    text, loose_files = written_out(
        {name: function} | ({"_bound_": bound} if callable(bound) else {})
    )
    files = {MODULE: text}
    for module, path in loose_files.items():
        _gather(module, path.parent, files)
    return code_of(f"{MODULE}.{name}", files, f"{MODULE}._bound_" if callable(bound) else floor)


def code_of(target: str, files: dict[str, str], bound: float | str | None) -> UserCode:
    return UserCode(digest(target, sorted(files.items()), bound), target, files, bound)


def installed_code(target: str, bound: float | str | None) -> UserCode:
    """Return a function of an installed package, whose digest covers the text of its module."""
    function = _function_in(importlib.import_module(target.rpartition(".")[0]), target)
    try:
        text = inspect.getsource(sys.modules[function.__module__])
    except (OSError, TypeError, KeyError, AttributeError):
        text = ""
    return UserCode(digest(target, text, bound), target, {}, bound)


def _gather(module: str, folder: Path, files: dict[str, str]) -> None:
    path = folder / f"{module}.py"
    if module in files or not path.is_file():
        return
    try:
        with tokenize.open(path) as file:
            files[module] = file.read()
        tree = ast.parse(files[module])
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                _gather(alias.name, folder, files)
        elif isinstance(node, ast.ImportFrom) and node.module:
            _gather(node.module, folder, files)


def _function_in(module: ModuleType, target: str) -> Callable[..., Any]:
    name = target.rpartition(".")[2]
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise unknown(f"function in {target.rpartition('.')[0]}:", name, known)
    return function


@cache
def load_function(source: UserCode, target: str | None = None) -> Callable[..., Any]:
    """Load the user's function, or another `target` from its files.

    The files run under private names, so two versions never meet.
    """
    target, files = target or source.target, source.files
    loaded: dict[str, ModuleType] = {}

    def load(name: str) -> ModuleType:
        if name not in loaded:
            module = loaded[name] = ModuleType(f"_landalloc_{source.digest}_{name}")
            module.__file__, text = f"{name}.py", files[name]
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_beside}
            sys.modules[module.__name__] = module
            linecache.cache[module.__file__] = len(text), None, text.splitlines(True), f"{name}.py"
            exec(compile(text, module.__file__, "exec"), vars(module))
        return loaded[name]

    def import_beside(name: str, *arguments: Any, **options: Any) -> ModuleType:
        return load(name) if name in files else __import__(name, *arguments, **options)

    home = target.rpartition(".")[0]
    try:
        module = load(home) if home in files else importlib.import_module(home)
    except (Exception, SystemExit) as error:
        raise UnloadableError(f"importing {home} raised {type(error).__name__}: {error}") from None
    return _function_in(module, target)


@contextmanager
def faults_as_input_errors() -> Iterator[None]:
    """Turn an exception that comes out of the user's own files into one line that says where."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        own = [
            f"{frame.f_code.co_filename}, line {line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").startswith("_landalloc_")
        ]
        if not own:
            raise
        raise InputError(f"{own[-1]} raised {type(error).__name__}: {error}; correct it") from None
