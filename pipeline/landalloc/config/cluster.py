"""The settings of each kind of cluster, each with its check. conf/cluster explains them."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, get_args

from landalloc_core.errors import InputError, brief, unknown

from .hydra.overrides import decoded
from .library import Library
from .settings import Check, Flat, optional, seconds, switch, whole

MAX_LOCAL_WORKERS = 512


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


ClusterSpec = Local | Inline | Remote | Slurm
KINDS: dict[str, type[ClusterSpec]] = {
    "local": Local,
    "inline": Inline,
    "remote": Remote,
    "slurm": Slurm,
}


def kind_of(spec: ClusterSpec) -> str:
    return type(spec).__name__.lower()


def _checks(kind: str) -> dict[str, Check]:
    return {key.name: get_args(key.type)[1] for key in fields(KINDS[kind])}


def cluster_defaults(name: Any, library: Library) -> Flat:
    """The settings in a cluster's file, laid over the defaults of its kind."""
    params = library.option("cluster", name)
    kind = params.setdefault("kind", name)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"cluster/{name}.yaml needs the key kind: one of {', '.join(KINDS)}")
    if kind != name:
        params = library.option("cluster", kind) | params
    if library.files("cluster")[kind].parents[1] != library.folders[-1]:
        params = Library().option("cluster", kind) | params  # the user's copy may predate a key
    return params


def cluster_spec(settings: Flat, interpolated: Collection[str], library: Library) -> ClusterSpec:
    """Check a cluster's settings, and return them as the dataclass of its kind.

    `settings` holds the cluster's name and every one of its settings.
    """
    params = dict(settings)
    name = params.pop("name")
    kind = cluster_defaults(name, library)["kind"]
    checks = _checks(kind)
    if params.pop("kind") != kind:
        raise InputError("cluster.kind belongs in a cluster's file; write cluster=NAME")
    for key in params.keys() - checks.keys():
        owners = [other for other in KINDS if key in _checks(other)]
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

    return KINDS[kind](**{key: checked(key) for key in checks})
