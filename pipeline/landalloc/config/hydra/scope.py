"""What `${...}` sees: the settings of one grid, with one value of each axis at a time.

OmegaConf does the resolving. Every key in its tree calls back here, which is how we learn that a
setting follows an axis, through whatever nesting or resolver.
"""

import re
from contextvars import ContextVar
from functools import cached_property
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import setup_globals
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from landalloc_core.errors import InputError

from ...model.specs import GROUPS, Component
from ..cluster import cluster_settings
from ..components import Catalogue
from ..named_files import SWITCHES
from ..settings import AXES, CHOICES, REQUIRED, RUN_WIDE, SEARCH_KEYS, Flat, as_axis, single
from .overrides import decoded

_NUMBERS = (*AXES, *RUN_WIDE, *SEARCH_KEYS, *(f"files.{key}" for key in ("gap", *SWITCHES)))
_SHELL_KEYS = tuple(
    f"cluster.{key}" for key in ("prologue", "directives", "python", "job_script_prologue")
)
_BARE_GROUP = re.compile(rf"(?<!\\)\$\{{\s*({'|'.join(CHOICES)})\s*\}}")
_INDEXED = re.compile(r"(?<!\\)\$\{(?=[A-Za-z][\w.]*(\[-?\d|\.\d))")
_VARIABLE = re.compile(r"(?<!\\)\$\{(?=[#!]?(\w+)(?![\w.]))")
_asking: ContextVar["Scope"] = ContextVar("asking")


class Varies(Exception):
    """Raised when a setting needs one value of `key`, which has several."""

    def __init__(self, key: str, values: list[Any]) -> None:
        self.key, self.values = key, values


def is_interpolated(value: Any) -> bool:
    return "${" in repr(value)


class Tree:
    """The OmegaConf tree that all scopes of a sweep share, so that `${now:...}` is one moment."""

    def __init__(self, catalogue: Catalogue, facts: dict[str, Any]) -> None:
        self.catalogue, self._facts = catalogue, facts

    @cached_property
    def root(self) -> DictConfig:
        if not OmegaConf.has_resolver("now"):
            setup_globals()  # Hydra's resolvers
        OmegaConf.register_new_resolver(
            "landalloc.setting", lambda key: _asking.get().node(key), replace=True
        )
        keys = (*REQUIRED, *SEARCH_KEYS, "restarts", "files", "zip", "exclude", "_lists_")
        root = OmegaConf.create({key: _callback(key) for key in keys} | self._facts)
        for mode in ("run", "sweep"):
            OmegaConf.update(root, f"hydra.{mode}.dir", _callback(f"hydra.{mode}.dir"))
        return root


