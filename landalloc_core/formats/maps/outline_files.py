"""Files of outlines as shapes and fields: GeoJSON and its kin, KML, shapefile, GeoPackage."""

import io
import json
import re
import tempfile
import warnings
import zipfile
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, import_extra, unknown
from ...instance import MAX_PLOTS
from ..files import expanded, parse_json, read_bytes
from ..text import Note, decode
from .kml import kml_features

MAX_MAP_BYTES = 200 * 2**20
LONGITUDE_LATITUDE = "OGC:CRS84"
SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".topojson", ".kml", ".kmz", ".zip")
_PARTS = {".shp": (".shp", ".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg", ".gpkg-wal")}
"""The files that make up one map. A GeoPackage that is still open has its last edits beside it."""
_SHAPEFILE = "ESRI Shapefile"
_ESRI_KEYS = ("geometryType", "spatialReference", "fields", "features")
_TOPOLOGY_KEYS = ("type", "objects", "arcs", "transform")


class Layer(NamedTuple):
    source: str
    geometries: Any  # an array of shapely's, with None for a feature that has no shape
    fields: dict[str, list[Any]]
    crs: str | None
    row_counter: str | None = None  # a primary key that only numbers the features in order


class Wanted(NamedTuple):
    """How the user asks for a file to be read."""

    layer: str | None
    encoding: str | None
    note: Note


def read_layer(path: Path, source: str, wanted: Wanted) -> Layer:
    """Read the shapes and fields in a file of outlines. `source` is what messages call it."""
    suffix, data = path.suffix.lower(), read_bytes(path, MAX_MAP_BYTES)
    if suffix in (".zip", ".kmz"):
        return _from_an_archive(data, source, wanted)
    beside = Path(expanded(path)).parent.iterdir() if suffix in _PARTS else ()
    parts = {
        one.suffix.lower(): read_bytes(one, MAX_MAP_BYTES)
        for one in beside
        if one.stem == path.stem and one.suffix.lower() in _PARTS[suffix][1:]
    }
    return _from_parts(path, parts | {suffix: data}, source, wanted)


def _from_parts(path: PurePath, parts: dict[str, bytes], source: str, wanted: Wanted) -> Layer:
    """Read the map called `path` from the contents of its files, which are given by suffix."""
    suffix = path.suffix.lower()
    if suffix == ".shp":
        return _shapefile(path.stem, parts, source, wanted)
    if suffix == ".gpkg":
        return _by_gdal("GPKG", parts, source, wanted)
    text = decode(parts[suffix], source, wanted.encoding, wanted.note)
    if suffix == ".kml":
        features = kml_features(text, source, wanted.layer, wanted.note)
        return _geojson({"features": features}, source)._replace(crs=LONGITUDE_LATITUDE)
    return json_layer(parse_json(text, source), source, wanted)


def json_layer(found: Any, source: str, wanted: Wanted) -> Layer:
    keys: tuple[str, ...]
    if isinstance(found, dict) and found.get("type") == "Topology":
        driver, keys = "TopoJSON", _TOPOLOGY_KEYS
    elif isinstance(found, dict) and ("geometryType" in found or "spatialReference" in found):
        driver, keys = "ESRIJSON", _ESRI_KEYS
        found = {"geometryType": "esriGeometryPolygon"} | found
        with suppress(LookupError, TypeError):  # older GDAL cannot do without a list of the fields
            names = found["features"][0]["attributes"]
            found.setdefault(
                "fields", [{"name": name, "type": "esriFieldTypeString"} for name in names]
            )
    else:
        return _geojson(found, source)
    # Other keys could link to a coordinate system or to further pages, so they are not passed on.
    plain = json.dumps({key: found[key] for key in keys if key in found}).encode()
    layer = _by_gdal(driver, {".json": plain}, source, wanted)
    return layer._replace(crs=layer.crs or _likely_crs(layer.geometries))


def fits_degrees(geometries: Any) -> bool:
    points = import_extra("shapely", "geo").get_coordinates(geometries)
    return bool((np.abs(points) <= (360, 90)).all())


def _likely_crs(geometries: Any) -> str | None:
    """Guess the coordinate system of a JSON map: longitude and latitude, or None if unknown.

    JSON maps should be in degrees, but no real plot measures a twentieth of a degree across.
    """
    areas = np.nan_to_num(import_extra("shapely", "geo").area(geometries))
    return LONGITUDE_LATITUDE if fits_degrees(geometries) and np.median(areas) < 0.05**2 else None


def _check_count(source: object, count: int) -> None:
    if not 0 < count <= MAX_PLOTS:
        raise InputError(f"{source} has {count:,} features; a map needs 1 to {MAX_PLOTS:,}")


