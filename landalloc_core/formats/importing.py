"""Join a map, values and friendships into an instance, by name."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..instance import Instance
from .doubts import Answer, Doubts
from .files import PathLike
from .joining import joined
from .map_files import read_map
from .maps import outline_files
from .maps.border_lists import read_borders
from .maps.graph_files import NamedMap
from .names import Names, key
from .options import ImportOptions, Role, Said
from .surveys import preflib
from .surveys.books import Book
from .surveys.friend_lists import read_friends, with_plain_headings
from .surveys.headings import LINES_OF_TITLE
from .surveys.reading import Reading
from .surveys.sheets import Sheet
from .surveys.value_tables import Scores, read_scores
from .surveys.workbooks import MAX_SHEET_BYTES
from .waiting_list import LIFT, with_waiting_list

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
class Importer(ImportOptions):
    """Imports files with the options of `landalloc import`.

    What it passed over collects in `notes`, and what it cannot settle in `doubts`.
    """

    # Whether friends are read with the values, from a column or a sheet beside them.
    reads_friends: bool = field(default=True, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    doubts: Doubts = field(default_factory=Doubts, init=False)
    read_as: str = field(default="", init=False)
    roles: tuple[tuple[str, list[str]], ...] = field(default=(), init=False)
    empty_cells: int = field(default=0, init=False)
    waiting: int = field(default=0, init=False)  # how many buyers must go without a plot
    _sheets_met: list[str] = field(default_factory=list, init=False)

    @property
    def reading(self) -> Reading:
        return Reading(self, self.notes.append, self.doubts, self._sheets_met)

    def instance(
        self, values: PathLike, map: Any = None, friends: PathLike | None = None
    ) -> Instance:
        with self.doubts.gathered():
            parts = self._parts(values, map, friends)
        return Instance(**with_waiting_list(self.waiting, parts) if self.waiting else parts)

    def map(self, source: Any, wanted: Names | None = None) -> NamedMap:
        with self.doubts.gathered():
            return read_map(source, wanted, self.reading)

    def _parts(self, values: PathLike, map: Any, friends: PathLike | None) -> dict[str, Any]:
        """Read the files, and return the arguments of their instance."""
        reading, scale, border_sheet = self.reading, self.reading.scale, None
        friend_sheet = Book(friends, reading).main("friends") if friends else None
        if Path(values).suffix.lower() in (*preflib.SUFFIXES, *preflib.OTHER_SUFFIXES):
            if self.column_roles or self.row or self.layout or self.keep_last or self.first_mention:
                raise InputError(f"{values} has no columns; leave out the options that name some")
            found = preflib.read_preflib(reading.text(values, MAX_SHEET_BYTES), values, scale)
        else:
            found, friend_sheet, border_sheet = self._from_book(values, map, friend_sheet)
        land, buyers = NamedMap(found.plots, []), found.buyers
        if map is not None:
            land = read_map(map, found.plots, reading)
        elif border_sheet:
            land = NamedMap(*read_borders(border_sheet, found.plots, reading.note))
        self._check_sheets()
        land, scores = joined(found, land, self.unvalued, self.doubts)
        self._count_waiting(buyers, len(land.plots))
        if scale.ranks and (scores > len(land.plots)).any():
            where = buyers.places[int(np.argwhere(scores > len(land.plots))[0, 0])]
            raise InputError(f"{where}: a rank is above the number of plots, {len(land.plots)}")
        self.read_as, self.roles = found.layout, found.roles
        self.empty_cells, converted = int(np.isnan(scores).sum()), scale.values(scores)
        if scale.name and converted.max() <= 0.1:
            reading.note(f"{values}: no value is above a tenth of the best; check --scale.")
        wishes = (
            with_plain_headings(friend_sheet, buyers, reading) if friend_sheet else found.friends
        )
        rule = self.rule_for_wishes
        return {
            "values": converted,
            "edges": land.edges,
            "friends": read_friends(wishes, buyers, self.phi, rule, reading) if wishes else [],
            "agents": buyers.names,
            "plots": land.plots.names,
            "coordinates": land.coordinates,
            "shapes": land.shapes,
        }

    def _from_book(
        self, path: PathLike, map: Any, friends: Sheet | None
    ) -> tuple[Scores, Sheet | None, Sheet | None]:
        """Return a spreadsheet's scores, and the sheets of friends and of borders to go with it."""
        book = Book(path, self.reading)
        main = book.main("values")
        if self.reads_friends:
            friends = friends or book.beside("friends")
        borders = book.beside("borders") if map is None else None
        lacks_friends = friends is None and self.reads_friends
        reading = self.reading._replace(
            columns=self._said_of_values(friends),
            has_a_map=map is not None,
            is_on_the_map=self._plot_finder(map),
            wants_friends=lacks_friends and not self.friend_column,
        )
        found = read_scores(main, reading)
        if lacks_friends:
            book.doubt_unread("friends", None if found.friends else found.buyers)
        if map is None and not borders:
            book.doubt_unread("borders", found.plots)
        if found.friends and not self.reads_friends:
            self.notes.append(f"{path}: only its values are used here, and not its friends.")
            found = found._replace(friends=None)
        book.note_unread(main, friends, borders)
        return found, friends, borders

    def _said_of_values(self, friends: Sheet | None) -> list[Said]:
        """Return the roles of columns, and mark those that may be meant for a list of friends."""
        top = friends.lines[:LINES_OF_TITLE] if friends else []
        headings = {key(cell) for line in top for cell in line.cells}
        marked = []
        for heading, role, flag, _ in self.column_roles:
            # A sweep reads its list of friends later, so that may have any heading.
            is_for_later = not self.reads_friends and role in (Role.FRIEND, Role.PHI, Role.NONE)
            may_be_absent = flag == "--column" and (is_for_later or key(heading) in headings)
            if friends and role is Role.FRIEND and not may_be_absent:
                raise InputError(f"{friends.source} and {flag} both give friends")
            marked.append(Said(heading, role, flag, may_be_absent))
        return marked

    def _check_sheets(self) -> None:
        for name in self.sheet_roles.keys() - set(map(key, self._sheets_met)):
            if self.sheet_roles[name] == "friends" and not self.reads_friends:
                continue
            if not self._sheets_met:
                raise InputError("none of the files is a workbook; leave out --sheet")
            raise unknown("--sheet", name, self._sheets_met)

    def _count_waiting(self, buyers: Names, plots: int) -> None:
        self.waiting = max(0, len(buyers) - plots)
        if self.waiting and not self.waiting_list:
            self.doubts.add(
                f"{buyers.places[plots]}: {len(buyers)} buyers but only {plots} plots. The "
                f"buyers are {buyers.sample()} (if these are plots, see --layout).",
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

    def _plot_finder(self, source: Any) -> Callable[[str], bool]:
        """Return a test of whether the map has a plot of some name.

        The map is read only when the test is first called.
        """

        @cache
        def plots() -> Names:
            with suppress(InputError):  # the error is reported when the map is read in earnest
                return read_map(source, None, Reading(self, lambda _: None, Doubts(), [])).plots
            return Names("plot", source)

        return lambda name: source is not None and plots().get(name) is not None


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
