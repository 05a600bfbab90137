"""Means against a setting, with their intervals and bounds. All curves are drawn here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from landalloc_core import InputError
from landalloc_core.mechanisms import REGISTRY

from ...render.mechanism_styles import MAX_SERIES, styles_of
from ...render.names import Names, swept_name
from ...render.text import distinct
from ..statistics.pooling import side_of
from .canvas import GRID, RATIO, Canvas, Look, look_of
from .points import Roles, split
from .scales import name_places, scale_x, scale_y

MAX_PANELS, MAX_NAMES_ON_X = 24, 40
_ROOM_FOR_A_NAME = 0.16  # in inches
_GREY = "#555555"
_KINDS = {"proven": "proven bound", "ours": "our proven bound", "conjectured": "conjectured bound"}
_BOUNDS = dict(zip(_KINDS.values(), ("dashed", "dashdot", "dotted")))
_Y_LABELS = {"ratio": RATIO, "worst_ratio": "worst ratio"}


@dataclass(frozen=True)
class Appearance:
    """The choices that change no number. `landalloc.plot` describes them."""

    intervals: bool = True
    bounds: bool = True
    logx: bool | None = None
    logy: bool = False
    xlabel: str | None = None
    ylabel: str | None = None
    title: str | None = None
    width: float | None = None
    height: float | None = None


def is_a_scale(points: pd.DataFrame, x: list[str]) -> bool:
    """Whether x is one setting of numbers. The trials `exact` and `auto` are stored as numbers."""
    values = points[x[0]]
    return len(x) == 1 and values.dtype.kind in "fiu" and (x != ["trials"] or values.min() > 0)


def curves(
    points: pd.DataFrame, roles: Roles, y: str, names: Names, notes: list[str], how: Appearance
) -> Figure:
    """Draw what `points_of` found, with the notes beneath."""
    points, x = points.reset_index(drop=True), roles.x[0]
    on_x = [] if is_a_scale(points, roles.x) else split(points, roles.x, names)
    series, panels = (split(points, role, names) for role in (roles.series, roles.panels))
    _check_sizes(series=(series, MAX_SERIES), panels=(panels, MAX_PANELS), x=(on_x, MAX_NAMES_ON_X))
    looks = _looks([part for _, part in series], roles)
    points = points.assign(
        _series=_numbers(series), _x=_numbers(on_x) if on_x else points[x].astype(float)
    )
    if on_x:  # The series stand side by side at each name.
        points["_x"] += (points["_series"] - (len(series) - 1) / 2) * 0.6 / len(series)
    xs = np.unique(points["_x"].dropna())
    size = max(2.5, _ROOM_FOR_A_NAME * len(on_x)), 2.7 if len(panels) < 5 else 2.1
    canvas = Canvas(
        [title for title, _ in panels], size, how.width, least=_ROOM_FOR_A_NAME * len(on_x)
    )
    kinds: set[str] = set()
    for panel, (_, part) in zip(canvas.panels, panels):
        lines = [(line, looks[line["_series"].iloc[0]]) for _, line in _lines(points, part.index)]
        for line, look in lines:
            _draw_means(panel, line, None if on_x else x, look, how.intervals)
        if on_x:
            name_places(panel, [label for label, _ in on_x], how.logx)
        else:
            scale_x(panel, xs, x, how.logx)
        if how.bounds:
            kinds |= _draw_bounds(panel, lines, None if on_x else x, xs)
        panel.grid(axis="y", color=GRID)
    scale_y(canvas.panels, points["mean"], how.logy, from_zero=bool(kinds))
    xlabel = "" if x == "mechanism" else "φ" if x == "phi" else swept_name(x)
    canvas.label(
        xlabel if how.xlabel is None else how.xlabel,
        _Y_LABELS.get(y, y) if how.ylabel is None else how.ylabel,
    )
    legend = list(zip(distinct([label for label, _ in series]), looks)) if roles.series else []
    legend += [
        (one, {"color": _GREY, "linestyle": _BOUNDS[one]}) for one in _BOUNDS if one in kinds
    ]
    return canvas.finished(legend, notes, how.title, how.height)


def _check_sizes(**roles: tuple[list[Any], int]) -> None:
    for role, (parts, limit) in roles.items():
        if len(parts) > limit:
            what = "names on x" if role == "x" else role
            raise InputError(f"that makes {len(parts):,} {what}, over {limit}; add --where")


def _numbers(parts: list[tuple[str, pd.DataFrame]]) -> pd.Series:
    return pd.concat(pd.Series(number, part.index) for number, (_, part) in enumerate(parts))


def _lines(points: pd.DataFrame, chosen: pd.Index) -> Any:
    return points.loc[chosen].sort_values("_x").groupby("_series")


def _looks(series: list[pd.DataFrame], roles: Roles) -> list[Look]:
    shows_mechanisms = "mechanism" in roles.series
    styles = styles_of([one["mechanism"].iloc[0] if shows_mechanisms else None for one in series])
    return [look_of(style) for style in styles]


def _draw_means(panel: Axes, line: pd.DataFrame, x: str | None, look: Look, bars: bool) -> None:
    """Draw one series. `x` is None if the axis holds names, which no line joins."""
    if line["_x"].isna().all():
        _draw_level(panel, line.iloc[0], look, bars)
        return
    # Behaviour jumps at φ = 1, so no line crosses it, and a point at exactly 1 stands alone.
    pieces = [piece for _, piece in line.groupby(side_of(line["phi"]))] if x == "phi" else [line]
    for piece in pieces:
        style = look | ({} if x else {"linestyle": ""})
        every = max(1, len(piece) // 12) if x else 1
        panel.plot(piece["_x"].to_numpy(), piece["mean"].to_numpy(), **style, markevery=every)
    if bars:
        panel.vlines(line["_x"], line["low"], line["high"], look["color"], linewidth=1)
        for end in ("low", "high"):  # Where bars cover one another, their caps still show.
            panel.scatter(line["_x"], line[end], 25, look["color"], marker="_", linewidth=1)


def _draw_level(panel: Axes, point: pd.Series, look: Look, with_interval: bool) -> None:
    """Draw a series that lacks the setting on x, such as a built-in, as a level to compare with."""
    across: Look = {"transform": panel.get_yaxis_transform(), "markevery": [1, 2]}
    panel.plot([0, 0.25, 0.75, 1], [point["mean"]] * 4, **look, **across, scalex=False)
    if with_interval and pd.notna(point["low"]):
        panel.axhspan(point["low"], point["high"], color=look["color"], alpha=0.15, linewidth=0)


def _draw_bounds(
    panel: Axes, lines: list[tuple[pd.DataFrame, Look]], x: str | None, xs: np.ndarray
) -> set[str]:
    """Draw each series' bound, and return the kinds drawn.

    A bound that several series share is drawn once. Unless all of them do, it bears their marker.
    """
    sharing: dict[tuple[str, bytes], tuple[np.ndarray, list[Look]]] = {}
    for line, look in lines:
        for whose, some in line.groupby("bound_is"):
            if x and len(some) < len(line):  # A line must break where its bound has a gap.
                some = line.assign(bound=some["bound"])
            for path in _unbroken(_bound_path(some, x, xs)):
                sharing.setdefault((_KINDS[whose], path.tobytes()), (path, []))[1].append(look)
    for (kind, _), (path, looks) in sharing.items():
        colour = _GREY if len(looks) > 1 else looks[0]["color"]
        style: Look = {"color": colour, "linewidth": 1.1, "linestyle": _BOUNDS[kind], "zorder": 1.5}
        panel.plot(*path.T, **style, marker="_" if len(path) == 1 else "", markersize=12)
        for number, look in enumerate(looks if len(looks) < len(lines) else ()):
            spot = _along(panel, path, (number + 0.8) / (len(looks) + 0.1))
            mark = {"markersize": 0.8 * look["markersize"], "linestyle": "", "fillstyle": "none"}
            panel.plot(*spot, **look | mark)
    return {kind for kind, _ in sharing}


def _bound_path(line: pd.DataFrame, x: str | None, xs: np.ndarray) -> np.ndarray:
    """The corners of a series' bound, with a gap wherever it does not hold."""
    path: np.ndarray = line[["_x", "bound"]].to_numpy(float)
    if x is None:
        return np.array([(round(at) + side, y) for at, y in path for side in (-0.4, 0.4, np.nan)])
    if np.isnan(path[:, 0]).all():
        return np.array([[xs[0], path[0, 1]], [xs[-1], path[0, 1]]])
    if x != "phi":
        return path
    built_in = REGISTRY.get(line["mechanism"].iloc[0])
    floor = built_in.guarantees.floor if built_in else None
    if floor is None or not floor.depends_on_phi:
        return path
    # A user's friendships may weigh a multiple of φ, and the formula then gives other numbers.
    formula = np.array([floor.at(phi) for phi in line["phi"]], float)
    if not np.allclose(formula, line["bound"], rtol=1e-9, equal_nan=True):
        return path
    # A theorem that covers every point is drawn as its formula, on each side of φ = 1.
    low, high = (xs[0], xs[-1]) if len(xs) > 1 else (min(xs[0], 0.1), max(xs[0], 3))
    corners = []
    for start, end in ((low, min(high, 1 - 1e-6)), (max(low, 1 + 1e-6), high)):
        if start < end:
            phis = np.union1d(np.geomspace(start or end / 1e3, end, 60), start)
            corners += [*((phi, floor.at(phi) or 0) for phi in phis), (np.nan, np.nan)]
    return np.array(corners)


def _along(panel: Axes, path: np.ndarray, share: float) -> tuple[float, float]:
    """The spot on the drawn path after this share of its width."""
    scale = panel.xaxis.get_transform()
    xs = scale.transform(path[:, 0])
    x = xs[0] + share * (xs[-1] - xs[0])
    return scale.inverted().transform([x])[0], float(np.interp(x, xs, path[:, 1]))


def _unbroken(path: np.ndarray) -> list[np.ndarray]:
    """The stretches of a path between its gaps."""
    pieces = np.split(path, np.flatnonzero(np.isnan(path).any(axis=1)))
    return [whole for piece in pieces if len(whole := piece[~np.isnan(piece).any(axis=1)])]
