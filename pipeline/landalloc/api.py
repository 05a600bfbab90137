"""The public functions. They import late, because the command's start-up passes through here."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd
    from distributed import Client
    from matplotlib.figure import Figure

    from landalloc_core import Allocation, Instance


def sweep(
    *overrides: str | Sequence[str] | Mapping[str, Any],
    out: str | Path | None = None,
    config_dir: str | Path | None = None,
    client: "Client | None" = None,
    report: bool = True,
    quiet: bool = False,
    config_name: str | None = None,
    mechanisms: Iterable[Callable[..., Any]] = (),
    metrics: Iterable[Callable[..., Any]] = (),
) -> Path | str:
    """Run or resume a sweep, as `landalloc sweep` does.

    Parameters
    ----------
    *overrides : str, list of str or mapping
        Hydra overrides, one to a string, such as ``"n=20,35"``. See docs/sweeps.md. Or a mapping
        of the same keys to values, such as ``{"n": [20, 35], "valuation.p": 0.3}``. There a list,
        range or array is an axis, and text is one value, whatever it holds.
    out : str or Path, optional
        The run's folder, or a URL such as ``"s3://bucket/run"``. An earlier run there is resumed.
        The default is the config's ``hydra.run.dir``, or else a new folder in outputs/.
    config_dir : str or Path, optional
        A folder of your own configs and code, laid out like conf/.
    client : distributed.Client, optional
        Send the work to this Dask cluster, which is left running. ``cluster.wait`` says how
        many seconds it may have no workers; the default is 60.
    report : bool
        Whether to write the tables, figures and report.html as well as the rows.
    quiet : bool
        Whether to print neither progress nor the table.
    config_name : str, optional
        A file in `config_dir` to read in place of its config.yaml.
    mechanisms : iterable of callable
        Your own mechanisms, from a notebook or a script. Overrides know each by its name, and its
        arguments with defaults as parameters. Unless an override or a config chooses the
        mechanisms, these are run. See docs/plugins.md.
    metrics : iterable of callable
        Your own metrics, which are known and chosen in the same way. See docs/metrics.md.

    Returns
    -------
    Path or str
        The run's folder as a Path, or its URL as a str. `load` and the others take either. If
        some rows failed, a warning says so.

    Raises
    ------
    landalloc_core.InputError
        If a setting is wrong. Nothing has been computed then.
    RunError
        If the run cannot go on. The same call resumes it.

    Examples
    --------
    >>> import landalloc
    >>> grid = {"graph": "path", "n": 6, "phi": [0.5, 2], "instances": 3}
    >>> run = landalloc.sweep(grid, "cluster=inline", out="demo", report=False, quiet=True)
    >>> (run / "manifest.json").is_file()
    True
    """
    from .config.hydra.arguments import as_overrides
    from .config.hydra.drafts import Request
    from .config.hydra.out_folder import with_out
    from .execution.clusters.leftovers import ctrl_c_kept
    from .model.live_functions import MODULE
    from .report.build import build_report
    from .storage.bucket.mirror import destination
    from .storage.notices import say
    from .storage.run_folder import new_folder
    from .storage.urls import local_path, run_place
    from .sweeps.plan import plan_with_functions
    from .sweeps.run import run_sweep

    configs = None if config_dir is None else local_path(config_dir)
    words = as_overrides(overrides)
    request = Request(
        words, config_name=config_name, has_out=out is not None, has_client=bool(client)
    )
    planned = plan_with_functions(request, configs, {"mechanism": mechanisms, "metric": metrics})
    for note in () if quiet else planned.notes:
        say(f"note: {note}")
    run = (planned.place or new_folder()) if out is None else run_place(out)
    if not hasattr(planned.cluster, "wait"):  # Without the client, the command would refuse it.
        words = [word for word in words if not word.lstrip("+").startswith("cluster.wait=")]
    command = with_out(["landalloc", "sweep", *words], run)
    command += [] if config_dir is None else ["--config-dir", str(config_dir)]
    command += [] if config_name is None else ["--config-name", config_name]
    parts = [*(part for _, part in planned.grid.axes.components()), *planned.config.options.metrics]
    live = {part.code.digest for part in parts if part.code and MODULE in part.code.files}
    if live:  # No command could name these functions, but the run keeps their code.
        command = ["landalloc", "sweep", "--like", str(run), "--out", str(run)]
    with ctrl_c_kept(), destination(run) as (folder, when_repaired):
        failed = run_sweep(planned, folder, command, client, quiet, when_repaired=when_repaired)
        screen = build_report(folder, configs, live) if report else None
    if screen and not quiet:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # It may lack φ.
        print(screen.encode(encoding, "replace").decode(encoding))
    if failed:
        warnings.warn(f"{planned.failures(failed)}; see the column reason in {run}", stacklevel=2)
    return run


def query(sql: str, *runs: str | Path) -> "pd.DataFrame":
    """Answer a question in SQL about some runs, as `landalloc query` does.

    Parameters
    ----------
    sql : str
        One SELECT in DuckDB's dialect, over the views results, trials, claims and summary.
    *runs : str or Path
        The folders or URLs of the runs. The default is the latest run.

    Returns
    -------
    pandas.DataFrame
        The answer.

    Examples
    --------
    >>> import landalloc
    >>> grid = "graph=path", "n=6", "phi=2", "instances=3", "cluster=inline"
    >>> run = landalloc.sweep(*grid, report=False, quiet=True)
    >>> landalloc.query("select distinct mechanism, verdict from results order by 1", run)
            mechanism verdict
    0  ff_ct_rsd_star   holds
    1  on_ca_rsd_star   holds
    """
    from .report.query.sql import answer
    from .storage.bucket.snapshot import all_readable
    from .storage.run_folder import find_runs
    from .storage.urls import run_place

    places = find_runs([*map(run_place, runs)])
    with all_readable(places, sql) as folders, answer(sql, folders, _warn) as rows:
        return rows.read_all().to_pandas()


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


def load(*runs: str | Path, table: str = "results") -> "pd.DataFrame":
    """Read a whole table of some runs into memory.

    Parameters
    ----------
    *runs : str or Path
        The folders or URLs of the runs. The default is the latest run.
    table : {"results", "trials", "metrics", "claims", "summary"}
        Which table. docs/results.md describes their columns.

    Returns
    -------
    pandas.DataFrame
        Its rows, with a column `run` that names each one's folder or URL. The results have a column
        for each metric.

    Examples
    --------
    >>> import landalloc
    >>> grid = "graph=path", "n=6", "phi=2", "instances=3", "cluster=inline"
    >>> run = landalloc.sweep(*grid, report=False, quiet=True)
    >>> landalloc.load(run).groupby("mechanism").size().to_dict()
    {'ff_ct_rsd_star': 3, 'on_ca_rsd_star': 3}
    """
    from landalloc_core.errors import unknown

    from .report.query.sql import VIEWS

    if table not in VIEWS:
        raise unknown("table", table, VIEWS)
    return query(f"from {table}", *runs)


def load_dask(*runs: str | Path, table: str = "results") -> "dd.DataFrame":
    """Open a stored table of some runs lazily, for rows that do not fit in memory.

    Parameters
    ----------
    *runs : str or Path
        The folders or URLs of the runs. The default is the latest run.
    table : {"results", "trials", "metrics", "claims"}
        Which table. docs/results.md describes their columns.

    Returns
    -------
    dask.dataframe.DataFrame
        Its rows, one partition to a file, with a column `run` that names each one's folder or URL.
        Workers read a URL themselves, so they need the extra `s3` and a key of their own.

    Examples
    --------
    >>> import landalloc
    >>> grid = "graph=path", "n=6", "phi=2", "instances=3", "cluster=inline"
    >>> run = landalloc.sweep(*grid, report=False, quiet=True)
    >>> int(landalloc.load_dask(run).trials.sum().compute())
    12000
    """
    from landalloc_core.errors import unknown

    from .report.query.lazy import lazy_frame
    from .storage.run_folder import find_runs
    from .storage.schema import SCHEMAS
    from .storage.urls import run_place

    if table not in SCHEMAS:
        raise unknown("table", table, SCHEMAS)
    return lazy_frame(find_runs([*map(run_place, runs)]), table, _warn)


def draw_map(
    instance: "Instance", plots: "Allocation | Sequence[int] | None" = None, title: str = ""
) -> "Figure":
    """Draw an instance's map, and an allocation on it.

    Parameters
    ----------
    instance : landalloc_core.Instance
        Its plots are drawn by their shapes or coordinates. Without either they are laid out so that
        neighbours are close, or on a circle if there are more than 300.
    plots : sequence of int or Allocation, optional
        Agent i lives on plots[i]. Each plot is then shaded by its owner's value for it, and friends
        are linked. Owners are written below the plots' own names, or in a key if they do not fit.
        Past 120 plots only those with an owner are named, and past 120 of those none is.
    title : str, optional
        The text above the map.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it as a cell's value, and its `savefig` writes a file.

    Raises
    ------
    landalloc_core.InputError
        If `plots` does not give each agent a plot of her own.

    Examples
    --------
    >>> import landalloc
    >>> import landalloc_core as la
    >>> village = la.generate(12, "village", seed=1)
    >>> figure = landalloc.draw_map(village, la.optimum(village), title="The optimum")
    >>> figure.savefig("optimum.png")
    >>> figure.get_suptitle()
    'The optimum'
    """
    from landalloc_core import InputError, Instance
    from landalloc_core.errors import brief
    from landalloc_core.instance import checked_plots

    from .render.maps import map_figure

    if not isinstance(instance, Instance):
        raise InputError(
            f"draw_map takes an Instance first, not {brief(instance)}; "
            "landalloc_core.read_instance reads one from a file"
        )
    homes = None if plots is None else checked_plots(instance, plots).tolist()
    return map_figure(instance, homes, title)


def plot(
    *runs: str | Path,
    x: str = "phi",
    y: str | None = None,
    series: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    intervals: bool = True,
    bounds: bool = True,
    logx: bool | None = None,
    logy: bool = False,
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    width: float | str | None = None,
    height: float | str | None = None,
    output: str | Path | Sequence[str | Path] | None = None,
) -> "Figure":
    """Draw the mean of any column against any setting, as `landalloc plot` does.

    Settings that have no role are pooled, and the figure says so. Mechanisms never are: if they or
    their parameters have no role, they join the series.

    Parameters
    ----------
    *runs : str or Path
        The folders or URLs of the runs. The default is the latest run.
    x : str
        A setting, by the name under which it was swept, such as ``"mechanism.hope"``.
    y : str, optional
        A numeric column of the results, a metric, or ``"worst_ratio"``. The default is the last for
        a worst-case search, and ``"ratio"`` otherwise.
    series, panels : str or sequence of str, optional
        The settings of which each value gets a line, and a panel. The series default to mechanisms.
    where : str, sequence of str, or mapping, optional
        Filters that every row must pass: ``"graph=path,grid"``, a condition in SQL, or
        ``{"graph": ["path", "grid"]}``.
    intervals, bounds : bool
        Whether to draw the 95% intervals, and the floors if y is a ratio.
    logx : bool, optional
        Whether x is logarithmic. By default it is if its values span a factor of 15.
    logy : bool
        Whether y is logarithmic.
    xlabel, ylabel, title : str, optional
        Text for the axes and for the top. It is never read as TeX.
    labels : mapping, optional
        Titles for mechanisms, by their names.
    width, height : float or str, optional
        In inches, or as ``"8.5cm"`` or ``"240pt"``. A width may be ``"column"`` (3.3 inches) or
        ``"page"`` (6.9).
    output : str, Path or sequence of them, optional
        Files to write, ending in .pdf, .svg, .png or .csv. Unless one is a .csv, the plotted
        numbers go into a .csv beside the first.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` embeds TrueType fonts, whatever your matplotlib settings are.

    Examples
    --------
    >>> import landalloc
    >>> grid = "graph=path,star", "n=6", "phi=2,4", "instances=3", "cluster=inline"
    >>> run = landalloc.sweep(*grid, report=False, quiet=True)
    >>> figure = landalloc.plot(run, x="phi", panels="graph", width="page", output="ratios.pdf")
    >>> [panel.get_title() for panel in figure.axes]
    ['path', 'star']
    """
    from .report.chosen_figure import Choice, chosen_figure, files_for, inches, save
    from .report.figures.curves import Appearance
    from .storage.urls import local_path, run_place

    def listed(given: Any) -> list[Any]:
        return [] if given is None else [given] if isinstance(given, str | Path) else list(given)

    def settings(given: str | Sequence[str] | None) -> list[str]:
        return [name.strip() for names in listed(given) for name in str(names).split(",")]

    filters = list(where.items()) if isinstance(where, Mapping) else listed(where)
    choice = Choice(x, y, settings(series), settings(panels), filters, labels or {})
    sizes = inches("width", width), inches("height", height)
    how = Appearance(intervals, bounds, logx, logy, xlabel, ylabel, title, *sizes)
    files = files_for([*map(local_path, listed(output))])
    drawn = chosen_figure([*map(run_place, runs)], choice, how, _warn)
    for path in files:
        save(drawn, path)
    return drawn.figure
