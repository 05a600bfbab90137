"""The entries of a defaults list that choose among our groups, such as `/graph: [grid, star]`.

Hydra would merge the options' files, which loses their names and cannot make an axis. So each such
entry is replaced by a mark, an empty config, and Hydra says where in the order the mark falls.
"""

from posixpath import dirname, join, normpath
from typing import Any, NamedTuple

from landalloc_core.errors import InputError

from ...model.specs import GENERATED
from ..library import Library, built_ins
from ..settings import CHOICES
from .defaults_list import MARK
from .hydra_keys import hydra_settings


class Choice(NamedTuple):
    group: str
    names: list[Any]
    is_override: bool
    config: str  # the config whose defaults list holds this choice


class Chooser:
    """Rewrites defaults lists, with a mark in place of each choice among our groups.

    Hydra reads a file before those that it includes, so an override is met before its target.
    """

    def __init__(self, library: Library) -> None:
        self._library = library
        self._overrides: dict[str, list[Any]] = {}
        self._rewritten: dict[str, list[Any]] = {}
        self.marks: dict[str, Choice] = {}
        self.skips_experiments = False  # True once the command line has chosen the experiment

    def rewrite(self, config: str, defaults: list[Any]) -> list[Any]:
        if (key := repr((config, defaults, self.skips_experiments))) not in self._rewritten:
            self._rewritten[key] = self._rewrite(config, defaults)
        return self._rewritten[key]

    def _rewrite(self, config: str, defaults: list[Any]) -> list[Any]:
        entries: list[Any] = []
        ours: list[Any] = []
        hydras: list[Any] = []
        plain: dict[str, list[Any]] = {}
        for entry in defaults:
            words, group, package, value = _parts(config, entry)
            if group.startswith("hydra/"):
                hydra_settings(group, value)
            elif group == "experiment" and self.skips_experiments:
                continue
            elif group in CHOICES and package in ("", group, f"_global_.{group}", "_group_"):
                names = self._names(group, value, words)
                if "override" in words:
                    names = self._overrides.setdefault(group, names) if names else []
                    ours += self._entries(Choice(group, names, True, config))
                else:
                    if not any(self._is_fragment(group, name) for name in names):
                        names = plain[group] = [*plain.get(group, []), *names]
                    names = self._overrides.get(group, names)
                    entries += self._entries(Choice(group, names, False, config))
            else:
                self._refuse_relative(config, group)
                (hydras if "override" in words else entries).append(entry)
        # An override beats every file that is included, and the file's own keys then add to it.
        last = [entries.pop()] if entries[-1:] == ["_self_"] else []
        return [*entries, *ours, *last, *hydras]

    def _names(self, group: str, value: Any, words: list[str]) -> list[Any]:
        if value in (None, []) and "override" in words:
            if group != "family":
                raise InputError(f"a sweep needs a {group}; name one after 'override /{group}:'")
            return [GENERATED.name]
        given = value if isinstance(value, list) else [] if value is None else [value]
        names = [self._library.usual(group, str(name).removesuffix(".yaml")) for name in given]
        known = self._library.names(group)
        return [name for name in names if "optional" not in words or name in known or "$" in name]

    def _entries(self, choice: Choice) -> list[str]:
        fragments = [name for name in choice.names if self._is_fragment(choice.group, name)]
        if fragments and len(choice.names) > 1:
            raise InputError(
                f"{choice.group}/{fragments[0]}.yaml only holds settings, so it cannot be one of "
                f"several options; list them as {choice.group}: [{{name: ..., ...}}, ...]"
            )
        if fragments or not choice.names:
            return [f"/{choice.group}/{name}" for name in fragments]
        mark = f"{MARK}{len(self.marks)}"
        self.marks[mark] = choice
        return [f"/{mark}"]

    def _is_fragment(self, group: str, name: str) -> bool:
        """Whether the file is no option of its own, but settings for Hydra to include."""
        folders = self._library.folders
        if not any((folder / group / f"{name}.yaml").is_file() for folder in folders):
            return False
        if name in built_ins(group) or (folders[-1] / group / f"{name}.yaml").is_file():
            return False
        try:
            return not {"_target_", "kind"} & self._library.option(group, name).keys()
        except InputError:  # If the file is broken, including it says so.
            return True

    def _refuse_relative(self, config: str, group: str) -> None:
        name = group.rpartition("/")[2]
        exists = any((folder / group).is_dir() for folder in self._library.folders)
        if name in CHOICES and group == f"{dirname(config)}/{name}" and not exists:
            raise InputError(f"Hydra would look in {group}/; write /{name} in the defaults list")


def _parts(config: str, entry: Any) -> tuple[list[str], str, str, Any]:
    """An entry's keywords, group, package and options."""
    if isinstance(entry, str) and entry != "_self_":
        path, _, package = entry.partition("@")
        group, _, name = normpath(join("/", dirname(config), path)).rpartition("/")
        return [], group.lstrip("/"), package, name
    if not isinstance(entry, dict) or len(entry) != 1:
        return [], "", "", None  # Hydra says what is wrong with it.
    ((key, value),) = entry.items()
    *words, target = str(key).split(" ")
    path, _, package = target.partition("@")
    base = "" if path.startswith("hydra/") else dirname(config)
    return words, normpath(join("/", base, path)).lstrip("/"), package, value
