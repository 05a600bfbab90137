"""The small, hashable descriptions that travel to workers in place of arrays.

Their identities name stored rows. Changing one would make every old run look unfinished.
"""

import hashlib
import json
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

ENGINE_VERSION = 1
"""Raise this whenever the same settings would give other rows, so that runs are not mixed."""
EXACT = 0
"""The value of `trials` that stands for the exact expectation."""
AUTO = -1
"""The value of `trials` that lets each row take as many as it needs."""
TRIALS_WORDS = {EXACT: "exact", AUTO: "auto"}


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


class RunKind(StrEnum):
    SWEEP = "sweep"
    SEARCH = "search"  # for worst cases


@dataclass(frozen=True)
class UserCode:
    """A user's function, carried as text because workers may not share the client's disk."""

    digest: str
    target: str = field(default="", compare=False)  # module.function
    # The text of each module, by name. There is none if the function is in an installed package.
    files: dict[str, str] = field(default_factory=dict, compare=False, repr=False)
    # The `_bound_` that she conjectures: a number, or the module.function that gives it.
    floor: float | str | None = field(default=None, compare=False)

    @property
    def is_at_hand(self) -> bool:
        """Whether more of it is known than the digest."""
        return bool(self.target)


class Origin(NamedTuple):
    """The settings under `files` that would read a file again."""

    paths: dict[str, str]  # absolute: its own first, then those that it is joined to by name
    options: dict[str, Any]

    @property
    def path(self) -> Path:
        return Path(next(iter(self.paths.values())))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(Path(path).name for path in self.paths.values())


@dataclass(frozen=True)
class UserFile:
    """A user's map, values, friends or instance, carried as a compressed instance file."""

    digest: str
    content: bytes = field(default=b"", compare=False, repr=False)
    origin: Origin | None = field(default=None, compare=False, repr=False)

    @property
    def is_at_hand(self) -> bool:
        """Whether more of it is known than the digest."""
        return bool(self.content)


Source = UserCode | UserFile


@dataclass(frozen=True)
class Component:
    """A generator, a mechanism or a metric, with one value for each parameter."""

    name: str
    params_json: str = "{}"
    source: Source | None = None  # None for a built-in

    @cached_property
    def params(self) -> dict[str, Any]:
        params: dict[str, Any] = json.loads(self.params_json)
        return params

    @property
    def file(self) -> UserFile | None:
        return self.source if isinstance(self.source, UserFile) else None

    @property
    def code(self) -> UserCode | None:
        return self.source if isinstance(self.source, UserCode) else None

    @cached_property
    def identity(self) -> str:
        name = "file" if self.file else self.name
        return digest(name, self.params_json, self.source and self.source.digest)


GENERATED = Component("generated")
"""The family of an instance that is put together from a graph, a valuation and friendships."""
SEARCHED = "worst_case"
"""The name of the family whose instances a worst-case search finds."""
ANY_GRAPH = "any"
"""The name of the graph in a search that also varies the map."""
GROUPS = ("family", "graph", "valuation", "friendship", "mechanism")
"""The settings whose values are components."""


def params_json(params: dict[str, Any]) -> str:
    return json.dumps(params, sort_keys=True, ensure_ascii=False)


class Scenario(NamedTuple):
    """Everything that makes an instance, but for φ and the replicate's number."""

    family: Component  # GENERATED, or a whole instance, which then names the next three too
    graph: Component
    valuation: Component
    friendship: Component
    n: int
    spare_plots: int
    friend_fraction: float | None
    seed: int

    def components(self) -> dict[str, Component]:
        return {
            key: value for key, value in zip(self._fields, self) if isinstance(value, Component)
        }

    @property
    def label(self) -> str:
        if self.family == GENERATED:
            return f"{self.graph.name} n={self.n} {self.valuation.name}"
        return f"{self.family.name} n={self.n}"

    @property
    def is_quick_to_make(self) -> bool:
        """Whether the client may make it itself: it is small, with no search, user code or file."""
        small = self.n <= 1000 and self.family.name != SEARCHED
        return small and not any(part.source for part in self.components().values())

    @property
    def identity(self) -> str:
        if self.family != GENERATED:
            return digest(self.family.identity, self.n, self.seed)
        return digest(*(part.identity if isinstance(part, Component) else part for part in self))


class Cell(NamedTuple):
    """What is run on each replicate of a scenario, to make one row of results."""

    phi: float
    mechanism: Component
    ties: str
    trials: int
    precision: float | None = None  # this and the next are None unless trials is AUTO
    max_trials: int | None = None

    @classmethod
    def of(cls, *settings: Any) -> "Cell":
        """Make a cell from a value of each axis, leaving out the settings that have no effect."""
        cell = cls(*settings)
        return cell if cell.trials == AUTO else cell._replace(precision=None, max_trials=None)

    def identity(self, scenario_id: str) -> str:
        goal = (self.precision, self.max_trials) if self.trials == AUTO else ()
        return digest(scenario_id, self.phi, self.mechanism.identity, self.ties, self.trials, *goal)


class Options(NamedTuple):
    """The settings that hold for a whole run."""

    time_limit: float | None
    cell_timeout: float
    fail_fast: bool
    keep_trials: bool
    audit: bool
    audit_trials: int
    claims: bool
    metrics: tuple[Component, ...] = ()
