"""Hydra's own settings: those that a sweep follows, and our equivalents for the rest."""

from typing import Any

from landalloc_core.errors import InputError

from ..settings import Flat

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
PARAMS = "hydra.sweeper.params"
MODE = "hydra.mode"
_TRUE_ANYWAY: dict[str, tuple[Any, ...]] = {
    "hydra.job.chdir": (False, None),
    "hydra.output_subdir": (None,),
    "hydra.verbose": (False,),
    "hydra/launcher": ("basic",),
    "hydra/sweeper": ("basic",),
    "hydra/job_logging": ("default", "disabled", "none"),
    "hydra/hydra_logging": ("default", "disabled", "none"),
}
"""These values are accepted, because they ask for what a sweep does in any case."""
_EQUIVALENTS = {
    "launcher": "Dask runs the work, so write cluster=local, cluster=slurm or cluster=remote",
    "sweeper": f"list each axis, as in n=20,35 or under {PARAMS}, or use landalloc worst-case",
    "searchpath": "name your folder with --config-dir",
    "sweep": "all rows share one folder, so set only hydra.sweep.dir or --out",
    "run": "name the folder with hydra.run.dir or --out",
    "output": "the config is kept in manifest.json, in the folder that --out names",
    "job.chdir": "a sweep never changes directory, so name its folder with --out",
    "job.env": "export the variables first, or use cluster.prologue on SLURM",
    "job.name": "a run is known by its folder, so name that with --out",
    "job_logging": "progress goes to standard error, so redirect that",
    "hydra_logging": "progress goes to standard error, so redirect that",
    "verbose": "use --cfg job to see the config, or cluster=inline cluster.debug=true to debug",
}
_SUPPORTED = f"remove it, as a sweep follows only {', '.join(FOLDER_KEYS)} and {PARAMS}"


def hydra_settings(key: str, value: Any) -> Flat:
    """The settings under this key that a sweep follows, with dotted keys."""
    if isinstance(value, dict) and not key.startswith(f"{PARAMS}."):
        nested = (hydra_settings(f"{key}.{name}", one) for name, one in value.items())
        return {name: one for settings in nested for name, one in settings.items()}
    if key.startswith(f"{PARAMS}."):
        return {f"{PARAMS}.{key.removeprefix(f'{PARAMS}.').lstrip('+')}": value}
    if key == MODE and str(value).upper() not in ("RUN", "MULTIRUN", "NONE"):
        raise InputError(f"{MODE} must be RUN or MULTIRUN; correct it, or leave it out")
    if key == PARAMS and value is not None:
        raise InputError(f"{PARAMS} must hold keys and values, as in n: 20,35")
    if key in (*FOLDER_KEYS, MODE, PARAMS):
        return {key: value}
    if value in _TRUE_ANYWAY.get(key, ()) or (key == "hydra" and value is None):
        return {}
    fixes = (fix for start, fix in _EQUIVALENTS.items() if key[len("hydra.") :].startswith(start))
    raise InputError(f"{key} is not supported; {next(fixes, _SUPPORTED)}")
