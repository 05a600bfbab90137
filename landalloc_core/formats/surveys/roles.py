"""The roles of a table's columns, and the one way to raise a doubt about them.

A role comes from the user, or else from a heading that is known as a whole, or else from cells that
leave one reading. A word inside a longer heading is a hint: it may confirm what the cells show, or
raise a doubt. Whatever is left open becomes a doubt.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ...errors import InputError, brief, unknown
from ..doubts import Answer
from ..names import key
from ..options import Role
from .columns import Column, columns_of
from .reading import Reading
from .sheets import Line

Way = tuple[str, Role, Sequence[Column]]
"""One way to settle a doubt: what it means, and the role that it gives to some columns."""


class Cast:
    """A table with the roles of its columns so far. `free` lists those that have none yet."""

    def __init__(self, header: Line, body: list[Line], where: str, reading: Reading) -> None:
        self.header, self.body, self.where, self.reading = header, body, where, reading
        self.columns = columns_of(header, body)
        self.layout = reading.options.layout  # as the user, or a doubt's first answer, has chosen
        self.roles: dict[Column, Role] = {}
        self._called = _by_name(self.columns)
        for heading, role, flag, may_be_absent in reading.columns:
            if found := self._called.get(key(heading)):
                self.give(role, found[:1] if role is Role.BUYER else found)
            elif may_be_absent:
                reading.note(
                    f"{where}: there is no column {brief(heading)}, so its role applies only to a "
                    "list of friends."
                )
            else:
                raise InputError(f"{where}: {unknown(flag, heading, header.cells)}")
        self._settled = set(self.roles)  # by the user, or for now by a doubt's first answer

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column not in self.roles]

    def having(self, role: Role) -> list[Column]:
        return [column for column in self.columns if self.roles.get(column) is role]

    def give(self, role: Role, columns: Iterable[Column]) -> None:
        self.roles |= dict.fromkeys(columns, role)

    def buyer_names(self) -> list[str]:
        """Return the name of each row's buyer."""
        naming = self.having(Role.BUYER)
        return [" ".join(line.cells[c.index] for c in naming).strip() for line in self.body]

    def is_a_plot(self, column: Column) -> bool:
        return self.reading.is_on_the_map(column.plot)

    def ask(self, doubt: str, *ways: Way) -> None:
        """Raise a doubt about the columns in these ways, and go on with the first way."""
        about = listed([column for _, _, columns in ways for column in columns])
        self.reading.doubts.add(
            f"{self.where}: {about} {doubt}",
            *(
                Answer(meaning, column=[f"{name}={role}" for name in self._names(columns)])
                for meaning, role, columns in ways
            ),
        )
        _, role, columns = ways[0]
        self.give(role, columns)
        self._settled.update(columns)

    def choose(self, role: Role, rivals: Sequence[Column], job: str) -> None:
        """Give a role to one column, unless the user has, and ask if several could take it."""
        if self.having(role):
            return
        self.give(role, rivals[:1])
        if len(rivals) > 1:
            self.ask(f"could each {job}.", *((f"it is {listed([c])}", role, [c]) for c in rivals))

    def confirm(self, doubt: str, way: Way, is_likely: bool = False) -> None:
        """Ask whether columns have a role or none. As the safer answer, none comes first."""
        meaning, role, columns = way
        if columns := [column for column in columns if column not in self._settled]:
            ways = [("it is to be passed over", Role.NONE, columns), (meaning, role, columns)]
            self.ask(doubt, *(reversed(ways) if is_likely else ways))

    def _names(self, columns: Sequence[Column]) -> list[str]:
        """Return what --column calls these columns and no others."""
        meant = set(columns)

        def name(column: Column) -> str:
            for one in (column.question, column.heading):
                if column in (called := self._called.get(key(one), [])) and meant >= set(called):
                    return one
            return column.numbered

        return list(dict.fromkeys(map(name, columns)))


def _by_name(columns: list[Column]) -> dict[str, list[Column]]:
    """Return the columns that each name stands for. A heading overrules the other kinds."""
    called: dict[str, list[Column]] = {}
    for kind in ("numbered", "question", "plot", "heading"):
        groups = defaultdict(list)
        for column in columns:
            groups[key(getattr(column, kind))].append(column)
        called |= groups
    called.pop("", None)
    return called


def listed(columns: Sequence[Column]) -> str:
    """Name columns in a message. A form's question stands for all its columns."""
    names = list(dict.fromkeys(column.question.strip("[]") or column.heading for column in columns))
    noun = "columns" if len(set(columns)) > 1 else "column"
    return f"the {noun} {', '.join(map(brief, names[:6]))}{', ...' if len(names) > 6 else ''}"


def mostly(test: Callable[[str], bool], names: Sequence[str]) -> bool:
    return bool(names) and 2 * sum(map(test, names)) >= len(names)
