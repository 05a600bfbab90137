"""The config folders: the user's, then ours."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

from landalloc_core.analysis import built_in_metrics
from landalloc_core.errors import InputError, unknown
from landalloc_core.generators import GENERATORS
from landalloc_core.mechanisms import REGISTRY, usual_name

from .hydra.defaults_list import merged, pieces_of


def shipped_folder() -> Path:
    """The folder of our configs: inside the package in a wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


def built_ins(group: str) -> list[str]:
    if group == "metric":
        return list(built_in_metrics())
    return list(REGISTRY if group == "mechanism" else GENERATORS.get(group, ()))


Functions = dict[str, dict[str, Callable[..., Any]]]
"""By group and name, the user's functions that come as objects, and need no config."""


class Library:
    def __init__(self, user_folder: Path | None = None, functions: Functions | None = None) -> None:
        self.functions = functions or {}
        if user_folder is not None and not user_folder.is_dir():
            raise InputError(f"--config-dir {user_folder} is not a folder; check the path")
        self.folders = [*([user_folder.resolve()] if user_folder else []), shipped_folder()]
        self._loaded: dict[Path, dict[str, Any]] = {}
        self._files: dict[str, dict[str, Path]] = {}

    def files(self, group: str) -> dict[str, Path]:
        if group not in self._files:
            self._files[group] = {
                path.stem: path
                for folder in reversed(self.folders)
                for path in sorted((folder / group).glob("*.yaml"))
            }
        return self._files[group]

    def names(self, group: str) -> list[str]:
        """The group's options, whether or not they have a file."""
        return list(
            dict.fromkeys([*built_ins(group), *self.files(group), *self.functions.get(group, ())])
        )

    def usual(self, group: str, name: Any) -> Any:
        """Turn the paper's name for a mechanism into ours, unless the user has one of that name."""
        is_title = group == "mechanism" and isinstance(name, str) and name not in self.names(group)
        return usual_name(name) if is_title else name

    def roots(self, name: str = "config") -> list[Path]:
        """The folders with a file of this name: ours, then the user's."""
        return [folder for folder in reversed(self.folders) if (folder / f"{name}.yaml").is_file()]

    def starting_at(self, folder: Path) -> list[Path]:
        return [folder, *(other for other in self.folders if other != folder)]

    def option(self, group: str, name: object) -> dict[str, Any]:
        files = self.files(group)
        if not isinstance(name, str) or name not in files:
            raise unknown(group, name, files)
        if files[name] not in self._loaded:
            pieces = pieces_of(f"{group}/{name}", self.starting_at(files[name].parents[1]))
            config: dict[str, Any] = reduce(merged, pieces, {})
            # Without `# @package _global_`, Hydra nests a file under its group's name.
            nested = config.pop(group, None) or {}
            if not isinstance(nested, dict):
                raise InputError(f"{files[name]} must hold the keys and values of one {group}")
            self._loaded[files[name]] = config | nested
        return dict(self._loaded[files[name]])

    def description(self, group: str, name: str) -> str:
        """The file's first comment."""
        lines = self.files(group)[name].read_text("utf-8-sig", "replace").splitlines()
        comments = [
            line[1:].strip() for line in lines if line[:1] == "#" and "@package" not in line
        ]
        return comments[0] if comments else ""
