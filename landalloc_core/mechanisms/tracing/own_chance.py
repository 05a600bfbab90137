"""Notice when a function draws from anything but its `rng`, even if that rarely matters."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_MOST_OBJECTS, _MOST_ITEMS = 2000, 100
_GENERATORS = np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random
_NOT_HERS = "landalloc_core", "numpy", "scipy", "networkx", "pandas", "builtins"

_UNSEEDED = "a generator without a seed, such as default_rng()"
_patching = threading.RLock()


def generators_near(*roots: object) -> list[Any]:
    """The generators that these functions and values name, directly or through one another."""
    queue, seen = list(roots), set(map(id, roots))
    for thing in islice(queue, _MOST_OBJECTS):
        for part in _parts(thing):
            if id(part) not in seen:
                seen.add(id(part))
                queue.append(part)
    found = (thing for thing in queue if issubclass(type(thing), _GENERATORS))
    return [thing for thing in found if not isinstance(thing, random.SystemRandom)]


def _parts(thing: Any) -> Iterator[object]:
    kind = type(thing)
    if kind in (list, tuple, dict):
        yield from islice(thing.values() if kind is dict else thing, _MOST_ITEMS)
    elif kind is partial:
        yield from (thing.func, thing.args, thing.keywords)
    elif kind in (MethodType, BuiltinMethodType):
        yield from (thing.__self__, getattr(thing, "__func__", None))
    elif kind is FunctionType:
        if _is_hers(thing.__module__):
            yield from _named_by(thing)
    elif issubclass(kind, type):
        if _is_hers(thing.__module__):
            yield from vars(thing).values()
    elif _is_hers(kind.__module__):
        yield from (kind, getattr(thing, "__dict__", None))


def _is_hers(module: object) -> bool:
    return str(module).partition(".")[0] not in _NOT_HERS


def _named_by(function: FunctionType) -> Iterator[object]:
    codes, names = [function.__code__], set[str]()
    for code in codes:
        names.update(code.co_names)
        codes += (inner for inner in code.co_consts if isinstance(inner, CodeType))
    named = [function.__globals__.get(name) for name in sorted(names)]
    for cell in function.__closure__ or ():
        try:
            named.append(cell.cell_contents)
        except ValueError:  # The variable has no value yet.
            continue
    yield from (*named, function.__defaults__, function.__kwdefaults__, vars(function))
    for module in named:
        if type(module) is ModuleType and _is_hers(module.__name__):
            yield from (vars(module).get(name) for name in sorted(names))


def _state(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if generator is np.random or isinstance(generator, np.random.RandomState):
        return _comparable(generator.get_state(legacy=False))
    return _comparable(getattr(generator, "bit_generator", generator).state)


def _comparable(state: Any) -> object:
    if isinstance(state, dict):
        return [_comparable(part) for part in state.values()]
    return state.tobytes() if isinstance(state, np.ndarray) else state


@contextmanager
def watching(generators: list[Any]) -> Iterator[Callable[[], str | None]]:
    """Yield a function that names a source of randomness that was used since it was last called.

    A generator without a seed leaves no state to compare. So while the block lasts, the two
    functions through which NumPy and Python seed one are wrapped, and note this thread's calls.
    """
    thread, unseeded = threading.get_ident(), set[int]()
    module: Any = random

    def states() -> list[tuple[str, object]]:
        return [
            ("Python's random module", random.getstate()),
            ("numpy.random", _state(np.random)),
            *(("a generator of its own", _state(generator)) for generator in generators),
        ]

    before = states()

    def used() -> str | None:
        nonlocal before
        earlier, before, is_unseeded = before, states(), thread in unseeded
        unseeded.clear()
        changed = (now[0] for then, now in zip(earlier, before) if then != now)
        return _UNSEEDED if is_unseeded else next(changed, None)

    def noting_entropy(count: int) -> Any:
        unseeded.add(threading.get_ident())
        return entropy(count)

    def noting_seed(self: random.Random, a: object = None, version: int = 2) -> None:
        if a is None:
            unseeded.add(threading.get_ident())
        seed(self, a, version)

    with _patching:  # Threads take turns, so that each restores what it found.
        entropy, seed = module._urandom, module.Random.seed
        module._urandom, module.Random.seed = noting_entropy, noting_seed
        try:
            yield used
        finally:
            module._urandom, module.Random.seed = entropy, seed