class Scope:
    def __init__(self, tree: Tree, flat: Flat, whole: Flat, fixed: frozenset[str]) -> None:
        """Resolve keys in `flat`, a part of the grid `whole`. Files decide the keys in `fixed`."""
        self._tree, self._flat, self._whole, self._fixed = tree, flat, whole, fixed
        self._trail: list[str] = []
        self._stop: Exception | None = None

    def value(self, key: str) -> Any:
        """The key's value or values. A group gives its entries, with their names resolved."""
        if key in self._trail:
            raise InputError(f"{key} refers to itself; remove the loop")
        self._trail.append(key)
        try:
            return self._entries(key) if key in CHOICES else self._resolved(key, self._raw(key))
        finally:
            self._trail.pop()

    def with_setting(self, key: str, raw: Any) -> "Scope":
        return Scope(self._tree, self._flat | {key: raw}, self._whole, self._fixed)

    def entry(self, group: str) -> Flat | Component:
        entries: list[Flat | Component] = self.value(group)
        if len(entries) > 1:
            raise Varies(group, entries)
        return entries[0]

    def parameters(self, group: str, entry: Flat | Component) -> Flat:
        """An option's name and parameters, unresolved. The last place to set a parameter wins."""
        if isinstance(entry, Component):
            return {"name": entry.name}
        catalogue, name, dotted = self._tree.catalogue, entry["name"], self._under(group)
        if group == "cluster":
            return cluster_settings(name, dotted, catalogue.library)
        defaults = catalogue.defaults(group, name)
        return defaults | entry | {key: one for key, one in dotted.items() if key in defaults}

    def node(self, key: str) -> Any:
        """What OmegaConf finds at this key."""
        try:
            return self._node("instances" if key == "restarts" else key)
        except (Varies, InputError) as stop:  # OmegaConf would wrap it, or oc.select swallow it.
            self._stop = self._stop or stop
            raise

    def _node(self, key: str) -> Any:
        if key in self._fixed:
            raise InputError(f"a file decides {key}, so ${{{key}}} cannot follow it; set {key} too")
        if key == "_lists_":
            return self._branch(self._lists())
        if key in (*CHOICES, "files"):
            return self._branch(self._children(key))
        value = self.value(key)
        is_axis = key not in ("zip", "exclude") and not key.startswith(("cluster.", "files."))
        if isinstance(value, list) and is_axis:
            if len(as_axis(key, value)) > 1:
                raise Varies(key, value)
            value = value[0]
        return self._branch(value) if isinstance(value, list | dict) else value

    def _branch(self, content: Any) -> Any:
        return OmegaConf.create(content, parent=self._tree.root)

    def _under(self, group: str) -> Flat:
        prefix = f"{group}."
        return {k.removeprefix(prefix): v for k, v in self._flat.items() if k.startswith(prefix)}

    def _children(self, group: str) -> Flat:
        names = set(self._under(group))
        for entry in self.value(group) if group in CHOICES else ():
            names |= set(self.parameters(group, entry))
        return {name: _callback(f"{group}.{name}") for name in map(str, names)}

    def _lists(self) -> Flat:
        """The whole axes, for indexing: `${n[0]}` means the first value of the whole axis."""
        lists = {k: v for k, v in self._whole.items() if "Component(" not in repr(v)}
        for key in [key for key in lists if "." in key]:
            group, _, name = key.partition(".")
            inline = lists.get(group)
            lists[group] = (inline if isinstance(inline, dict) else {}) | {name: lists.pop(key)}
        return lists

    def _entries(self, group: str) -> list[Any]:
        entries = []
        for entry in as_axis(group, self._raw(group)):
            if isinstance(entry, dict) and "name" in entry:
                entries.append(entry | {"name": self._resolved(group, entry["name"])})
            else:
                entries += as_axis(group, self._resolved(group, entry))
        if group == "cluster":
            return [{"name": single(group, entries)}]
        return self._tree.catalogue.entries(group, entries)

    def _raw(self, key: str) -> Any:
        group, _, name = key.partition(".")
        if key in self._flat and not key.startswith("cluster."):  # Those are merged first.
            return self._flat[key]
        if group not in CHOICES or not name:
            raise InputError(f"{self._trail[0]} refers to {key}, which is not set; set it")
        return self.parameters(group, self.entry(group))[name]

    def _resolved(self, key: str, raw: Any) -> Any:
        if isinstance(raw, list) and is_interpolated(raw):
            found = [(one, self._resolved(key, one)) for one in raw]
            spread = [
                v if isinstance(one, str) and isinstance(v, list) else [v] for one, v in found
            ]
            return [value for values in spread for value in values]
        if isinstance(raw, dict):  # The keys of a rule in `exclude` are settings themselves.
            return {k: self._resolved(k if key == "exclude" else key, v) for k, v in raw.items()}
        if not isinstance(raw, str) or "${" not in raw:
            return raw
        value = self._evaluated(key, raw)
        if key in (*GROUPS, "metrics") and isinstance(value, str):
            return value.split(",")
        return decoded(value) if self._takes_numbers(key) else value

    def _takes_numbers(self, key: str) -> bool:
        """Whether text that this key resolves to should be decoded, as into a number.

        The environment holds only text. A parameter of the user's own function is not decoded,
        because the function may want text.
        """
        group, dot, name = key.partition(".")
        if not dot or group not in GROUPS:
            return key in _NUMBERS
        entries = [one for one in self._entries(group) if isinstance(one, dict)]
        owners = [one["name"] for one in entries if name in self.parameters(group, one)]
        return all(self._tree.catalogue.is_built_in(group, owner) for owner in owners)

    def _evaluated(self, key: str, text: str) -> Any:
        root, group = self._tree.root, key.partition(".")[0]
        if key in _SHELL_KEYS:
            text = _VARIABLE.sub(self._kept_for_the_shell, text)
        if not HydraConfig.initialized():  # otherwise ${hydra:...} is the calling application's
            text = text.replace("${hydra:", "${hydra.")
        # One leading dot means a sibling key. A parameter's siblings are its group's parameters.
        beside = f"{group}." if group != key else ""
        text = re.sub(
            r"\$\{(\.\.?)(?=\w)", lambda dots: "${" + (beside if dots[1] == "." else ""), text
        )
        text = _INDEXED.sub("${_lists_.", _BARE_GROUP.sub(r"${\1.name}", text))
        token = _asking.set(self)
        try:
            holder = OmegaConf.create({"value": text}, parent=root)
            value = holder["value"]
            if OmegaConf.is_config(value):
                value = OmegaConf.to_container(value, resolve=True)
        except (OmegaConfBaseException, RecursionError) as error:
            cause = str(error).splitlines()[0].split("resolving interpolation: ")[-1].strip('"')
            problem = InputError(
                f"cannot resolve {key}: {cause}; set that, or correct the ${{...}}"
            )
            self._stop = self._stop or problem
        finally:
            _asking.reset(token)
        stop, self._stop = self._stop, None
        if stop:
            raise stop
        return value

    def _kept_for_the_shell(self, variable: re.Match[str]) -> str:
        """Escape a `${` whose name is not ours, so that a job script's shell gets `${HOME}`."""
        is_ours = variable[1] in self._tree.root.keys() or OmegaConf.has_resolver(variable[1])  # noqa: SIM118
        return "${" if is_ours else "\\${"


def _callback(key: str) -> str:
    return f"${{landalloc.setting:'{key}'}}"
