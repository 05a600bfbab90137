"""Dask's dashboard, for the schedulers that we start. It only ever listens on loopback."""

import getpass
import socket
import sys
from typing import Any

from landalloc_core.errors import import_extra

LOOPBACK = "127.0.0.1"


def http_options(dashboard: bool) -> dict[str, Any]:
    """The options that keep a scheduler's or a worker's HTTP server on loopback.

    Dask serves HTTP even without a dashboard, and by default on every interface.
    """
    if dashboard:
        import_extra("bokeh", "dashboard")
    return {"dashboard": dashboard, "dashboard_address": f"{LOOPBACK}:0"}


def announce_dashboard(cluster: Any) -> None:
    port = cluster.scheduler.http_server.port
    print(
        f"Dashboard: http://{LOOPBACK}:{port}/status\n"
        "To open that from another machine, first run there:\n"
        f"  ssh -N -L {port}:{LOOPBACK}:{port} {getpass.getuser()}@{socket.gethostname()}",
        file=sys.stderr,
    )
