"""From a layer of outlines to a map: plots with shapes to draw, and the borders between them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError, brief, import_extra
from ..names import Names
from ..text import Note
from .contiguity import ROUNDING_METRES, borders
from .graph_files import NamedMap
from .outline_files import LONGITUDE_LATITUDE, Layer, fits_degrees

MAX_VERTICES = 2_000_000
_METRES_IN_A_DEGREE = 111_000
NEAR_METRES = 0.5
"""Plots that face each other across less than this may be meant to touch, so a note says so."""
_NAMES_A_FILE = re.compile(r"(init|grids|file|model)\s*=(?!epsg:|@null)|parameter_?file", re.I)
"""Matches a coordinate system for which PROJ would open a file of definitions or of shifts."""


def to_map(
    layer: Layer,
    plots: Names,
    wanted: Names | None,
    corners: bool,
    gap: float,
    crs: str | None,
    note: Note,
) -> NamedMap:
    shapely = import_extra("shapely", "geo")
    in_metres = crs is not None and re.fullmatch("m|met(re|er)s?", crs.lower())
    if crs is None and _NAMES_A_FILE.search(layer.crs or ""):
        raise InputError(f"{layer.source}: its coordinate system points at another file; set --crs")
    crs = None if in_metres else crs or layer.crs
    parcels = _polygons(layer, plots, note)
    if crs is not None and crs != LONGITUDE_LATITUDE:
        shown = shapely.transform(parcels, _projection(crs, LONGITUDE_LATITUDE, layer.source))
    else:
        shown = parcels
    if crs is not None and not fits_degrees(shown):
        raise InputError(f"the coordinates of {layer.source} do not fit its system; set --crs")
    if crs is not None:
        longitude, latitude = shapely.get_coordinates(shown[0])[0]
        local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84 +units=m"
        parcels = shapely.transform(shown, _projection(LONGITUDE_LATITUDE, local, layer.source))
        parcels = np.where(shapely.is_valid(parcels), parcels, shapely.buffer(parcels, 0))
    elif gap and not in_metres:
        if fits_degrees(parcels):
            raise InputError(
                f"{layer.source} does not say if it is in metres or degrees, which --gap needs; "
                "add --crs metres, --crs EPSG:4326 for longitude and latitude, or its own code"
            )
        note(f"{layer.source} names no coordinate system; --gap takes its units as metres.")
    is_in_metres = bool(in_metres or crs)
    plots, kept = _without_slivers(plots, wanted, _slivers(parcels, is_in_metres), note)
    parcels, shown = parcels[kept], shown[kept]
    centres = shapely.centroid(shown)
    inside = np.where(shapely.contains(shown, centres), centres, shapely.point_on_surface(shown))
    shapes = [shapely.geometry.mapping(parcel) for parcel in shown]
    slack = _slack(parcels, is_in_metres)
    if crs is not None and (decimals := _few_decimals(layer)):
        slack = max(slack, 1.5 * _METRES_IN_A_DEGREE / 10**decimals)
        note(
            f"{layer.source}: its coordinates have only {decimals} decimals, so outlines within "
            f"{slack:.2g} m count as touching."
        )
    edges = borders(parcels, slack, corners, gap)
    land = NamedMap(plots, edges, shapely.get_coordinates(inside), shapes)
    _note_overlaps(layer, land, parcels, note)
    if ROUNDING_METRES <= slack < NEAR_METRES and gap < NEAR_METRES:
        _note_near_misses(layer, land, parcels, note)
    return land


def _slivers(parcels: Any, is_in_metres: bool) -> Any:
    """Return which parcels are too thin or too small for a plot, as drawing programs leave them."""
    import shapely

    areas = shapely.area(parcels)
    is_tiny = areas < np.quantile(areas, 0.75) / 100
    is_thin = 2 * areas / shapely.length(parcels) < _slack(parcels[~is_tiny], is_in_metres)
    return is_tiny & (is_thin | (is_in_metres & (areas < 1)))


def _without_slivers(
    plots: Names, wanted: Names | None, is_a_sliver: Any, note: Note
) -> tuple[Names, list[int]]:
    """Return the plots that stay, and their indices. A sliver stays if the values name it."""
    slivers = set(np.flatnonzero(is_a_sliver).tolist())
    valued = slivers & {plots.get(name) for name in (wanted.names if wanted else ())}
    for some, fate in (
        (slivers - valued, "are left out"),
        (valued, "stay, since they have values"),
    ):
        if some:
            note(
                f"{plots.home}: {len(some)} sliver(s) with almost no area, such as "
                f"{plots.names[min(some)]}, {fate}."
            )
    kept = sorted(set(range(len(plots))) - slivers | valued)
    return Names("plot", plots.home, (plots.names[plot] for plot in kept)), kept


def _few_decimals(layer: Layer) -> int | None:
    """Return 5 or 6 if the coordinates are degrees rounded to that many decimals, or else None.

    Coordinates with fewer decimals are taken to be exact, as in a sketch.
    """
    import shapely

    points = shapely.get_coordinates(layer.geometries)
    decimals = next((k for k in range(7) if np.abs(points.round(k) - points).max() < 1e-11), None)
    return decimals if decimals in (5, 6) and fits_degrees(layer.geometries) else None


def _slack(parcels: Any, is_in_metres: bool) -> float:
    """Return how close two outlines must be to count as touching.

    Unless `is_in_metres`, the units are unknown, and may be degrees, metres or neither.
    """
    import shapely

    side = float(np.sqrt(np.median(shapely.area(parcels))))
    rounding = min(ROUNDING_METRES, side / 200)
    if not is_in_metres and side < 0.01 and fits_degrees(parcels):
        rounding = min(rounding, ROUNDING_METRES / _METRES_IN_A_DEGREE)
    return max(rounding, side / 10_000)


def _note_near_misses(layer: Layer, land: NamedMap, parcels: Any, note: Note) -> None:
    """Tell the user of plots that face each other across a narrow gap, and share no border.

    Plots that touch at a point are left out: a sharp corner would look like a narrow gap.
    """
    import shapely

    wider = set(borders(parcels, ROUNDING_METRES, False, NEAR_METRES)) - set(land.edges)
    near = [(u, v) for u, v in sorted(wider) if not shapely.intersects(parcels[u], parcels[v])]
    if near:
        one, other = (land.plots.names[plot] for plot in near[0])
        note(
            f"{layer.source}: {len(near)} pair(s) of plots face each other across less than "
            f"{NEAR_METRES} m, such as {one} and {other}. They share no border unless you give "
            f"--gap {NEAR_METRES}."
        )


def _projection(start: str, end: str, source: str) -> Callable[[Any], Any]:
    pyproj = import_extra("pyproj", "geo")
    try:
        transformer = pyproj.Transformer.from_crs(start, end, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{source}: unknown coordinate system {brief(start)}; set --crs") from None
    return lambda points: np.column_stack(transformer.transform(*points.T))


def _polygons(layer: Layer, plots: Names, note: Note) -> Any:
    import shapely

    parcels = shapely.force_2d(layer.geometries)
    if shapely.get_num_coordinates(parcels).sum() > MAX_VERTICES:
        raise InputError(f"{layer.source} has over {MAX_VERTICES:,} vertices; simplify it")
    mended = []
    parcels = _closed_lines_as_polygons(layer, parcels, note)
    for index, parcel in enumerate(parcels):
        if parcel is not None and not (parcel.is_valid and "Polygon" in parcel.geom_type):
            finite = np.isfinite(shapely.get_coordinates(parcel)).all()
            parts = (
                shapely.get_parts(shapely.get_parts(shapely.make_valid(parcel))) if finite else []
            )
            parcel = parcels[index] = shapely.union_all([part for part in parts if part.area])
            mended.append(plots.names[index])
        if parcel is None or not parcel.area:
            raise InputError(
                f"{plots.places[index]}: plot {plots.names[index]} is not a polygon; "
                "fix it, or leave it out of the values and give --unvalued drop"
            )
    if mended:
        note(f"{layer.source}: mended the outline of {len(mended)} plot(s), such as {mended[0]}.")
    return parcels


def _closed_lines_as_polygons(layer: Layer, parcels: Any, note: Note) -> Any:
    """Return the parcels as polygons if all are closed lines, or unchanged if any is a polygon.

    Drawing programs save an outline as a line that ends where it starts.
    """
    import shapely

    kinds = shapely.get_dimensions(parcels)
    if kinds.max() == 2:
        return parcels
    merged = shapely.line_merge(parcels)
    if not ((kinds == 1) & shapely.is_closed(merged)).all():
        found = {1: "lines that are not closed", 0: "points"}.get(kinds.max(), "no shapes")
        raise InputError(
            f"{layer.source} holds {found}, not polygons; export each plot's outline as a polygon"
        )
    note(f"{layer.source} holds lines, not polygons; took each closed line as a plot's outline.")
    return shapely.build_area(shapely.node(merged))


def _note_overlaps(layer: Layer, land: NamedMap, parcels: Any, note: Note) -> None:
    """Tell the user of plots that overlap by more than a tenth of the smaller one.

    A doubled feature, or the outline of the whole estate, would be handed out as a plot.
    """
    import shapely

    pairs = np.array(land.edges, int).reshape(-1, 2)
    pairs = pairs[~shapely.touches(*parcels[pairs.T])]
    shared = shapely.area(shapely.intersection(*parcels[pairs.T]))
    pairs = pairs[shared > 0.1 * shapely.area(parcels[pairs.T]).min(axis=0)]
    if len(pairs):
        one, other = (land.plots.names[plot] for plot in pairs[0])
        note(f"{layer.source}: {len(pairs)} pair(s) of plots overlap, such as {one} and {other}.")
