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
from .doubts import Answer, Doubts
from .files import PathLike, parse_json, read_bytes
from .instance_json import instance_from_json
from .maps import outline_files, parcels
from .maps.border_lists import read_borders
from .maps.graph_files import NamedMap, from_networkx, read_gal, read_graphml
from .maps.outline_files import MAX_MAP_BYTES
from .maps.plot_ids import named_plots
from .names import Names, key
from .surveys import preflib
from .surveys.books import SHEET_ROLES, Book
from .surveys.friend_lists import read_friends, with_plain_headings
from .surveys.headings import LINES_OF_TITLE
from .surveys.layouts import LAYOUTS
from .surveys.reading import Reading, Role, Said, assignments
from .surveys.scales import Scale
from .surveys.sheets import Sheet
from .surveys.value_tables import Scores, read_scores
from .surveys.workbooks import MAX_SHEET_BYTES
from .text import decode
from .waiting_list import LIFT, with_waiting_list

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

    What it passed over collects in `notes`, and what it cannot settle in `doubts`.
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
    column: Sequence[str] | None = None
    sheet: Sequence[str] | None = None
    row: Sequence[str] | None = None
    first_mention: bool = False
    waiting_list: bool = False
    # Whether friends are read with the values, from a column or a sheet beside them.
    reads_friends: bool = field(default=True, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    doubts: Doubts = field(default_factory=Doubts, init=False)
    read_as: str = field(default="", init=False)
    roles: tuple[tuple[str, list[str]], ...] = field(default=(), init=False)
    empty_cells: int = field(default=0, init=False)
    waiting: int = field(default=0, init=False)  # how many buyers must go without a plot
    _sheets_met: list[str] = field(default_factory=list, init=False)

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
        for name in ("ignore_column", "column", "sheet", "row"):
            if isinstance(given := getattr(self, name), str):
                setattr(self, name, [given])
        older = [
            *((heading, Role.NONE, "--ignore-column") for heading in self.ignore_column or ()),
            (self.friend_column, Role.FRIEND, "--friend-column"),
            (self.buyer_column, Role.BUYER, "--buyer-column"),
        ]
        self._columns = [Said(name, role, flag) for name, role, flag in older if name] + [
            Said(heading, Role(role), "--column")
            for heading, role in assignments("--column", self.column or (), list(map(str, Role)))
        ]
        sheets = [one if "=" in str(one) else f"{one}=values" for one in self.sheet or ()]
        self._sheets = {key(n): role for n, role in assignments("--sheet", sheets, SHEET_ROLES)}
        rows = assignments("--row", self.row or (), ("keep", "none"))
        if not all(re.fullmatch(r"[0-9]{1,9}", number) for number, _ in rows):
            raise InputError("--row needs a row's number, as in --row 12=none")
        self._rows = {int(number): role for number, role in rows}

    @property
    def said_of_friends(self) -> list[Said]:
        """The roles that apply to a list of friends too. The older flags are for the values."""
        return [said for said in self._columns if said.flag == "--column"]

    @property
    def rule_for_wishes(self) -> str | None:
        return "mutual" if self.mutual else self.one_sided

    def instance(
        self, values: PathLike, map: Any = None, friends: PathLike | None = None
    ) -> Instance:
        with self.doubts.gathered():
            parts = self._parts(values, map, friends)
        return Instance(**with_waiting_list(self.waiting, parts) if self.waiting else parts)

    def book(self, path: PathLike) -> Book:
        book = Book(path, self.encoding, self.notes.append, self.doubts, self._sheets)
        self._sheets_met += book.titles
        return book

    def map(self, source: Any, wanted: Names | None = None) -> NamedMap:
        with self.doubts.gathered():
            return self._map(source, wanted, self.doubts)

    def _parts(self, values: PathLike, map: Any, friends: PathLike | None) -> dict[str, Any]:
        """Read the files, and return the arguments of their instance."""
        scale, note, border_sheet = Scale.named(self.scale), self.notes.append, None
        friend_sheet = self.book(friends).main("friends") if friends else None
        if Path(values).suffix.lower() in (*preflib.SUFFIXES, *preflib.OTHER_SUFFIXES):
            if self._columns or self._rows or self.layout or self.keep_last or self.first_mention:
                raise InputError(f"{values} has no columns; leave out the options that name some")
            found = preflib.read_preflib(self._text(values, MAX_SHEET_BYTES), values, scale)
        else:
            found, friend_sheet, border_sheet = self._from_book(values, map, friend_sheet)
        land = NamedMap(found.plots, [])
        if map is not None:
            land = self.map(map, found.plots)
        elif border_sheet:
            land = NamedMap(*read_borders(border_sheet, found.plots, note))
        self._check_sheets()
        land, scores = self._aligned(found, land)
        self._count_waiting(found.buyers, len(land.plots))
        if scale.ranks and (scores > len(land.plots)).any():
            where = found.buyers.places[int(np.argwhere(scores > len(land.plots))[0, 0])]
            raise InputError(f"{where}: a rank is above the number of plots, {len(land.plots)}")
        self.read_as, self.roles = found.layout, found.roles
        self.empty_cells, converted = int(np.isnan(scores).sum()), scale.values(scores)
        if scale.name and converted.max() <= 0.1:
            note(f"{values}: no value is above a tenth of the best; check --scale.")
        buyers, pairs = found.buyers, []
        if friend_sheet:
            said = self.said_of_friends
            friend_sheet = with_plain_headings(friend_sheet, buyers, said, note, self.doubts)
        if wishes := friend_sheet or found.friends:
            pairs = read_friends(wishes, buyers, self.phi, self.rule_for_wishes, note, self.doubts)
        return {
            "values": converted,
            "edges": land.edges,
            "friends": pairs,
            "agents": buyers.names,
            "plots": land.plots.names,
            "coordinates": land.coordinates,
            "shapes": land.shapes,
        }

    def _from_book(
        self, path: PathLike, map: Any, friends: Sheet | None
    ) -> tuple[Scores, Sheet | None, Sheet | None]:
        """Return a spreadsheet's scores, and the sheets of friends and of borders to go with it."""
        book = self.book(path)
        main = book.main("values")
        if self.reads_friends:
            friends = friends or book.beside("friends")
        borders = book.beside("borders") if map is None else None
        top = friends.lines[:LINES_OF_TITLE] if friends else []
        elsewhere = {key(cell) for line in top for cell in line.cells}
        if not self.reads_friends:  # the list of friends is read later, and may have any heading
            roles = (Role.FRIEND, Role.PHI, Role.NONE)
            elsewhere = {key(said.heading) for said in self._columns if said.role in roles}
        for heading, role, flag in self._columns:
            is_here = flag != "--column" or key(heading) not in elsewhere
            if friends and role is Role.FRIEND and is_here:
                raise InputError(f"{friends.source} and {flag} both give friends")
        reading = Reading(
            scale=Scale.named(self.scale),
            note=self.notes.append,
            doubts=self.doubts,
            layout=self.layout,
            columns=self._columns,
            rows=self._rows,
            keep_last=self.keep_last,
            first_mention=self.first_mention,
            has_phi=self.phi is not None,
            is_on_the_map=self._plot_finder(map),
            has_a_map=map is not None,
            wants_friends=friends is None and self.reads_friends,
            headed_elsewhere=elsewhere & {key(said.heading) for said in self.said_of_friends},
        )
        found = read_scores(main, reading)
        if reading.wants_friends and not found.friends:
            book.doubt_pairs("friends", found.buyers)
        if map is None and not borders:
            book.doubt_pairs("borders", found.plots)
        if found.friends and not self.reads_friends:
            self.notes.append(f"{path}: only its values are used here, and not its friends.")
            found = found._replace(friends=None)
        book.note_unread(main, friends, borders)
        return found, friends, borders

    def _check_sheets(self) -> None:
        for name in self._sheets.keys() - set(map(key, self._sheets_met)):
            if self._sheets[name] == "friends" and not self.reads_friends:
                continue
            if not self._sheets_met:
                raise InputError("none of the files is a workbook; leave out --sheet")
            raise unknown("--sheet", name, self._sheets_met)

    def _count_waiting(self, buyers: Names, plots: int) -> None:
        self.waiting = max(0, len(buyers) - plots)
        if self.waiting and not self.waiting_list:
            self.doubts.add(
                f"{buyers.places[plots]}: {len(buyers)} buyers but only {plots} plots. The "
                f"buyers are {buyers.sample()}",
                Answer(f"the draw is to leave {self.waiting} without a plot", waiting_list=True),
            )
        elif self.waiting:
            self.notes.append(
                f"A place on the waiting list is worth 0. So that every plot is better, each value "
                f"v became {LIFT:g} + {1 - LIFT:g} v, and each φ in the files or in --phi became "
                f"{1 - LIFT:g} φ."
            )
        elif self.waiting_list:
            self.notes.append("There is a plot for every buyer, so there is no waiting list.")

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
            sheet = self.book(source).main("borders")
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
        found = self._without_strays(found, land.plots)
        try:
            columns = [land.plots.find(*one) for one in zip(found.plots.names, found.plots.places)]
        except InputError as error:
            hint = ". If that is a column and no plot, name it with --ignore-column"
            raise InputError(f"{error}{hint if found.headings else ''}") from None
        valued = set(columns)
        if len(valued) < len(columns):
            raise InputError(f"{found.plots.home} names one plot of the map in two ways; keep one")
        scores = np.full((len(found.buyers), len(land.plots)), np.nan)
        scores[:, columns] = found.scores
        others = [name for plot, name in enumerate(land.plots.names) if plot not in valued]
        if others and self.unvalued is None:
            drop = Answer("they are not on offer", unvalued="drop")
            zero = Answer("they are on offer, and worth 0 to all", unvalued="zero")
            is_short = len(valued) < len(found.buyers) or not found.headings
            self.doubts.add(
                f"{land.plots.home} has {len(others)} plot(s) that {found.plots.home} does not, "
                f"such as {others[0]}.",
                *((zero, drop) if is_short else (drop, zero)),
            )
        if not others or self.unvalued != "drop":
            return land, scores
        kept = sorted(valued)
        index = {plot: number for number, plot in enumerate(kept)}
        return NamedMap(
            Names("plot", land.plots.home, (land.plots.names[plot] for plot in kept)),
            [(index[u], index[v]) for u, v in land.edges if u in index and v in index],
            None if land.coordinates is None else land.coordinates[kept],
            land.shapes and [land.shapes[plot] for plot in kept],
        ), scores[:, kept]

    def _without_strays(self, found: Scores, mapped: Names) -> Scores:
        """Raise a doubt for columns that are not on the map, if each plot there has a column."""
        names = found.plots.names
        kept = [plot for plot, name in enumerate(names) if mapped.get(name) is not None]
        if not found.headings or len(kept) < len(mapped) or len(kept) == len(names):
            return found
        strays = [one for one, name in zip(found.headings, names) if mapped.get(name) is None]
        self.doubts.add(
            f"{found.plots.places[0]}: {mapped.home} has no plot {', '.join(map(brief, strays))}.",
            Answer("that is no plot", column=[f"{heading}={Role.NONE}" for heading in strays]),
        )
        plots = Names("plot", found.plots.home, (names[plot] for plot in kept))
        return found._replace(plots=plots, scores=found.scores[:, kept])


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
    column : str or sequence of str, optional
        Roles for columns, each as "HEADING=ROLE". A role is buyer, plot, value, scores, choice,
        list, friend, phi or none.
    sheet : str or sequence of str, optional
        Roles for sheets, each as "NAME=ROLE". A role is values, friends, borders or none.
    row : str or sequence of str, optional
        Rows of `values` to pass over or to keep, by number, as "12=none" or "12=keep".
    buyer_column, friend_column : str, optional
        The headings of the only columns of `values` that name each agent, and her friend.
    ignore_column : str or sequence of str, optional
        The headings of columns of `values` to pass over.
    first_mention : bool, default False
        If an agent names a plot twice in her ranking, keep the first mention.
    waiting_list : bool, default False
        If there are more agents than plots, add the places "(waiting 1)" and so on, which have no
        neighbours and are worth 0. Each value v then becomes 0.1 + 0.9 v, and each φ becomes 0.9 φ.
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
        If an option's value is invalid, or a file is unreadable, wrong or ambiguous. The message
        lists all that is ambiguous at once, with the options that settle each point.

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
