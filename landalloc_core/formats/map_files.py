"""Read a map of any kind, with the reader that its file's ending names."""

import os
import re
from pathlib import Path
from typing import Any

from ..errors import InputError, brief
from ..instance import Instance
from .files import parse_json
from .instance_json import instance_from_json
from .maps import outline_files, parcels
from .maps.border_lists import read_borders
from .maps.graph_files import NamedMap, from_networkx, read_gal, read_graphml
from .maps.outline_files import MAX_MAP_BYTES
from .maps.plot_ids import named_plots
from .names import Names
from .surveys.books import Book
from .surveys.reading import Reading


def read_map(source: Any, wanted: Names | None, reading: Reading) -> NamedMap:
    """Return the map in a file or a networkx graph. `wanted` holds the plots of the values."""
    options, note = reading.options, reading.note
    if hasattr(source, "nodes"):
        return from_networkx(source, "the graph", options.id_field)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a map is a file or a networkx graph, not {brief(source)}")
    suffix = Path(source).suffix.lower()
    if suffix in (".dbf", ".shx", ".prj"):
        raise InputError(f"{source} is part of a shapefile; name the .shp file")
    how = outline_files.Wanted(options.layer, options.encoding, note)
    if suffix in (".graphml", ".xml"):
        text = reading.text(source, MAX_MAP_BYTES)
        if options.id_field is None and re.search(r'attr\.name="(label|name)"', text):
            note(f"{source}: plots are named by node id (see --id-field).")
        return read_graphml(text, source, options.id_field)
    if suffix == ".gal":
        return read_gal(reading.text(source, MAX_MAP_BYTES), source)
    if suffix in (".geojson", ".json"):
        text = reading.text(source, MAX_MAP_BYTES)
        found = parse_json(text, source)
        if isinstance(found, dict) and "values" in found:
            return _map_of(instance_from_json(text, source), source)
        layer = outline_files.json_layer(found, str(source), how)
    elif suffix in outline_files.SUFFIXES:
        layer = outline_files.read_layer(Path(source), str(source), how)
    elif re.fullmatch(r"\.(csv|tsv|tab|txt|xls[xm]?|ods|edges|edgelist|)", suffix):
        return NamedMap(*read_borders(Book(source, reading).main("borders"), wanted, note))
    else:
        raise InputError(
            f"{source}: unknown kind of map; use .geojson, .shp, .zip, .gpkg, .kml, .gal, "
            ".graphml, or a table of borders in .csv or .xlsx"
        )
    drop = options.unvalued == "drop"
    layer, plots = named_plots(layer, wanted, options.id_field, drop, note, reading.doubts)
    return parcels.to_map(layer, plots, wanted, options.corners, options.gap, options.crs, note)


def _map_of(instance: Instance, source: object) -> NamedMap:
    plots = Names("plot", source, instance.plots or range(instance.m))
    shapes = list(instance.shapes) if instance.shapes else None
    return NamedMap(plots, list(instance.edges), instance.coordinates, shapes)
