"""Ask Hydra which files a config is made of, through its interface for plugins."""

import copy
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra import initialize
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from landalloc_core.errors import InputError

MARK = "_mark_/"
"""A config under this prefix is empty. It only holds a place in the order."""
Rewrite = Callable[[str, list[Any]], list[Any]]
"""From a config's name and its defaults list to the list that Hydra is to follow."""


class Piece(NamedTuple):
    name: str  # such as experiment/smoke
    package: str  # the key that its content goes under; empty for the top
    content: dict[str, Any]
    file: Path | None


class _Reading(NamedTuple):
    folders: Sequence[Path]
    rewrite: Rewrite | None

    def file(self, name: str) -> Path | None:
        paths = (folder / f"{name.removesuffix('.yaml')}.yaml" for folder in self.folders)
        return None if name.startswith("hydra/") else next(filter(Path.is_file, paths), None)


_reading: ContextVar[_Reading | None] = ContextVar("reading", default=None)


def pieces_of(name: str, folders: Sequence[Path], rewrite: Rewrite | None = None) -> list[Piece]:
    """The config and all that it includes, in the order in which they are merged."""
    reading = _Reading(folders, rewrite)
    try:
        file = reading.file(name)
        if file and not re.search("defaults|@", file.read_text("utf-8")):
            # It includes nothing and has no header, so Hydra's start-up would be most of the work.
            return [Piece(name, ".".join(name.split("/")[:-1]), _plain(_loaded(file)), file)]
        with _own_hydra(reading) as loader:
            return [
                Piece(path, default.package, _content(loader, path), reading.file(path))
                for default in loader.compute_defaults_list(name, [], RunMode.RUN).defaults
                if not (path := default.config_path).startswith("hydra/")
            ]
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError) as error:
        raise unreadable(reading.file(name), error) from None
    except RecursionError:
        raise InputError(f"{reading.file(name)} includes itself; remove the loop") from None


def unreadable(file: Path | None, error: Exception) -> InputError:
    cause = " ".join(str(error).split("\n\n")[0].split("Config search path")[0].split())
    return InputError(f"cannot read {file}: {cause[:300]}")


def placed(piece: Piece) -> dict[str, Any]:
    """The piece's content, nested under the keys of its package."""
    tree = piece.content
    for key in reversed(piece.package.split(".") if piece.package else []):
        tree = {key: tree}
    return tree


def merged(tree: dict[str, Any], piece: Piece) -> dict[str, Any]:
    try:
        return _plain(OmegaConf.merge(tree, placed(piece)))
    except (OmegaConfBaseException, TypeError) as error:
        raise unreadable(piece.file, error) from None


def _plain(config: Any) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config))


def _loaded(file: Path) -> DictConfig:
    config = OmegaConf.load(file)
    if not isinstance(config, DictConfig):
        raise InputError(f"{file.name} must hold keys and values, not a list")
    return config


def _content(loader: ConfigLoader, name: str) -> dict[str, Any]:
    source = next(source for source in loader.get_sources() if source.is_config(name))
    content = _plain(source.load_config(name).config)
    content.pop("defaults", None)
    return content


@contextmanager
def _own_hydra(reading: _Reading) -> Iterator[ConfigLoader]:
    """Start a Hydra that reads our config folders, and yield its loader.

    The caller may be a Hydra application too, so its singletons are put back afterwards.
    """
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(_reading.reset, _reading.set(reading))
        for singleton in (GlobalHydra, VersionBase):
            callers: Any = singleton.instance()
            stack.callback(singleton.set_instance, callers)
            singleton.set_instance(copy.copy(callers))
        GlobalHydra.instance().clear()
        Plugins.instance().register(_Folders)
        Plugins.instance().register(_FoldersFirst)
        initialize(None, job_name=JobRuntime().get("name"), version_base="1.3")
        yield GlobalHydra.instance().config_loader()


class _FoldersFirst(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if _reading.get():  # A plugin stays registered, and must not reach the caller's configs.
            search_path.prepend("landalloc", "landalloc://")


class _Folders(ConfigSource):
    """Serves the config folders, with each defaults list rewritten."""

    @property
    def _now(self) -> _Reading:
        """The reading in progress. It is not kept in this source, which Hydra deep-copies."""
        reading = _reading.get()
        assert reading
        return reading

    @staticmethod
    def scheme() -> str:
        return "landalloc"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return any((folder / config_path).is_dir() for folder in self._now.folders)

    def is_config(self, config_path: str) -> bool:
        return config_path.startswith(MARK) or self._now.file(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        file = self._now.file(config_path)
        text = file.read_text("utf-8") if file else ""
        config = _loaded(file) if file else OmegaConf.create()
        if self._now.rewrite and isinstance(defaults := _plain(config).get("defaults"), list):
            config["defaults"] = self._now.rewrite(config_path, defaults)
        return ConfigResult(self.provider, self.full_path(), config, self._get_header_dict(text))

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        files = (file for one in self._now.folders for file in (one / config_path).glob("*.yaml"))
        return sorted({file.stem for file in files})
