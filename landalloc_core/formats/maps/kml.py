"""Reads KML, as Google Earth and My Maps save it.

GDAL's reader is not used, since it could follow links out of the file.
"""

from typing import Any
from xml.etree import ElementTree

from ...errors import InputError, brief, unknown
from ..text import Note


def kml_features(text: str, source: str, folder: str | None, note: Note) -> list[dict[str, Any]]:
    """Return the placemarks with an outline as GeoJSON features, leaving out pins and paths."""
    if "<!ENTITY" in text:
        raise InputError(f"{source} defines XML entities, which KML has no use for; remove them")
    try:
        root = ElementTree.fromstring(text.lstrip())
        if folder is not None:
            folders = {one.findtext("{*}name", ""): one for one in root.iterfind(".//{*}Folder")}
            if folder not in folders:
                raise unknown("layer", folder, folders)
            root = folders[folder]
        features = [_feature(placemark) for placemark in root.iterfind(".//{*}Placemark")]
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source} is not readable KML: {brief(str(error))}") from None
    outlined = [feature for feature in features if feature["geometry"]]
    if not outlined:
        raise InputError(
            f"{source} holds no polygons; draw each plot as a shape, and save it again"
        )
    if len(outlined) < len(features):
        note(f"{source}: left out {len(features) - len(outlined)} pin(s) or path(s).")
    return outlined


def _feature(placemark: Any) -> dict[str, Any]:
    facts = {"name": placemark.findtext("{*}name")}
    facts |= {one.get("name", ""): one.text for one in placemark.iterfind(".//{*}SimpleData")}
    facts |= {
        one.get("name", ""): one.findtext("{*}value") for one in placemark.iterfind(".//{*}Data")
    }
    polygons = [
        [*_rings(polygon, "{*}outerBoundaryIs"), *_rings(polygon, "{*}innerBoundaryIs")]
        for polygon in placemark.iterfind(".//{*}Polygon")
    ]
    closed = [[ring] for ring in _rings(placemark, ".//{*}LineString") if ring[:1] == ring[-1:]]
    polygons = polygons or [rings for rings in closed if len(rings[0]) > 3]
    shape = {"type": "MultiPolygon", "coordinates": polygons}
    return {"properties": facts, "geometry": shape if polygons else None}


def _rings(element: Any, path: str) -> list[list[list[float]]]:
    texts = (one.text or "" for one in element.iterfind(path + "//{*}coordinates"))
    points = (" ".join(text.split()).replace(", ", ",").split() for text in texts)
    return [[[float(part) for part in point.split(",")[:2]] for point in ring] for ring in points]
