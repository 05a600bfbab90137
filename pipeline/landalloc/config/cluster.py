"""The `cluster` group's settings."""

import os
from typing import Any, NamedTuple

from landalloc_core.errors import InputError, unknown

from .compose import Flat
from .library import Library
from .settings import Check, optional, single, whole

MAX_LOCAL_WORKERS = 512
KINDS: dict[str, dict[str, Check]] = {
    "local": {"workers": optional(whole(1, MAX_LOCAL_WORKERS))},
    "inline": {},
}


class ClusterSpec(NamedTuple):
    kind: str
    params: dict[str, Any]

    @property
    def workers(self) -> int:
        """How many it will have, as far as that is known beforehand."""
        if self.kind != "local":
            return self.params.get("workers") or 1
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
    return ClusterSpec(kind, {k: ok(f"cluster.{k}", params.get(k)) for k, ok in checks.items()})
