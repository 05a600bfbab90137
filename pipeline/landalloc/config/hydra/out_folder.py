"""Which of --out, hydra.run.dir and hydra.sweep.dir names the run's folder."""

from collections.abc import Sequence

from landalloc_core.errors import InputError

from ...storage.urls import Place
from .drafts import Drafts, Request
from .hydra_keys import FOLDER_KEYS, MODE


def folder_key(drafts: Drafts, request: Request) -> tuple[str | None, list[str]]:
    """The Hydra key that names the run's folder, if any, and a note on each key passed over."""
    flat = drafts.grids[0].flat
    keys = [key for key in FOLDER_KEYS if flat.get(key) is not None]
    typed = [key for key in keys if key in drafts.overridden]
    if request.has_out:
        if typed:
            raise InputError(f"--out and {typed[0]} both name the run's folder; keep one")
        return None, [f"--out takes the place of {key}" for key in keys]
    if not keys:
        return None, []
    is_multirun = request.multirun or str(flat.get(MODE)).upper() == "MULTIRUN"
    winner = (typed or keys)[-1 if is_multirun else 0]
    reason = "" if len(typed) == 1 else f", as in Hydra {'with' if is_multirun else 'without'} -m"
    return winner, [f"{winner} takes the place of {key}{reason}" for key in keys if key != winner]


def with_out(command: Sequence[str], place: Place) -> list[str]:
    """The command with --out in place of its folder keys.

    Run again later, a key with `${now:...}` would name another folder.
    """
    kept = [word for word in command if word.lstrip("+").partition("=")[0] not in FOLDER_KEYS]
    is_flag_like = str(place).startswith("-")
    return [*kept, *([f"--out={place}"] if is_flag_like else ["--out", str(place)])]
