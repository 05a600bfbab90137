"""Maps of polygons: GeoJSON, shapefile and GeoPackage."""

import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, brief, import_extra, unknown
from ..instance import MAX_PLOTS
from .contiguity import borders
from .files import PathLike
from .graph_files import NamedMap
from .names import Names
from .text import Note

MAX_VERTICES = 2_000_000
LONGITUDE_LATITUDE = "OGC:CRS84"


class Layer(NamedTuple):
    source: str
    geometries: Any  # an array of shapely's
    fields: dict[str, list[Any]]
    crs: str | None


def _check_count(source: object, count: int) -> None:
    if not 0 < count <= MAX_PLOTS:
        raise InputError(f"{source} has {count:,} features; a map needs 1 to {MAX_PLOTS:,}")


def geojson_layer(found: Any, source: object) -> Layer:
    shapely = import_extra("shapely", "geo")
    if not isinstance(found, dict) or not isinstance(found.get("features", [found]), list):
        raise InputError(f"{source} is not GeoJSON; it needs a FeatureCollection of polygons")
    features = found.get("features", [found])
    _check_count(source, len(features))
    geometries, records = [], []
    for number, feature in enumerate(features, 1):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                geometries.append(shapely.geometry.shape(feature["geometry"]))
            own_id = {"id": feature["id"]} if "id" in feature else {}
            records.append(own_id | (feature.get("properties") or {}))
        except Exception:  # shapely passes on whatever malformed coordinates cause
            raise InputError(
                f"{source}, feature {number}: its geometry is missing or malformed; "
                "fix or remove it"
            ) from None
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: [record.get(name) for record in records] for name in list(names)[:500]}
    try:
        crs: str | None = str(found["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        # GeoJSON should be in degrees, but then no plot would measure a twentieth of one across.
        plausible = _fits_degrees(geometries) and np.median(shapely.area(geometries)) < 0.05**2
        crs = LONGITUDE_LATITUDE if plausible else None
    return Layer(str(source), np.array(geometries), fields, crs)


def gdal_layer(path: PathLike, layer: str | None) -> Layer:
    shapely, pyogrio = import_extra("shapely", "geo"), import_extra("pyogrio", "geo")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [
                str(name)
                for name, kind in pyogrio.list_layers(path)
                if kind and not re.search("Point|Line", kind)
            ]
            if layer is None and len(layers) != 1:
                listed = ", ".join(layers) or "none"
                raise InputError(f"{path} has these layers of polygons: {listed}; choose a --layer")
            if layer is not None and layer not in layers:
                raise unknown("layer", layer, layers)
            meta, _, shapes, columns = pyogrio.raw.read(
                path, layer=layer or layers[0], max_features=MAX_PLOTS + 1, force_2d=True
            )
    except (RuntimeError, OSError, UnicodeError) as error:
        raise InputError(
            f"cannot read {path}: {brief(str(error))}; "
            "a shapefile needs its .shx and .dbf beside it"
        ) from None
    _check_count(path, len(shapes))
    fields = {str(name): column.tolist() for name, column in zip(meta["fields"], columns)}
    return Layer(str(path), shapely.from_wkb(shapes, on_invalid="ignore"), fields, meta["crs"])


def to_map(
    layer: Layer,
    plots: Names,
    corners: bool,
    gap: float,
    crs: str | None,
    note: Note,
) -> NamedMap:
    shapely = import_extra("shapely", "geo")
    in_metres = crs is not None and re.fullmatch("m|met(re|er)s?", crs.lower())
    crs = None if in_metres else crs or layer.crs
    parcels = _polygons(layer, plots, note)
    if crs is not None and crs != LONGITUDE_LATITUDE:
        shown = shapely.transform(parcels, _projection(crs, LONGITUDE_LATITUDE, layer.source))
    else:
        shown = parcels
    if crs is not None and not _fits_degrees(shown):
        raise InputError(f"the coordinates of {layer.source} do not fit its system; set --crs")
    if gap and crs is not None:
        longitude, latitude = shapely.get_coordinates(shown[0])[0]
        local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84 +units=m"
        parcels = shapely.transform(shown, _projection(LONGITUDE_LATITUDE, local, layer.source))
    elif gap and not in_metres:
        if _fits_degrees(parcels):
            raise InputError(
                f"{layer.source} does not say if it is in metres or degrees, which --gap needs; "
                "add --crs metres, --crs EPSG:4326 for longitude and latitude, or its own code"
            )
        note(f"{layer.source} names no coordinate system; --gap takes its units as metres.")
    centres = shapely.centroid(shown)
    inside = np.where(shapely.contains(shown, centres), centres, shapely.point_on_surface(shown))
    shapes = [shapely.geometry.mapping(parcel) for parcel in shown]
    land = NamedMap(plots, borders(parcels, corners, gap), shapely.get_coordinates(inside), shapes)
    _note_overlaps(layer, land, parcels, note)
    return land


def _fits_degrees(geometries: Any) -> bool:
    points = import_extra("shapely", "geo").get_coordinates(geometries)
    return bool((np.abs(points) <= (360, 90)).all())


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
                "fix or remove it"
            )
    if mended:
        note(f"{layer.source}: mended the outline of {len(mended)} plot(s), such as {mended[0]}.")
    return parcels


def _note_overlaps(layer: Layer, land: NamedMap, parcels: Any, note: Note) -> None:
    """A doubled feature, or the outline of the whole estate, would be handed out as a plot."""
    import shapely

    pairs = np.array(land.edges, int).reshape(-1, 2)
    pairs = pairs[~shapely.touches(*parcels[pairs.T])]
    shared = shapely.area(shapely.intersection(*parcels[pairs.T]))
    pairs = pairs[shared > 0.1 * shapely.area(parcels[pairs.T]).min(axis=0)]
    if len(pairs):
        one, other = (land.plots.names[plot] for plot in pairs[0])
        note(f"{layer.source}: {len(pairs)} pair(s) of plots overlap, such as {one} and {other}.")
