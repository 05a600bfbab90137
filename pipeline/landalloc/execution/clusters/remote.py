"""Joining a scheduler that is already running."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from landalloc_core import InputError

from ...config.cluster import Remote
from .link import dask_version_at, other_dasks

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 10


def remote_client(spec: Remote) -> "Client":
    from distributed import Client, Security

    address, file = spec.address, spec.scheduler_file
    if file:
        try:
            address = json.loads(Path(file).read_text())["address"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"cannot read a scheduler's address from {file}; check that it is running"
            ) from None
    security = None
    if spec.tls_ca:
        security = Security(
            tls_ca_file=spec.tls_ca,
            tls_client_cert=spec.tls_cert,
            tls_client_key=spec.tls_key,
            require_encryption=True,
        )
    elif str(address).startswith("tls://"):
        raise InputError(f"{address} needs cluster.tls_ca, cluster.tls_cert and cluster.tls_key")
    timeout, mismatch = min(spec.wait, _SECONDS_TO_CONNECT), None
    try:
        return Client(address, timeout=timeout, security=security, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        if not isinstance(error, OSError):  # It was reached, and may have misunderstood us.
            with suppress(OSError, ValueError, TypeError, KeyError, RuntimeError):
                theirs = dask_version_at(str(address), security or Security())
                mismatch = other_dasks({f"the scheduler at {address}": theirs})
        if mismatch:
            raise InputError(mismatch) from None
        cause = " ".join(str(error.__cause__ or error).split())[-120:]
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({cause}); "
            "check the address and TLS files, and that it is running"
        ) from None
