"""Join a map, values and friendships into an instance, by name."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, brief, unknown
from ..generators.parameters import Parameter
from ..instance import Instance
from ..instance_checks import checked_phi
from .doubts import Doubts
from .files import PathLike, parse_json, read_bytes
from .instance_json import instance_from_json
from .maps import outline_files, parcels
from .maps.border_lists import read_borders
from .maps.graph_files import NamedMap, from_networkx, read_gal, read_graphml
from .maps.outline_files import MAX_MAP_BYTES
from .maps.plot_ids import named_plots
from .names import Names
from .surveys import preflib
from .surveys.friend_lists import read_friends
from .surveys.layouts import LAYOUTS, Hints
from .surveys.scales import Scale
from .surveys.sheets import Book
from .surveys.value_tables import Scores, read_scores
from .surveys.workbooks import MAX_SHEET_BYTES
from .text import decode

MAX_GAP = 1000
NEED_IMPORTING = {
    ".csv",
    ".tsv",
    ".xlsx",
    ".xls",
    ".ods",
    *preflib.SUFFIXES,
    *outline_files.SUFFIXES,
}
NEED_IMPORTING -= {".json", ".geojson"}
"""A file with one of these endings cannot be an instance file."""


@dataclass
class Importer:
    """Imports files with the options of `landalloc import`.

    What it guessed or passed over collects in `notes`.
    """

    scale: str | None = None
    phi: float | None = None
    mutual: bool = False
    id_field: str | None = None
    layer: str | None = None
    corners: bool = False
    gap: float = 0
    crs: str | None = None
    unvalued: str | None = None
    encoding: str | None = None
    layout: str | None = None
    buyer_column: str | None = None
    friend_column: str | None = None
    ignore_column: Sequence[str] | None = None
    keep_last: bool = False
    one_sided: str | None = None
    # Whether friends may be read from a column of the table of values.
    reads_friends: bool = field(default=True, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    doubts: Doubts = field(default_factory=Doubts, init=False)
    read_as: str = field(default="", init=False)
    roles: tuple[tuple[str, list[str]], ...] = field(default=(), init=False)
    empty_cells: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        Parameter(float, "metres", 0, MAX_GAP).checked("--gap", self.gap)
        if self.phi is not None:
            checked_phi("--phi", self.phi)
        if self.unvalued not in (None, "drop", "zero"):
            raise unknown("--unvalued", self.unvalued, ("drop", "zero"))
        if self.layout is not None and self.layout not in list(LAYOUTS):
            raise unknown("--layout", self.layout, LAYOUTS)
        if self.one_sided not in (None, "keep", "drop"):
            raise unknown("--one-sided", self.one_sided, ("keep", "drop"))
        if self.one_sided and self.mutual:
            raise InputError("with --mutual no wish is one-sided; leave out that or --one-sided")
        if isinstance(self.ignore_column, str):
            self.ignore_column = [self.ignore_column]

    @property
    def rule_for_wishes(self) -> str | None:
        return "mutual" if self.mutual else self.one_sided

    def instance(
        self, values: PathLike, map: Any = None, friends: PathLike | None = None
    ) -> Instance:
        with self.doubts.gathered():
            return self._instance(values, map, friends)

    def map(self, source: Any, wanted: Names | None = None) -> NamedMap:
        with self.doubts.gathered():
            return self._map(source, wanted, self.doubts)

    def _instance(self, values: PathLike, map: Any, friends: PathLike | None) -> Instance:
        scale, note, book = Scale.named(self.scale), self.notes.append, None
        friend_sheet = Book(friends, self.encoding, note).main("friends") if friends else None
        hints = Hints(
            scale, self.layout, self.buyer_column, self.friend_column, self.ignore_column or ()
        )
        if Path(values).suffix.lower() in (*preflib.SUFFIXES, *preflib.OTHER_SUFFIXES):
            if hints != Hints(scale) or self.keep_last:
                raise InputError(f"{values} has no columns; leave out the options that name some")
            found = preflib.read_preflib(self._text(values, MAX_SHEET_BYTES), values, scale)
        else:
            book = Book(values, self.encoding, note)
            main = book.main("values")
            friend_sheet = friend_sheet or (book.filled("friends") if book.is_workbook else None)
            if friend_sheet and self.friend_column:
                raise InputError(f"{friend_sheet.source} and --friend-column both give friends")
            hints = hints._replace(
                is_on_the_map=self._plot_finder(map),
                wants_friends=friend_sheet is None and self.reads_friends,
            )
            # A rank may run up to the map's size, which is not known yet.
            found = read_scores(main, hints, self.keep_last, 10**4 if map is not None else 0, note)
        border_sheet = None
        if book and book.is_workbook:
            border_sheet = book.filled("borders") if map is None else None
            book.note_unread(main, friend_sheet, border_sheet)
        land = NamedMap(found.plots, [])
        if map is not None:
            land = self.map(map, found.plots)
        elif border_sheet:
            land = NamedMap(*read_borders(border_sheet, found.plots, note))
        land, scores = self._aligned(found, land)
        if len(found.buyers) > len(land.plots):
            raise InputError(
                f"{found.buyers.places[len(land.plots)]}: {len(found.buyers)} buyers but only "
                f"{len(land.plots)} plots; add plots or remove buyers"
            )
        if scale.ranks and (scores > len(land.plots)).any():
            where = found.buyers.places[int(np.argwhere(scores > len(land.plots))[0, 0])]
            raise InputError(f"{where}: a rank is above the number of plots, {len(land.plots)}")
        self.read_as, self.roles = found.layout, found.roles
        self.empty_cells, friend_sheet = int(np.isnan(scores).sum()), friend_sheet or found.friends
        converted = scale.values(scores)
        if scale.name and converted.max() <= 0.1:
            note(f"{values}: no value is above a tenth of the best; check --scale.")
        return Instance(
            converted,
            land.edges,
            read_friends(friend_sheet, found.buyers, self.phi, self.rule_for_wishes, note)
            if friend_sheet
            else (),
            agents=found.buyers.names,
            plots=land.plots.names,
            coordinates=land.coordinates,
            shapes=land.shapes,
        )

    def _map(self, source: Any, wanted: Names | None, doubts: Doubts) -> NamedMap:
        if hasattr(source, "nodes"):
            return from_networkx(source, "the graph", self.id_field)
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a map is a file or a networkx graph, not {brief(source)}")
        suffix = Path(source).suffix.lower()
        if suffix in (".dbf", ".shx", ".prj"):
            raise InputError(f"{source} is part of a shapefile; name the .shp file")
        note = self.notes.append
        how = outline_files.Wanted(self.layer, self.encoding, note)
        if suffix in (".graphml", ".xml"):
            text = self._text(source, MAX_MAP_BYTES)
            if self.id_field is None and re.search(r'attr\.name="(label|name)"', text):
                self.notes.append(f"{source}: plots are named by node id (see --id-field).")
            return read_graphml(text, source, self.id_field)
        if suffix == ".gal":
            return read_gal(self._text(source, MAX_MAP_BYTES), source)
        if suffix in (".geojson", ".json"):
            text = self._text(source, MAX_MAP_BYTES)
            found = parse_json(text, source)
            if isinstance(found, dict) and "values" in found:
                return _map_of(instance_from_json(text, source), source)
            layer = outline_files.json_layer(found, str(source), how)
        elif suffix in outline_files.SUFFIXES:
            layer = outline_files.read_layer(Path(source), str(source), how)
        elif re.fullmatch(r"\.(csv|tsv|tab|txt|xls[xm]?|ods|edges|edgelist|)", suffix):
            sheet = Book(source, self.encoding, self.notes.append).main("borders")
            return NamedMap(*read_borders(sheet, wanted, self.notes.append))
        else:
            raise InputError(
                f"{source}: unknown kind of map; use .geojson, .shp, .zip, .gpkg, .kml, .gal, "
                ".graphml, or a table of borders in .csv or .xlsx"
            )
        drop = self.unvalued == "drop"
        layer, plots = named_plots(layer, wanted, self.id_field, drop, note, doubts)
        return parcels.to_map(layer, plots, wanted, self.corners, self.gap, self.crs, note)

    def _plot_finder(self, source: Any) -> Callable[[str], bool]:
        """Return a test of whether the map has a plot of some name.

        The map is read only when the test is first called.
        """

        @cache
        def plots() -> Names:
            with suppress(InputError):  # the error is reported when the map is read in earnest
                if source is not None:
                    return replace(self)._map(source, None, Doubts()).plots
            return Names("plot", source)

        return lambda name: plots().get(name) is not None

    def _text(self, path: PathLike, limit: int) -> str:
        return decode(read_bytes(path, limit), path, self.encoding, self.notes.append)

    def _aligned(self, found: Scores, land: NamedMap) -> tuple[NamedMap, Any]:
        """Return the map of the plots that take part, and the scores in that map's order."""
        try:
            columns = [land.plots.find(*one) for one in zip(found.plots.names, found.plots.places)]
        except InputError as error:
            message = str(error)
            if found.layout == LAYOUTS["table"]:
                message += ". If that is a column and no plot, name it with --ignore-column"
            raise InputError(message) from None
        valued = set(columns)
        if len(valued) < len(columns):
            raise InputError(f"{found.plots.home} names one plot of the map in two ways; keep one")
        scores = np.full((len(found.buyers), len(land.plots)), np.nan)
        scores[:, columns] = found.scores
        others = [name for plot, name in enumerate(land.plots.names) if plot not in valued]
        if others and self.unvalued is None:
            raise InputError(
                f"{land.plots.home} has {len(others)} plot(s) that {found.plots.home} does not, "
                f"such as {others[0]}; give --unvalued drop if they are not on offer, "
                "or --unvalued zero"
            )
        if not others or self.unvalued == "zero":
            return land, scores
        kept = sorted(valued)
        index = {plot: number for number, plot in enumerate(kept)}
        return NamedMap(
            Names("plot", land.plots.home, (land.plots.names[plot] for plot in kept)),
            [(index[u], index[v]) for u, v in land.edges if u in index and v in index],
            None if land.coordinates is None else land.coordinates[kept],
            land.shapes and [land.shapes[plot] for plot in kept],
        ), scores[:, kept]


