"""The `cluster` group's settings."""

import os
import re
from typing import Any, NamedTuple

from landalloc_core.errors import InputError, brief, unknown

from .compose import Flat
from .library import Library
from .settings import Check, optional, seconds, single, switch, whole

MAX_LOCAL_WORKERS = 512


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str | int) or not str(value).strip() or "\n" in str(value):
        raise InputError(f"{key} must be one line of text, not {brief(value)}")
    return str(value)


def _name(key: str, value: Any) -> str:
    """Ends up in a job script, unquoted."""
    if not re.fullmatch(r"[\w.,:@+-]+", _text(key, value)):
        raise InputError(f"{key} may hold letters, digits and . , : @ + - _, not {brief(value)}")
    return str(value)


def _lines(key: str, value: Any) -> list[str]:
    return [_text(key, line) for line in (value if isinstance(value, list) else [value])]


def _file(key: str, value: Any) -> str:
    if not os.path.isfile(_text(key, value)):
        raise InputError(f"{key}: there is no file {value}; check the path")
    return str(value)


def _memory(key: str, value: Any) -> str:
    if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", str(value)):
        raise InputError(f"{key} must be a size such as 8GB, not {brief(value)}")
    return str(value)


def walltime_seconds(walltime: object) -> int:
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", str(walltime))
    total = (
        sum(int(n or 0) * s for n, s in zip(match.groups(), (86400, 3600, 60, 1))) if match else 0
    )
    if total < 120:
        raise InputError(
            f"cluster.walltime must be 2 minutes or more, as HH:MM:SS (quoted in a file), "
            f"not {brief(walltime)}"
        )
    return total


def _walltime(key: str, value: Any) -> str:
    walltime_seconds(value)
    return str(value)


KINDS: dict[str, dict[str, Check]] = {
    "local": {"workers": optional(whole(1, MAX_LOCAL_WORKERS))},
    "inline": {"debug": switch},
    "remote": {
        "address": optional(_text),
        "scheduler_file": optional(_text),
        **dict.fromkeys(("tls_ca", "tls_cert", "tls_key"), optional(_file)),
        "wait": seconds,
    },
    "slurm": {
        **dict.fromkeys(("queue", "account", "interface", "host"), optional(_name)),
        "jobs": whole(1, 10_000),
        "cores": whole(1, 1024),
        "memory": _memory,
        "walltime": _walltime,
        "python": optional(_text),
        "directives": _lines,
        "prologue": _lines,
        "tls": switch,
        "wait": seconds,
    },
}


class ClusterSpec(NamedTuple):
    kind: str
    params: dict[str, Any]

    @property
    def workers(self) -> int:
        """How many it will have, as far as that is known beforehand."""
        if self.kind != "local":
            return self.params.get("jobs", 1) * self.params.get("cores", 1)
        if self.params["workers"]:
            return self.params["workers"]
        from dask.system import CPU_COUNT  # respects affinity and cgroup limits

        return CPU_COUNT or os.cpu_count() or 1


def cluster_spec(settings: Flat, library: Library) -> ClusterSpec:
    name = single("cluster", settings["cluster"])
    params = library.option("cluster", name)
    kind = params.pop("kind", name)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"cluster/{name}.yaml needs the key kind: one of {', '.join(KINDS)}")
    checks = KINDS[kind]
    if kind != name:
        params = library.option("cluster", kind) | params
    params |= {key.partition(".")[2]: value for key, value in settings.items() if "." in key}
    for key in params.keys() - checks.keys():
        owners = [other for other, keys in KINDS.items() if key in keys]
        if owners:
            raise InputError(f"cluster.{key} belongs to cluster={owners[0]}, not cluster={name}")
        raise unknown("key", f"cluster.{key}", [f"cluster.{k}" for k in checks] or ["cluster"])
    params = {key: ok(f"cluster.{key}", params.get(key)) for key, ok in checks.items()}
    if kind == "remote":
        if bool(params["address"]) == bool(params["scheduler_file"]):
            raise InputError(
                "cluster=remote needs either cluster.address=tcp://HOST:8786 or "
                "cluster.scheduler_file=PATH"
            )
        if len({bool(params[key]) for key in ("tls_ca", "tls_cert")}) > 1 or (
            params["tls_key"] and not params["tls_ca"]
        ):
            raise InputError("TLS needs both cluster.tls_ca and cluster.tls_cert; add the other")
    return ClusterSpec(kind, params)
