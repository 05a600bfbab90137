"""The settings of each kind of cluster, each with its check. conf/cluster explains them."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, ClassVar

from landalloc_core.errors import InputError, brief, unknown

from ..storage.secrets import HIDDEN, secrets_in
from .hydra.overrides import decoded
from .library import Library
from .settings import Check, Flat, optional, seconds, switch, whole

MAX_LOCAL_WORKERS = 512
_NAME = "_name_"
"""Holds a class's argument `name`, since that key says which cluster is chosen."""


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str | int) or not str(value).strip() or "\n" in str(value):
        raise InputError(f"{key} must be one line of text, not {brief(value)}")
    return str(value)


def _names(key: str, value: Any) -> str:
    """Check one name or several, and join them with commas. They go into a job script unquoted."""
    text = ",".join(_lines(key, value))
    if not re.fullmatch(r"[\w.,:@+-]+", text):
        raise InputError(f"{key} may hold letters, digits and . , : @ + - _, not {brief(value)}")
    return text


def _path(key: str, value: Any) -> str:
    return os.path.expanduser(_text(key, value))


def _lines(key: str, value: Any) -> list[str]:
    return [_text(key, line) for line in (value if isinstance(value, list) else [value])]


def _file(key: str, value: Any) -> str:
    if not os.path.isfile(_path(key, value)):
        raise InputError(f"{key}: there is no file {value}; check the path")
    return _path(key, value)


def memory_bytes(size: object) -> int:
    """Convert a size to bytes.

    8G and 8000 count in GiB and MiB, as in SLURM. 8GB is decimal, as in Dask.
    """
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])(i?B)?)?", str(size), re.IGNORECASE)
    total = 0.0
    if match:
        step = 1000 if (match[3] or "").upper() == "B" else 1024
        total = float(match[1]) * step ** (1 + "KMGT".index((match[2] or "M").upper()))
    if total < 10**6:
        raise InputError(
            f"cluster.memory must be a size such as 8G, 8000M or 8GB, not {brief(size)}"
        )
    return int(total)


def _memory(key: str, value: Any) -> str:
    memory_bytes(value)
    return str(value)


def walltime_seconds(walltime: object) -> int:
    """Convert any of sbatch's forms to seconds: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S."""
    if isinstance(walltime, int):  # YAML reads an unquoted 1:00:00 as the number 3600
        raise InputError('cluster.walltime must be quoted in a file, as in walltime: "01:00:00"')
    total = 0
    if match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(walltime)):
        numbers = [int(number) for number in match[2].split(":")]
        units = (3600, 60, 1) if match[1] or len(numbers) == 3 else (60, 1)
        total = int(match[1] or 0) * 86400 + sum(n * unit for n, unit in zip(numbers, units))
    if total < 120:
        raise InputError(
            "cluster.walltime must be 2 minutes or more, as HH:MM:SS or D-HH:MM:SS, "
            f"not {brief(walltime)}"
        )
    return total


def _walltime(key: str, value: Any) -> str:
    walltime_seconds(value)
    return str(value)


@dataclass(frozen=True)
class Local:
    workers: Annotated[int | None, optional(whole(1, MAX_LOCAL_WORKERS))]
    dashboard: Annotated[bool, switch]

    @property
    def threads(self) -> int:
        from dask.system import CPU_COUNT  # respects affinity and cgroup limits

        return self.workers or CPU_COUNT or os.cpu_count() or 1


@dataclass(frozen=True)
class Inline:
    debug: Annotated[bool, switch]
    threads: ClassVar[int] = 1


@dataclass(frozen=True)
class Remote:
    address: Annotated[str | None, optional(_text)]
    scheduler_file: Annotated[str | None, optional(_path)]
    tls_ca: Annotated[str | None, optional(_file)]
    tls_cert: Annotated[str | None, optional(_file)]
    tls_key: Annotated[str | None, optional(_file)]
    wait: Annotated[float, seconds]
    threads: ClassVar[int] = 1  # as far as is known before connecting

    def __post_init__(self) -> None:
        if bool(self.address) == bool(self.scheduler_file):
            raise InputError(
                "cluster=remote needs either cluster.address=tcp://HOST:8786 or "
                "cluster.scheduler_file=PATH"
            )
        if bool(self.tls_ca) != bool(self.tls_cert) or (self.tls_key and not self.tls_ca):
            raise InputError("TLS needs both cluster.tls_ca and cluster.tls_cert; add the other")


@dataclass(frozen=True)
class Slurm:
    queue: Annotated[str | None, optional(_names)]
    account: Annotated[str | None, optional(_names)]
    interface: Annotated[str | None, optional(_names)]
    host: Annotated[str | None, optional(_names)]
    jobs: Annotated[int, whole(1, 10_000)]
    cores: Annotated[int, whole(1, 1024)]
    memory: Annotated[str, _memory]
    walltime: Annotated[str, _walltime]
    python: Annotated[str | None, optional(_path)]
    directives: Annotated[list[str], _lines]
    prologue: Annotated[list[str], _lines]
    tls: Annotated[bool, switch]
    dashboard: Annotated[bool, switch]
    wait: Annotated[float, seconds]

    @property
    def threads(self) -> int:
        return self.jobs * self.cores

    @property
    def secrets(self) -> list[str]:
        return list(secrets_in(vars(self)))