def _map_of(instance: Instance, source: object) -> NamedMap:
    plots = Names("plot", source, instance.plots or range(instance.m))
    shapes = list(instance.shapes) if instance.shapes else None
    return NamedMap(plots, list(instance.edges), instance.coordinates, shapes)


def import_instance(
    values: PathLike, map: Any = None, friends: PathLike | None = None, **options: Any
) -> Instance:
    """Build an instance from spreadsheets and a map, as `landalloc import` does.

    The files are joined by the names of the agents and plots. `docs/formats.md` describes the
    layouts that are understood. Every parameter after `friends` is given by keyword.

    Parameters
    ----------
    values : str or path-like
        The agents' values, as a CSV, xlsx, xls, ods or PrefLib file. A workbook may also hold
        sheets named "friends" and "borders", which are used unless `friends` or `map` is given.
    map : str, path-like or networkx.Graph, optional
        Which plots are adjacent: a GAL, GraphML or instance file, a spreadsheet of borders, a
        graph, or with the `geo` extra a GeoJSON, shapefile, GeoPackage or KML file.
    friends : str or path-like, optional
        A spreadsheet of friendships, with the columns "buyer", "friend" and optionally "phi".
    scale : str, optional
        How cells become values: a range from worst to best such as "0-10", "ranks" (or "borda"),
        or "top-3" and the like. By default the cells must already be from 0 to 1.
    phi : float, optional
        The weight of each friendship whose row gives none.
    mutual : bool, default False
        Let one row stand for both directions of a friendship, so that only one agent need list it.
    id_field : str, optional
        The field or node attribute of the map that names the plots. For a map of outlines, the
        default is the field that matches the plots in `values`.
    layer : str, optional
        The layer to read from a GeoPackage.
    corners : bool, default False
        Count plots that meet only at a point as adjacent.
    gap : float, default 0
        Count plots that face each other across at most this many metres as adjacent, up to 1,000.
    crs : str, optional
        The map's coordinate system, as a code or "metres", where the file has none or a wrong one.
    unvalued : {"drop", "zero"}, optional
        Whether plots of the map that `values` never mentions are left out, or are worth 0 to all.
        By default they are an error.
    encoding : str, optional
        The encoding of the text files. By default it is detected.
    layout : {"table", "turned", "rows", "choices", "ranking", "ticks"}, optional
        How the values are laid out. It is needed only where two layouts fit.
    buyer_column, friend_column : str, optional
        The headings of the columns of `values` that name each agent, and her friend.
    ignore_column : str or sequence of str, optional
        The headings of columns of `values` to pass over.
    keep_last : bool, default False
        If an agent has answered twice, keep the answer that stands lower in the file.
    one_sided : {"keep", "drop"}, optional
        Whether a wish for a friend who does not return it is kept, with a weight of 0 back, or
        dropped. By default it is an error. Keep it for `promise_rsd`, so that no false list pays.
        Such a wish of weight 0 is always dropped.

    Returns
    -------
    Instance
        The instance, with the names of its agents and plots.

    Raises
    ------
    InputError
        If an option's value is invalid, or a file is unreadable, wrong or ambiguous.

    Warns
    -----
    UserWarning
        For each thing that was guessed or passed over.

    Examples
    --------
    >>> import landalloc_core as la
    >>> from pathlib import Path
    >>> _ = Path("values.csv").write_text("buyer,North,South\\nAda,10,5\\nBen,0,10\\n")
    >>> _ = Path("borders.csv").write_text("plot,neighbour\\nNorth,South\\n")
    >>> instance = la.import_instance("values.csv", "borders.csv", scale="0-10")
    >>> instance.agents, instance.plots, instance.edges
    (('Ada', 'Ben'), ('North', 'South'), ((0, 1),))
    >>> instance.values.tolist()
    [[1.0, 0.5], [0.0, 1.0]]
    """
    importer = Importer(**options)
    instance = importer.instance(values, map, friends)
    for note in importer.notes:
        warnings.warn(note, stacklevel=2)
    return instance
