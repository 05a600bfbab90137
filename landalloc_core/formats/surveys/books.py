"""Which sheet of a workbook holds the values, the friends and the borders.

A sheet gets its role from the user, from a name that is known as a whole, or by being the only
table. A word inside a longer name can only raise a doubt.
"""

from collections.abc import Mapping

from ...errors import InputError, brief
from ..doubts import Answer, Doubts
from ..files import PathLike, read_bytes
from ..names import Names, key
from ..text import Note, decode
from .delimited import delimited_rows
from .headings import NEGATION, mentions, words_of
from .reading import OUTSIDE_THE_MODEL
from .scales import is_numeric
from .sheets import Sheet, sheet_of
from .workbooks import MAX_SHEET_BYTES, is_workbook, pages_of

_NAMES = {
    "values": "(value|score|preference|rating|rank(ing)?)s?",
    "friends": "(friend(ship)?|pair)s?",
    "borders": "(border|edge|neighbou?r)s?|adjacen(t|cy|cies)",
}
_PLAIN = "list|table|matrix|sheet|of|the|between|(plot|buyer)s?"
SHEET_ROLES = (*_NAMES, "none")


class Book:
    """A workbook, or a text file as a workbook of one sheet.

    `said` holds the roles that the user has given to sheets, by the keys of their names.
    """

    def __init__(
        self,
        path: PathLike,
        encoding: str | None,
        note: Note,
        doubts: Doubts,
        said: Mapping[str, str],
    ) -> None:
        self.path, self.note, self.doubts = path, note, doubts
        self.titles: list[str] = []  # of the hidden sheets too
        self._hidden: set[str] = set()
        data = read_bytes(path, MAX_SHEET_BYTES)
        if is_workbook(data):
            self._sheets = self._workbook(data, said)
        else:
            rows, delimiter = delimited_rows(decode(data, path, encoding, note), path)
            self._sheets = {"": sheet_of(str(path), rows)._replace(by_commas=delimiter == ",")}
        self._roles = {name: said[key(name)] for name in self._sheets if key(name) in said}

    def main(self, role: str) -> Sheet:
        """Return the sheet that the file was given for."""
        free = [name for name in self._sheets if name not in self._roles]
        tables = [name for name in free if self._rows(name) > 1]
        others = [name for name in tables if _role_in(name) in (None, role)]
        plain = [name for name in others if _hint_in(name) in (None, role)]
        rivals = self._known(role) or (free if len(self._sheets) == 1 else plain or others)
        if not rivals:
            raise InputError(
                f"{self.path} has the sheets {', '.join(self._sheets)}; name the right one "
                f"{role!r}, or choose it with --sheet NAME={role}"
            )
        return self._one_of(rivals, role)

    def beside(self, role: str) -> Sheet | None:
        """Return the sheet of friends or of borders that stands beside the values, if any."""
        if known := self._known(role):
            sheet = self._one_of(known, role)
            return sheet if sheet.lines else None
        for name in self._unread():
            if _hint_in(name) == role:
                is_likely = name not in self._hidden and not mentions(NEGATION, name)
                self._doubt(name, role, f"may hold the {role}, or something else", is_likely)
                if is_likely:
                    return self._sheets[name]
        return None

    def doubt_pairs(self, role: str, names: Names) -> None:
        """Raise a doubt for each unread sheet whose rows pair up these buyers or plots."""
        for name in self._unread():
            lines = self._sheets[name].lines
            rows = ({names.get(c) for c in line.cells if not is_numeric(c)} for line in lines)
            if 2 * sum(len(found - {None}) > 1 for found in rows) >= len(lines):
                self._doubt(name, role, f"has pairs of {names.kind}s, and would go unused", False)

    def note_unread(self, *read: Sheet | None) -> None:
        for name, sheet in self._sheets.items():
            if self._rows(name) and not any(sheet is other for other in read):
                self.note(f"{self.path}: the sheet {name!r} was not read.")

    def _known(self, role: str) -> list[str]:
        said = [name for name, its in self._roles.items() if its == role]
        shown = [name for name in self._sheets if name not in (*self._roles, *self._hidden)]
        exact = [name for name in shown if key(name) == role]
        return said or exact or [name for name in shown if _role_in(name) == role]

    def _one_of(self, rivals: list[str], role: str) -> Sheet:
        rivals = sorted(rivals, key=lambda name: name in self._hidden)
        if len(rivals) > 1:
            shown = [
                f"{name!r} (hidden)" if name in self._hidden else repr(name) for name in rivals
            ]
            self.doubts.add(
                f"{self.path}: the sheets {', '.join(shown)} could each hold the {role}.",
                *(Answer(f"it is {brief(name)}", sheet=[f"{name}={role}"]) for name in rivals),
            )
        self._roles[rivals[0]] = role
        return self._sheets[rivals[0]]

    def _doubt(self, name: str, role: str, why: str, is_likely: bool) -> None:
        yes = Answer(f"it holds the {role}", sheet=[f"{name}={role}"])
        no = Answer("it does not", sheet=[f"{name}=none"])
        limits = f" {OUTSIDE_THE_MODEL}." if role == "friends" else ""
        self.doubts.add(
            f"{self.path}: the sheet {name!r} {why}.{limits}",
            *((yes, no) if is_likely else (no, yes)),
        )
        self._roles[name] = role if is_likely else "none"

    def _unread(self) -> list[str]:
        return [name for name in self._sheets if name not in self._roles and self._rows(name)]

    def _rows(self, name: str) -> int:
        return sum(line.filled > 1 for line in self._sheets[name].lines)

    def _workbook(self, data: bytes, said: Mapping[str, str]) -> dict[str, Sheet]:
        sheets = {}
        try:
            for title, is_visible, rows, hides_percentages in pages_of(data, self.path):
                self.titles.append(title)
                if not is_visible:
                    self._hidden.add(title)
                role = said.get(key(title))
                if role != "none" and (role or is_visible or _hint_in(title)):
                    sheet = sheet_of(f"{self.path} (sheet {title})", rows)
                    sheets[title] = sheet._replace(hides_percentages=hides_percentages)
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException:  # the libraries pass on whatever their parsers raise, even panics
            raise InputError(
                f"{self.path} is not a readable workbook, or it has a password; save it as .xlsx "
                "or CSV"
            ) from None
        return sheets


def _hint_in(name: str) -> str | None:
    found = [role for role, word in _NAMES.items() if mentions(rf"\b({word})\b", name)]
    return found[-1] if found else None


def _role_in(name: str) -> str | None:
    """Return the role of a sheet in whose name every word is known, as in "List of friends"."""
    role = _hint_in(name)
    return role if role and words_of(name, f"{_NAMES[role]}|{_PLAIN}") else None
