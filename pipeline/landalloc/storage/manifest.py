"""manifest.json: what a run is, how it was made, and how far it came."""

import json
import shlex
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, TypedDict

from landalloc_core import InputError

from ..model.specs import RunKind
from ..render.escaping import command_line
from .files import write_text
from .secrets import hidden_command, hidden_settings, what_to_add

MANIFEST = "manifest.json"
FORMAT_VERSION = 1
"""A new column or a new key of the manifest does not raise this, since every reader copes."""
State = Literal["running", "stopped", "failed", "finished"]


class StoredConfig(TypedDict, total=False):
    """The keys of the resolved config that are read back. The others are there for people."""

    seed: list[int]
    trials: list[int | str]
    precision: list[float]
    max_trials: list[int]
    time_limit: float | None
    audit: bool
    audit_trials: int
    titles: dict[str, str]  # of the user's mechanisms, by name


class Effort(TypedDict):
    """What filling one table took."""

    rows: int
    failed: int
    tasks: int
    compute_seconds: float
    wall_seconds: float


class EarlierSweep(TypedDict):
    command: str
    config: StoredConfig
    versions: dict[str, str]
    git_commit: str | None
    started: str
    ended: str | None


@dataclass
class Manifest:
    """Describes the latest sweep into a folder. Each default also stands in for a missing key."""

    kind: RunKind = RunKind.SWEEP
    engine_version: int = 0
    state: State = "running"
    command: str = ""
    config: StoredConfig = field(default_factory=StoredConfig)
    planned_rows: int = 0
    rows_outside_grid: int = 0  # planned by earlier sweeps, and not asked for by this one
    versions: dict[str, str] = field(default_factory=dict)
    git_commit: str | None = None
    started: str = ""
    ended: str | None = None
    effort: dict[str, Effort] = field(default_factory=dict)  # by table
    earlier_sweeps: list[EarlierSweep] = field(default_factory=list)

    @property
    def expected_rows(self) -> int:
        """How many results the folder holds once this sweep is done."""
        return self.planned_rows + self.rows_outside_grid

    @property
    def audit_trials(self) -> int | None:
        """The setting with which the run's rows are audited, or None if no sweep asked for that."""
        audited = [one["config"] for one in self.history() if one["config"].get("audit")]
        return audited[-1].get("audit_trials") if audited else None

    @property
    def titles(self) -> dict[str, str]:
        """The title that each of the user's mechanisms had in its latest sweep."""
        given = (one["config"].get("titles", {}).items() for one in self.history())
        return {name: str(title) for some in given for name, title in some}

    @property
    def command_to_type(self) -> str:
        """The command for this platform's shell. Every platform stores it for a POSIX one."""
        try:
            return command_line(shlex.split(self.command)) + what_to_add(self.command)
        except ValueError:
            return self.command

    def history(self) -> list[EarlierSweep]:
        """Every sweep into the folder, this one last."""
        latest = EarlierSweep(
            command=self.command,
            config=self.config,
            versions=self.versions,
            git_commit=self.git_commit,
            started=self.started,
            ended=self.ended,
        )
        return [*self.earlier_sweeps, latest]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def write_manifest(run: Path, manifest: Manifest) -> None:
    whole = {"tool": "landalloc", "format_version": FORMAT_VERSION} | asdict(manifest)
    write_text(run / MANIFEST, json.dumps(whole, indent=2, ensure_ascii=False) + "\n")


def read_manifest(run: Path) -> Manifest:
    path = run / MANIFEST
    if not path.is_file():
        raise InputError(f"{run} is not a run: it has no {MANIFEST}; check the path")
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        raise InputError(f"cannot read {path}; restore it, or choose another folder") from None
    ours = isinstance(stored, dict) and stored.get("tool") == "landalloc"
    if not ours or not isinstance(stored.get("format_version"), int):
        raise InputError(f"{run} is not a landalloc run; choose another folder")
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(f"{run} was written by a newer landalloc; upgrade to open it")
    try:
        return _manifest_of(stored)
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}); restore it") from None


def _manifest_of(stored: dict[str, Any]) -> Manifest:
    manifest, earlier = Manifest(), stored.get("earlier_sweeps")
    # Earlier releases stored a cluster's settings as they were given.
    for sweep in (stored, *(earlier if isinstance(earlier, list) else ())):
        match sweep:
            case {"command": str(command), "config": dict(config)}:
                sweep["command"] = hidden_command(command)
                config |= {key: hidden_settings(config[key]) for key in config.keys() & {"cluster"}}
    for key in (one.name for one in fields(Manifest) if stored.get(one.name) is not None):
        default = getattr(manifest, key)
        expected = str if default is None or isinstance(default, str) else type(default)
        if not isinstance(stored[key], expected):
            raise ValueError(f"{key} has the wrong type")
        setattr(manifest, key, stored[key])
    # The first release wrote no kind. Only its searches had a budget.
    implied = RunKind.SEARCH if "budget" in manifest.config else RunKind.SWEEP
    manifest.kind = RunKind(stored.get("kind", implied))
    return manifest
