"""A function from a notebook or a script, written out as a module that any worker can run.

The module has the function's source, and whatever global names it uses as they are now: imports,
other functions by their source, and values. What has no usable source, such as a closure or a
class, goes in as a pickle.
"""

import ast
import base64
import inspect
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from landalloc_core import InputError

MODULE = "live_functions"
MAX_BYTES = 5_000_000
"""The module travels with every task, so large data must stay out of it."""


def is_live(function: Callable[..., Any]) -> bool:
    """Whether a worker could not simply import this function from an installed package."""
    home = sys.modules.get(getattr(function, "__module__", None) or "")
    is_found_there = getattr(home, function.__name__, None) is function
    return (
        home is None or not is_found_there or home.__name__ == "__main__" or bool(_own_file(home))
    )


def _own_file(module: ModuleType) -> Path | None:
    """Return the module's file, unless that lies among the installed packages."""
    file = getattr(module, "__file__", None)
    if not isinstance(file, str) or not file.endswith(".py"):
        return None
    path = Path(file).resolve()
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return (
        None if is_installed or path.is_relative_to(Path(ast.__file__).resolve().parent) else path
    )


def _loose_file(module: ModuleType) -> Path | None:
    """Return the file of a module that is neither installed nor part of a package."""
    is_loose = not getattr(module, "__package__", None) and module.__name__ != "__main__"
    return _own_file(module) if is_loose else None


def written_out(functions: dict[str, Callable[..., Any]]) -> tuple[str, dict[str, Path]]:
    """Return a module that defines these names, and the loose files that it imports."""
    writer = _Writer()
    for name, function in functions.items():
        writer.define_target(name, function)
    text = "\n\n".join(["from __future__ import annotations", *writer.statements]) + "\n"
    if len(text) > MAX_BYTES:
        raise InputError(
            f"{next(iter(functions))} uses over {MAX_BYTES // 10**6} MB of global data, which "
            "would travel with every task; let the function load it from a file"
        )
    return text, writer.loose_files