def _geojson(found: Any, source: str) -> Layer:
    shapely = import_extra("shapely", "geo")
    if not isinstance(found, dict) or not isinstance(found.get("features", [found]), list):
        raise InputError(f"{source} is not GeoJSON; it needs a FeatureCollection of polygons")
    features = found.get("features", [found])
    _check_count(source, len(features))
    geometries, records = np.full(len(features), None), []
    for index, feature in enumerate(features):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if feature["geometry"] is not None:
                    geometries[index] = shapely.geometry.shape(feature["geometry"])
            own_id = {"id": feature["id"]} if "id" in feature else {}
            records.append(own_id | (feature.get("properties") or {}))
        except Exception:  # shapely passes on whatever malformed coordinates cause
            raise InputError(
                f"{source}, feature {index + 1}: its geometry is missing or malformed; "
                "fix or remove it"
            ) from None
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: [record.get(name) for record in records] for name in list(names)[:500]}
    try:
        crs: str | None = str(found["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        crs = _likely_crs(geometries)
    return Layer(source, geometries, fields, crs)


def _shapefile(stem: str, parts: dict[str, bytes], source: str, wanted: Wanted) -> Layer:
    for suffix, holds in ((".dbf", "the plots' names"), (".shx", "its index")):
        if suffix not in parts:
            raise InputError(
                f"{source} needs {stem}{suffix} beside it, which holds {holds}; "
                "a shapefile is several files, so copy them all"
            )
    _one_of([stem], [stem], wanted.layer, source)
    read = partial(_by_gdal, _SHAPEFILE, parts, source, wanted._replace(layer=None))
    # Byte 29 names the code page. Many programs leave it at 0, or write 87 whatever they use.
    is_declared = ".cpg" in parts or parts[".dbf"][29:30] not in (b"\0", b"W")
    if is_declared and not wanted.encoding:
        with suppress(UnicodeError):
            return read()
    layer = read(encoding="ISO-8859-1")  # that keeps each byte as it is
    texts = [*layer.fields, *(v for column in layer.fields.values() for v in column)]
    texts = list(dict.fromkeys(t for t in texts if isinstance(t, str) and not t.isascii()))
    raw = "\n".join(text.replace("\n", " ") for text in texts).encode("latin-1")
    where = f"{source} (its .dbf)"
    proper = dict(zip(texts, decode(raw, where, wanted.encoding, wanted.note).split("\n")))
    return layer._replace(
        fields={
            proper.get(name, name): [proper.get(value, value) for value in column]
            for name, column in layer.fields.items()
        }
    )


def _by_gdal(
    driver: str, parts: dict[str, bytes], source: str, wanted: Wanted, **options: Any
) -> Layer:
    """Have this driver of GDAL read a copy of a map's files. No other code may call GDAL.

    Given a plain path, GDAL chooses a driver by any text in the file's first bytes, and some
    drivers open the files and addresses that they find there. pyogrio also takes ! and ; in a path
    for parts of an address. The shapefile's driver has no prefix to be named by, so it is given a
    folder, which has no first bytes.
    """
    shapely, pyogrio = import_extra("shapely", "geo"), import_extra("pyogrio", "geo")
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for suffix, data in parts.items():
                Path(folder, "map" + suffix).write_bytes(data)
            file = {
                _SHAPEFILE: folder,
                "GPKG": f'GPKG:"{Path(folder).as_posix()}/map.gpkg"',
            }.get(driver, f"{driver}:{Path(folder, 'map.json')}")
            kinds = {str(name): kind for name, kind in pyogrio.list_layers(file) if kind}
            flat = [name for name, kind in kinds.items() if not re.search("Point|Line", kind)]
            options["layer"] = _one_of(flat or list(kinds), list(kinds), wanted.layer, source)
            facts = pyogrio.read_info(file, force_feature_count=True, **options)
            _check_count(source, facts["features"])
            meta, keys, shapes, columns = pyogrio.raw.read(
                file, max_features=MAX_PLOTS + 1, force_2d=True, return_fids=True, **options
            )
    except OSError as error:
        raise InputError(f"cannot make a temporary copy of {source}: {error.strerror}") from None
    except RuntimeError:  # GDAL's own words are about the copy and its drivers
        raise InputError(f"{source} is not readable as {driver}; export it again") from None
    _check_count(source, len(shapes))  # a GeoPackage's own count may be out of date
    primary = facts.get("fid_column")
    fields = {str(name): column.tolist() for name, column in zip(meta["fields"], columns)}
    counter = None
    if primary and primary not in fields:
        fields = {primary: keys.tolist()} | fields
        counter = primary if keys.tolist() == list(range(1, len(keys) + 1)) else None
    geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    return Layer(source, geometries, fields, meta["crs"], counter)


def _one_of(likely: list[str], every: list[str], asked: str | None, source: str) -> str:
    if not every:
        raise InputError(f"{source} holds no outlines of plots; export those as polygons")
    if asked is not None and asked not in every:
        raise unknown("layer", asked, every)
    if asked is None and len(likely) > 1:
        raise InputError(f"{source} has the layers {', '.join(likely)}; choose one with --layer")
    return asked or likely[0]


def _from_an_archive(data: bytes, source: str, wanted: Wanted) -> Layer:
    """Read one map from a zip or KMZ archive. No path in the archive is ever written to."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_MAP_BYTES:
                raise InputError(f"{source} unpacks to over {MAX_MAP_BYTES >> 20} MB, the limit")
            members = {PurePosixPath(name.replace("\\", "/")): name for name in archive.namelist()}
            maps = [
                path
                for path in members
                if path.suffix.lower() in SUFFIXES[:-2] and not path.name.startswith(".")
            ]
            if not maps:
                raise InputError(f"{source} holds no shapefile, GeoPackage, GeoJSON or KML file")
            if len(maps) > 1:
                stems = [path.stem for path in maps]
                names = stems if len(set(stems)) == len(stems) else list(map(str, maps))
                maps = [maps[names.index(_one_of(names, names, wanted.layer, source))]]
                wanted = wanted._replace(layer=None)
            chosen, suffix = maps[0], maps[0].suffix.lower()
            parts = {
                path.suffix.lower(): archive.read(name)
                for path, name in members.items()
                if (path.parent, path.stem) == (chosen.parent, chosen.stem)
                and path.suffix.lower() in _PARTS.get(suffix, [suffix])
            }
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, zlib.error, EOFError):
        raise InputError(
            f"{source} is not a readable zip file, or it has a password; unpack it yourself"
        ) from None
    return _from_parts(chosen, parts, f"{source} ({chosen})", wanted)