@dataclass(frozen=True)
class Generic:
    """A cluster of any Dask class. Nothing of it is imported until there are rows to compute."""

    target: str
    arguments: Flat = field(repr=False)
    folder: Path  # may hold the user's own file with the target
    max_workers: Annotated[int | None, optional(whole(1, 10_000))]
    wait: Annotated[float, seconds]

    @property
    def cores(self) -> int:
        """A guess at a worker's threads, which serves until one has joined."""
        given = map(self.arguments.get, ("cores", "worker_cores", "threads_per_worker"))
        return next((one for one in given if isinstance(one, int) and one > 0), 1)

    @property
    def threads(self) -> int:
        return (self.max_workers or 1) * self.cores

    @property
    def secrets(self) -> list[str]:
        return list(secrets_in(self.arguments))


ClusterSpec = Local | Inline | Remote | Slurm | Generic
KINDS: dict[str, type[ClusterSpec]] = {
    "local": Local,
    "inline": Inline,
    "remote": Remote,
    "slurm": Slurm,
}


def kind_of(spec: ClusterSpec) -> str:
    return type(spec).__name__.lower()


def settings_of(spec: ClusterSpec) -> Flat:
    """Return the settings under the keys that a config gives them."""
    if not isinstance(spec, Generic):
        return dict(vars(spec))
    arguments = {_NAME if key == "name" else key: one for key, one in spec.arguments.items()}
    return {"_target_": spec.target, "max_workers": spec.max_workers, "wait": spec.wait} | arguments


def _checks(kind: type[ClusterSpec]) -> dict[str, Check]:
    annotated = ((key.name, getattr(key.type, "__metadata__", None)) for key in fields(kind))
    return {name: checks[0] for name, checks in annotated if checks}


def _laid_over(lower: Any, upper: Any) -> Any:
    if not (isinstance(lower, dict) and isinstance(upper, dict)):
        return upper
    return lower | {key: _laid_over(lower.get(key), one) for key, one in upper.items()}


def cluster_settings(name: Any, given: Flat, library: Library) -> Flat:
    """The `given` settings, laid over those in the cluster's file and the defaults of its kind."""
    params, ours = library.option("cluster", name), Library()
    if "_target_" in given and name == "local":  # A config may name a class without a file.
        params = {"_target_": given["_target_"]}
    kind = params.setdefault("kind", "generic" if "_target_" in params else name)
    if kind not in (*ours.names("cluster"), "generic" if "_target_" in params else "local"):
        raise InputError(
            f"cluster/{name}.yaml needs a Dask cluster class as _target_, or the key kind: one of "
            f"{', '.join(ours.names('cluster'))}"
        )
    if given.get("kind", kind) != kind:
        raise InputError("cluster.kind belongs in a cluster's file; write cluster=NAME")
    if kind != "generic":
        params = _laid_over(library.option("cluster", kind), params)
        if library.files("cluster")[kind].parents[1] != library.folders[-1]:
            # The user's copy may predate a key.
            params = _laid_over(ours.option("cluster", kind), params)
    if kind not in KINDS:
        params = params | {"wait": params.get("wait", 3600)}
    for key, value in given.items():
        top, *inner = key.split(".")
        for part in reversed(inner):
            value = {part: value}
        params = _laid_over(params, {top: value})
    if kind not in KINDS and "name" in params:
        params[_NAME] = params["name"]
    return params | {"name": name}


def cluster_spec(settings: Flat, interpolated: Collection[str], library: Library) -> ClusterSpec:
    """Check a cluster's settings, and return them as the dataclass of its kind.

    `settings` holds the cluster's name and every one of its settings.
    """
    params = dict(settings)
    name, kind = params.pop("name"), params.pop("kind")
    checks = _checks(KINDS.get(kind, Generic))
    for key in params.keys() - checks.keys() if kind in KINDS else ():
        owners = [other for other in KINDS if key in _checks(KINDS[other])]
        if (kind, key) == ("remote", "dashboard"):
            raise InputError(
                "a running scheduler serves its own dashboard; remove cluster.dashboard"
            )
        if owners:
            raise InputError(f"cluster.{key} belongs to cluster={owners[0]}, not cluster={name}")
        raise unknown("key", f"cluster.{key}", [f"cluster.{k}" for k in checks])

    def checked(key: str) -> Any:
        try:
            return checks[key](f"cluster.{key}", params.get(key))
        except InputError:
            if key not in interpolated:
                raise
        # A value from the environment is text, and may need decoding. It was tried as text first,
        # so that the account 007 does not become 7.
        return checks[key](f"cluster.{key}", decoded(params[key]))

    values = {key: checked(key) for key in checks}
    if kind in KINDS:
        return KINDS[kind](**values)
    for key in ("max_workers", *params):
        if params.get(key, HIDDEN) == HIDDEN:
            raise InputError(f"cluster={name} leaves {key} to you; add cluster.{key}=VALUE")
    target = params.pop("_target_")
    if not re.fullmatch(r"\w+(\.\w+)+", str(target)):
        raise InputError(f"cluster._target_ must be module.Class, not {brief(target)}")
    arguments = {"name" if k == _NAME else k: one for k, one in params.items() if k not in checks}
    return Generic(target, arguments, library.folders[0], **values)
