"""Whether an edit to the user's files can change what her function does.

Comments, layout and docstrings cannot, and nor can a definition that nothing names. All else is
taken to matter, since computing rows again only costs time, while stale ones give wrong numbers.
"""

import ast
import re
import sys
from collections.abc import Iterator

from .specs import UserCode

_LOOKING_INWARD = {
    *("eval", "exec", "getattr", "hasattr", "globals", "locals", "vars", "dir", "modules"),
    *("inspect", "importlib", "attrgetter", "methodcaller", "_getframe", "linecache"),
    *("__builtins__", "__code__", "__dict__", "__doc__", "__file__", "__getattribute__"),
    *("__globals__", "__import__", "__subclasses__"),
}
"""With one of these, code can use what it does not name, or read its own text."""

QUIET_PACKAGES = {
    *sys.stdlib_module_names,
    *("landalloc", "landalloc_core", "matplotlib", "networkx", "numba", "numpy", "pandas", "scipy"),
} - {"__future__"}
"""Importing one of these changes nothing for code that does not use it."""

_QUIET_DECORATORS = {"cache", "lru_cache", "dataclass", "jit", "njit"}
_QUIET_DECORATORS |= {"property", "classmethod", "staticmethod"}
_QUIET_BASES = {"NamedTuple", "Exception", "object"}
_ACTIVE = (ast.Call, ast.Starred, ast.comprehension, ast.NamedExpr)
"""Evaluating one of these may run code, or use up an iterator."""


def behave_alike(one: UserCode, other: UserCode) -> bool:
    """Whether two versions of a function are sure to give the same results."""
    if one.digest == other.digest:
        return True
    if not (one.files and other.files) or (one.target, one.floor) != (other.target, other.floor):
        return False
    return _within_reach(one) == _within_reach(other)


def _within_reach(code: UserCode) -> list[tuple[str, str]]:
    """Each statement that can matter to the target, with its module; in doubt, each whole file."""
    statements = [
        (module, statement)
        for module, text in sorted(code.files.items())
        for statement in _without_docstrings(ast.parse(text)).body
        if not _is_for_scripts_only(statement)
    ]
    # A name that the user has defined may be anything, whatever it is called.
    own = {*code.files, *(name for _, one in statements for name in _own_names(one, code.files))}
    waiting = {place: _only_defines(one, own) for place, (_, one) in enumerate(statements)}
    named = {str(target).rpartition(".")[2] for target in (code.target, code.floor)}
    while reached := [k for k, names in waiting.items() if names is None or names & named]:
        for place in reached:
            del waiting[place]
            named.update(_names_in(statements[place][1]))
    if named & _LOOKING_INWARD:
        return sorted(code.files.items())
    return [
        (module, ast.dump(one)) for k, (module, one) in enumerate(statements) if k not in waiting
    ]


def _without_docstrings(tree: ast.Module) -> ast.Module:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [one for one in node.body if not _is_a_bare_constant(one)]
    return tree


def _is_a_bare_constant(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _is_for_scripts_only(statement: ast.stmt) -> bool:
    return (
        isinstance(statement, ast.If)
        and ast.unparse(statement.test) == "__name__ == '__main__'"
        and not statement.orelse
    )


def _names_in(statement: ast.stmt) -> Iterator[str]:
    """Every name that the statement uses, in whichever module. Too many would do no harm."""
    for node in ast.walk(statement):
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name):
                yield name
            case ast.Constant(value=str(text)):  # Some are evaluated, as by DataFrame.query.
                yield from re.findall(r"\w+", text)
            case ast.alias(name=name) | ast.ImportFrom(module=str(name)):
                yield from name.split(".")


def _own_names(statement: ast.stmt, files: dict[str, str]) -> Iterator[str]:
    """The names that the statement gives to anything but a part of a quiet package."""
    if _imported_quietly(statement, set(files)) is None:
        for node in ast.walk(statement):
            match node:
                case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                    yield name
                case ast.Name(id=name, ctx=ast.Store()):
                    yield name
                case ast.alias():
                    yield node.asname or node.name


def _imported_quietly(statement: ast.stmt, own: set[str]) -> set[str] | None:
    """The names that an import from quiet packages defines, or None for any other statement."""
    match statement:
        case ast.Import(names=aliases):
            packages = {alias.name.partition(".")[0] for alias in aliases}
        case ast.ImportFrom(module=str(module), names=aliases) if aliases[0].name != "*":
            packages = {module.partition(".")[0]}
        case _:
            return None
    names = {alias.asname or alias.name.partition(".")[0] for alias in aliases}
    return names if packages <= QUIET_PACKAGES - own else None


def _only_defines(statement: ast.stmt, own: set[str]) -> set[str] | None:
    """The names that the statement defines, or None if running it might do anything more."""
    evaluated: list[ast.AST | None]
    match statement:
        case ast.FunctionDef(name=name) if _are_among(statement.decorator_list, own):
            names, evaluated = {name}, [statement.args, statement.returns]
        case ast.ClassDef(name=name, keywords=[]) if (
            _are_among(statement.decorator_list, own)
            and _are_among(statement.bases, own, _QUIET_BASES)
            and all(_only_defines(one, own) is not None for one in statement.body)
        ):
            names, evaluated = {name}, []
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            names, evaluated = {name}, [statement]
        case ast.Pass():
            return set()
        case _:
            return _imported_quietly(statement, own)
    nodes = (node for part in evaluated if part for node in ast.walk(part))
    is_a_hook = name in ("__all__", "__getattr__")  # Python uses these without their being named.
    return None if is_a_hook or any(isinstance(node, _ACTIVE) for node in nodes) else names


def _are_among(used: list[ast.expr], own: set[str], quiet: set[str] = _QUIET_DECORATORS) -> bool:
    """Whether these decorators or base classes are all known to keep no list of their uses."""
    for one in used:
        callee, *arguments = ast.iter_child_nodes(one) if isinstance(one, ast.Call) else [one]
        words = ast.unparse(callee).split(".")
        is_active = any(isinstance(node, _ACTIVE) for part in arguments for node in ast.walk(part))
        if words[-1] not in quiet or own.intersection(words) or is_active:
            return False
    return True
