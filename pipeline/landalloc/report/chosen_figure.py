"""One figure with the axes, series, panels and filters that the user chose."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from landalloc_core.errors import InputError, brief, unknown
from landalloc_core.formats import write_bytes

from ..model.specs import SEARCHED
from ..render.names import swept_name
from ..render.style import default_style
from ..render.table import Table
from ..render.text import counted
from ..storage.bucket.snapshot import all_readable
from ..storage.run_folder import find_runs, refuse_writing_into_runs
from ..storage.sql_text import quoted
from ..storage.urls import Place
from ..storage.views import Connection, Filter
from .figures.canvas import missing_letters
from .figures.curves import Appearance, curves, is_a_scale
from .figures.points import RATIOS, Roles, points_of, roles_of
from .reading import reading
from .statistics.means import numeric_column
from .statistics.pooling import AS_JSON, cells_of, pooling_notes, setting_named, settings_of
from .statistics.tables import names_of

_INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point
_WIDTHS = {"column": 3.3, "page": 6.9}
_SIZES = (1.5, 30)
_FORMATS = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_LAST_COLUMNS = "instances,missing"


class Choice(NamedTuple):
    """Which numbers a figure shows. `landalloc.plot` describes the fields."""

    x: str
    y: str | None
    series: Sequence[str]
    panels: Sequence[str]
    where: Sequence[Filter]
    labels: Mapping[str, str]


class Plot(NamedTuple):
    figure: Figure
    numbers: str  # as CSV
    notes: list[str]  # those that stand on the figure


def inches(name: str, size: object) -> float | None:
    """Read a width or a height: a number of inches, text such as 8.5cm, column or page."""
    if size is None or (name == "width" and isinstance(size, str) and size in _WIDTHS):
        return _WIDTHS.get(str(size))
    found = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt)?", str(size))
    if (
        not found
        or not _SIZES[0] <= (value := float(found[1]) * _INCHES[found[2] or "in"]) <= _SIZES[1]
    ):
        raise InputError(
            f"{name} must be from {_SIZES[0]} to {_SIZES[1]} inches, not {brief(size)}; write "
            f"3.3, 8.5cm or 240pt{', or as column or page' if name == 'width' else ''}"
        )
    return value


def chosen_figure(
    runs: Sequence[Place], choice: Choice, how: Appearance, warn: Callable[[str], None]
) -> Plot:
    """Draw the figure. `warn` hears what the user should know before she trusts it."""
    with all_readable(find_runs(runs), "") as folders, reading(folders, choice.where) as opened:
        db, cells = opened.db, cells_of(opened.db)
        if cells.empty:
            raise InputError("the run has no rows yet; finish the sweep first")
        roles, y = _roles(db, cells, choice), _y(db, cells, choice.y)
        if len({one for stock in opened.stocks for one in stock.metrics if one.name == y}) > 1:
            roles.series.extend({"run"} - {*roles.keys})  # Each run means another thing by y.
        everyone = db.execute("select distinct mechanism from _all_results").df()["mechanism"]
        if y in roles.keys:
            raise InputError(f"{y} tells the figure's points apart, so it cannot be y too")
        rows = _each_row_once(y) if len(folders) > 1 and "run" not in roles.keys else "results"
        points, notes = _placed(points_of(db, roles, y, rows), roles, choice.x, y)
        notes = [*_pooling(db, points, roles, y), *notes, *_trouble(db, rows, y)]
        if any(stock.missing for stock in opened.stocks):
            notes.append("The sweep is not finished.")
    if y == "ratio" and (cells["family"] == SEARCHED).any():
        notes.append("These are means over a search's restarts, and not the worst that it found.")
    for sentence in opened.caveats:
        warn(sentence)
    for name in choice.labels.keys() - {*everyone, *cells["mechanism"]}:
        raise unknown("mechanism to label", name, sorted(everyone))
    names = names_of(cells, opened.titles | {one: str(text) for one, text in choice.labels.items()})
    with default_style(), missing_letters() as missing:
        figure = curves(points, roles, y, names, notes, how)
    if missing:
        warn("The font lacks some letters, which are drawn as boxes; give other labels.")
    return Plot(figure, _numbers(points, y), notes)


def _roles(db: Connection, cells: pd.DataFrame, choice: Choice) -> Roles:
    settings = [name for name in settings_of(db) if name not in AS_JSON]

    def column(name: str) -> str:
        found = setting_named(str(name), settings)
        if cells[found].isna().all():
            raise InputError(f"none of these rows has {name}; choose a setting that was swept")
        return found

    x, panels = column(choice.x), [*map(column, choice.panels)]
    usual = [] if "mechanism" in (x, *panels) else ["mechanism"]
    return roles_of(cells, x, [*map(column, choice.series or usual)], panels)


def _y(db: Connection, cells: pd.DataFrame, name: str | None) -> str:
    if name is None:
        return "worst_ratio" if (cells["family"] == SEARCHED).all() else "ratio"
    name = "ratio" if name == "mean_ratio" else name
    return name if name in RATIOS else numeric_column(db, str(name), "y", RATIOS)


def _has(y: str) -> str:
    return f"status = 'ok' and {quoted('ratio' if y in RATIOS else y)} is not null"


def _each_row_once(y: str) -> str:
    """SQL for the rows of several runs, with one copy of each row that they share."""
    return f"""(from results qualify row_number() over (
        partition by cell_id, replicate order by {_has(y)} desc, optimum_proven desc, run) = 1)"""


def _placed(points: pd.DataFrame, roles: Roles, x: str, y: str) -> tuple[pd.DataFrame, list[str]]:
    """Keep the points that have a place on x, or whose whole series can be drawn as a level."""
    if points.empty or points[roles.x[0]].isna().all():
        raise InputError(
            f"no finished row has both {x} and {y}; see landalloc status, or loosen --where"
        )
    lacking = points[roles.x[0]].isna()
    if not is_a_scale(points, roles.x) or not lacking.any():
        return points, []
    line = (
        points.assign(all=0).groupby([*roles.series, *roles.panels, "all"], dropna=False).ngroup()
    )
    is_level = lacking.groupby(line).transform("all")
    notes = [f"A level line has no {x}."] if is_level.any() else []
    if rows := points["instances"][lacking & ~is_level].sum():
        notes.append(f"Left out: {counted(rows, 'row')} without {x}.")
    return points[is_level | ~lacking], notes


def _pooling(db: Connection, points: pd.DataFrame, roles: Roles, y: str) -> list[str]:
    """Notes on the cells behind the points. A skipped cell is not among them."""
    counting = cells_of(db, f"(from results where {_has(y)})").merge(points[roles.keys])
    return pooling_notes(counting, roles.keys, "points", with_values=True)


def _trouble(db: Connection, rows: str, y: str) -> list[str]:
    ((skipped, failed, lacking, unproven),) = db.execute(f"""
        select count(*) filter (status = 'skipped'), count(*) filter (status = 'failed'),
            count(*) filter (status = 'ok' and not ({_has(y)})),
            count(*) filter (status = 'ok' and not optimum_proven)
        from {rows}""").fetchall()
    counts = {"skipped": skipped, "failed": failed, f"without {y}": lacking}
    left_out = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    notes = [f"Rows left out: {left_out}."] if left_out else []
    if unproven and y in RATIOS:
        notes.append(
            f"The optimum is unproven in {counted(unproven, 'row')}, so ratios may be high."
        )
    return notes


def _numbers(points: pd.DataFrame, y: str) -> str:
    points = points if y in RATIOS else points.drop(columns=["bound", "bound_is"])
    names = {"mean": y, "low": f"{y}_low", "high": f"{y}_high"}
    frame = points.rename(columns=lambda name: names.get(name, swept_name(name)))
    return Table("plot", "", frame, []).csv()


def files_for(outputs: Sequence[Path]) -> list[Path]:
    """Return the files to write: these, and a CSV beside the first unless one is among them."""
    suffixes = [path.suffix.lower() for path in outputs]
    for path, suffix in zip(outputs, suffixes):
        if suffix[1:] not in (*_FORMATS, "csv"):
            raise InputError(
                f"cannot tell the format of {path}; end it in .pdf, .svg, .png or .csv"
            )
        refuse_writing_into_runs(path)
    if not outputs or ".csv" in suffixes:
        return list(outputs)
    beside = outputs[0].with_suffix(".csv")
    if beside.is_file():
        with beside.open(errors="replace") as file:
            if not file.readline(10_000).rstrip().endswith(_LAST_COLUMNS):
                raise InputError(
                    f"the figure's numbers would replace {beside}, which holds something else; "
                    "choose another name, or name a .csv as a second output"
                )
    return [*outputs, beside]


def save(plot: Plot, path: Path) -> None:
    form, content = path.suffix.lower()[1:], io.BytesIO()
    if form == "csv":
        content.write(plot.numbers.encode())
    else:
        with missing_letters():
            plot.figure.savefig(content, format=form, dpi=300, metadata=_FORMATS[form])
    write_bytes(path, content.getvalue())
