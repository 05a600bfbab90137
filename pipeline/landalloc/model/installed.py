"""The installed code that a sweep runs. It does not travel, so each worker checks its own copy."""

import ast
import hashlib
import importlib.util
import pickle
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path

from landalloc_core import InputError

from .reach import QUIET_PACKAGES
from .specs import UserCode
from .user_code import installed_code, load_function

Sources = dict[str, str]
"""The hash of the text of each module of one package, by the module's name."""


def packed_sources(codes: Iterable[UserCode]) -> bytes:
    """Describe this machine's copy of the packages that the functions are in, or that they import.

    The result travels with every task, and is no part of any row's identity.
    """
    packages = {package for code in set(codes) for package in _packages_of(code)}
    return zlib.compress(pickle.dumps({name: sources_of(name) for name in sorted(packages)}))


def unpacked_sources(packed: bytes) -> dict[str, Sources]:
    by_package: dict[str, Sources] = pickle.loads(zlib.decompress(packed))
    return by_package


def _packages_of(code: UserCode) -> set[str]:
    if code.files:
        imported = {_top(name) for text in code.files.values() for name in _imports_in(text)}
        return imported - {*code.files, *QUIET_PACKAGES, *sys.stdlib_module_names, "__main__"}
    if installed_code(code.target, code.floor) != code:
        raise InputError(f"{code.target} changed as the sweep began; run the same command again")
    return {_top(code.target), _top(getattr(load_function(code), "__module__", "") or code.target)}


def _top(module: str) -> str:
    return module.partition(".")[0]


def _imports_in(text: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def find_module(name: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError, AttributeError):
        return importlib.util.find_spec(name)
    return None


def sources_of(package: str) -> Sources:
    """Hash the package's Python files as they are on disk now, without importing it."""
    if (spec := find_module(package)) is None:
        return {}
    files = {package: Path(spec.origin)} if spec.origin and spec.origin.endswith(".py") else {}
    for folder in spec.submodule_search_locations or ():
        for path in Path(folder).rglob("*.py"):
            words = package, *path.relative_to(folder).with_suffix("").parts
            files.setdefault(".".join(words).removesuffix(".__init__"), path)
    sources = {}
    for module, path in files.items():
        with suppress(OSError):
            text = path.read_bytes().replace(b"\r\n", b"\n")
            sources[module] = hashlib.sha256(text).hexdigest()[:12]
    return sources