@contextmanager
def _pickling_by_value(home: str) -> Iterator[None]:
    """A pickle would only name what comes from these modules, which a worker cannot import."""
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and name == module.__name__
        if _loose_file(module) or (name == home != "__main__" and _own_file(module))
        if name not in cloudpickle.list_registry_pickle_by_value()
    ]
    with ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _Writer:
    def __init__(self) -> None:
        self.statements: list[str] = []
        self.loose_files: dict[str, Path] = {}
        self._defined: dict[str, object] = {}
        self._globals: dict[str, Any] | None = None  # those of the functions that come by source

    def define_target(self, name: str, function: Callable[..., Any]) -> None:
        if self._globals is None:
            self._globals = getattr(inspect.unwrap(function), "__globals__", {})
        with _pickling_by_value(self._globals.get("__name__", "")):
            self._define(name, function)

    def _define(self, name: str, value: Any) -> None:
        if name in self._defined:
            if self._defined[name] is not value:
                raise InputError(
                    f"{name} is the name of your function, and of something else that it uses; "
                    "rename one of them"
                )
            return
        self._defined[name] = value
        if isinstance(value, ModuleType) and value.__name__ != "__main__":
            self._import(value, name)
        elif definition := self._definition(value):
            self._define_by_source(name, value, definition)
        elif (home := self._home_of(value)) is not None:
            self._note_file(home)
            self.statements.append(f"from {home.__name__} import {value.__name__} as {name}")
        else:
            self.statements.append(f"{name} = {_expression(name, value)}")

    def _import(self, module: ModuleType, name: str) -> None:
        self._note_file(module)
        self.statements.append(f"import {module.__name__} as {name}")

    def _note_file(self, module: ModuleType) -> None:
        if file := _loose_file(module):
            self.loose_files[module.__name__] = file

    def _home_of(self, value: Any) -> ModuleType | None:
        """Return the module from which this function or class can be imported, if there is one."""
        home = (
            sys.modules.get(getattr(value, "__module__", None) or "") if callable(value) else None
        )
        if home is None or home.__name__ == "__main__" or vars(home) is self._globals:
            return None
        return home if getattr(home, getattr(value, "__name__", ""), None) is value else None

    def _definition(self, value: Any) -> ast.FunctionDef | None:
        """Return the function's `def`, if running that again among its globals would remake it."""
        plain = inspect.unwrap(value) if callable(value) else None
        if not isinstance(plain, FunctionType) or plain.__closure__:
            return None
        with suppress(OSError, SyntaxError):
            node = ast.parse(textwrap.dedent(inspect.getsource(plain))).body[0]
            if plain.__globals__ is self._globals and isinstance(node, ast.FunctionDef):
                if value is plain:  # Any decorator has handed the function back as it was.
                    node.decorator_list = []
                is_whole = value is plain or node.decorator_list
                return node if is_whole and _is_source_of(node, plain.__code__) else None
        return None

    def _define_by_source(self, name: str, value: Any, node: ast.FunctionDef) -> None:
        plain, arguments = inspect.unwrap(value), node.args

        def now(default: Any) -> ast.expr:
            """A default was evaluated when the function was defined, from globals long changed."""
            return ast.parse(_expression(f"a default of {name}", default), mode="eval").body

        node.name, node.returns = name, None
        arguments.defaults = [now(default) for default in plain.__defaults__ or ()]
        given = plain.__kwdefaults__ or {}
        arguments.kw_defaults = [
            now(given[one.arg]) if one.arg in given else None for one in arguments.kwonlyargs
        ]
        for argument in ast.walk(arguments):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        source = ast.unparse(node)
        for used in sorted(_global_names(symtable.symtable(source, name, "exec"))):
            if used in plain.__globals__ and used != "__name__":
                self._define(used, plain.__globals__[used])
                self._import_submodules(plain.__globals__[used], used, node)
        attributes = {key: one for key, one in vars(plain).items() if not key.startswith("_")}
        lines = [
            f"{name}.{key} = {_expression(f'{name}.{key}', one)}" for key, one in attributes.items()
        ]
        self.statements.append("\n".join([source, *lines]))

    def _import_submodules(self, module: object, name: str, node: ast.FunctionDef) -> None:
        """`import xml` alone does not provide xml.dom, which the session may have imported too."""
        for used in ast.walk(node) if isinstance(module, ModuleType) else ():
            first, _, rest = (
                ast.unparse(used).partition(".")
                if isinstance(used, ast.Attribute)
                else ("", "", "")
            )
            whole = f"{getattr(module, '__name__', '')}.{rest}"
            if first == name and whole in sys.modules:
                self.statements.append(f"import {whole} as _")


def _global_names(scope: symtable.SymbolTable) -> set[str]:
    used = {
        one.get_name() for one in scope.get_symbols() if one.is_global() and one.is_referenced()
    }
    return used.union(*map(_global_names, scope.get_children()))


def _is_source_of(node: ast.FunctionDef, code: CodeType) -> bool:
    """Whether the text has the code's names and numbers. Its file may have been edited since."""

    def words(code: CodeType) -> Iterator[object]:
        yield from (*code.co_names, *code.co_varnames)
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from words(constant)
            elif isinstance(constant, int | float):
                yield constant

    compiled = compile(ast.unparse(node), "", "exec").co_consts
    found = [one for one in compiled if isinstance(one, CodeType) and one.co_name == code.co_name]
    return bool(found) and set(words(found[-1])) == set(words(code))


def _expression(name: str, value: Any) -> str:
    """Return Python that makes the value again: a literal if there is one, or else a pickle."""
    if _is_literal(value):
        return repr(value)
    try:
        pickled = base64.b64encode(cloudpickle.dumps(value)).decode()
    except Exception as error:  # Pickling runs the object's own code, which may raise anything.
        raise InputError(
            f"{name} cannot be sent to a worker ({error}); create it inside the function"
        ) from None
    return f"__import__('pickle').loads(__import__('base64').b64decode('{pickled}'))"


def _is_literal(value: Any) -> bool:
    if type(value) is dict:
        return all(map(_is_literal, value.items()))
    if type(value) in (list, tuple):
        return all(map(_is_literal, value))
    if type(value) is float:
        return abs(value) < float("inf")
    return value is None or type(value) in (bool, int, str, bytes)
