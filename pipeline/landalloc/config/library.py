"""The config folders: the user's, then ours."""

import warnings
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from landalloc_core.errors import InputError, unknown


def shipped_folder() -> Path:
    """Inside the package when installed from a wheel, at the top of a checkout otherwise."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


class Library:
    def __init__(self, user_folder: Path | None = None) -> None:
        if user_folder is not None and not user_folder.is_dir():
            raise InputError(f"--config-dir {user_folder} is not a folder; check the path")
        self.folders = [*([user_folder.resolve()] if user_folder else []), shipped_folder()]
        self._loaded: dict[Path, dict[str, Any]] = {}

    def files(self, group: str) -> dict[str, Path]:
        return {
            path.stem: path
            for folder in reversed(self.folders)
            for path in sorted((folder / group).glob("*.yaml"))
        }

    def roots(self, name: str = "config") -> list[dict[str, Any]]:
        """Our file of this name, then the user's if there is one."""
        paths = [folder / f"{name}.yaml" for folder in reversed(self.folders)]
        return [self._compose(path.parent, name) for path in paths if path.is_file()]

    def option(self, group: str, name: object) -> dict[str, Any]:
        files = self.files(group)
        if not isinstance(name, str) or name not in files:
            raise unknown(group, name, files)
        if files[name] not in self._loaded:
            config = self._compose(files[name].parents[1], f"{group}/{name}")
            # Without `# @package _global_`, Hydra nests a file under its group's name.
            nested = config.pop(group, None) or {}
            if not isinstance(nested, dict):
                raise InputError(f"{files[name]} must hold keys and values, not a list")
            self._loaded[files[name]] = config | nested
        return dict(self._loaded[files[name]])

    def description(self, group: str, name: str) -> str:
        """The file's first comment."""
        lines = self.files(group)[name].read_text("utf-8-sig", "replace").splitlines()
        comments = [
            line[1:].strip() for line in lines if line[:1] == "#" and "@package" not in line
        ]
        return comments[0] if comments else ""

    def _compose(self, folder: Path, name: str) -> dict[str, Any]:
        others = ",".join(f'"file://{path}"' for path in self.folders if path != folder)
        hydra = GlobalHydra.instance()
        callers, hydra.hydra = hydra.hydra, None  # the caller may be a Hydra application too
        try:
            with warnings.catch_warnings(), initialize_config_dir(str(folder), version_base="1.3"):
                warnings.simplefilter("ignore")
                config = compose(name, [f"hydra.searchpath=[{others}]"] if others else [])
            return OmegaConf.to_container(config)  # type: ignore[return-value]
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError) as error:
            cause = " ".join(str(error).split("\n\n")[0].split())[:300]
            raise InputError(f"cannot read {folder / name}.yaml: {cause}") from None
        except RecursionError:
            raise InputError(f"{folder / name}.yaml includes itself; remove the loop") from None
        finally:
            GlobalHydra.instance().hydra = callers
