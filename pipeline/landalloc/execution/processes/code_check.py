"""Whether the code that this computing process has loaded is the code that the client has."""

import sys

from ...model.installed import Sources, sources_of, unpacked_sources
from ...storage.provenance import code_digest
from ...tasks.watchdog import Watchdog


class CodeCheck:
    """Knows what this process imported, whatever has become of the files since.

    A package's files are hashed before it is imported, and again after. Only the modules that were
    imported must match, so a worker may lack a package's tests or scripts.
    """

    def __init__(self) -> None:
        self._digest = code_digest()
        self._held: dict[str, Sources] = {}  # by package
        self._imported: set[str] = set()
        self._is_fresh = True

    def complaint(self, watchdog: Watchdog, digest: str, packed: bytes) -> str | None:
        """Say how this process differs from the client. Ask before a task, and again after it."""
        was_fresh, self._is_fresh = self._is_fresh, False
        if digest != self._digest:
            return "has had its landalloc changed on disk; restart the worker and this sweep"
        for package, wanted in unpacked_sources(packed).items():
            if package not in self._held:
                is_too_late = package in sys.modules and not was_fresh
                self._held[package] = {} if is_too_late else sources_of(package)
            held = self._held[package]
            used = {name for name in (*held, *wanted) if name in sys.modules}
            if new := used - self._imported:
                now = sources_of(package)
                held |= {name: "unknown" for name in new if now.get(name) != held.get(name)}
                self._imported |= new
            # A module that raised, hung or crashed is not among the imported ones.
            used |= held.keys() & (wanted.keys() if watchdog.is_untraced else watchdog.raised_in)
            if other := [name for name in sorted(used) if held.get(name) != wanted.get(name)]:
                return f"has a different {other[0]} from this sweep's; install the same on both"
        if watchdog.unloadable:
            return f"cannot load your code ({watchdog.unloadable}); install there what it needs"
        return None
