"""Which sheet of a workbook holds the values, the friends and the borders.

A sheet gets its role from the user, from a name that is known as a whole, or by being the only
table. A word inside a longer name can only raise a doubt.
"""

from ...errors import InputError, brief
from ..doubts import Answer
from ..files import PathLike, read_bytes
from ..names import Names, key
from ..text import decode
from .delimited import delimited_rows
from .headings import mentions, words_of
from .reading import OUTSIDE_THE_MODEL, Reading
from .scales import is_numeric
from .sheets import Sheet, sheet_of
from .workbooks import MAX_SHEET_BYTES, is_workbook, pages_of

_NAMES = {
    "values": "(value|score|preference|rating|rank(ing)?)s?",
    "friends": "(friend(ship)?|pair)s?",
    "borders": "(border|edge|neighbou?r)s?|adjacen(t|cy|cies)",
}
_PLAIN = "list|table|matrix|sheet|of|the|between|(plot|buyer)s?"


class Book:
    """A workbook, or a text file as a workbook of one sheet."""

    def __init__(self, path: PathLike, reading: Reading) -> None:
        self.path, self.note, self.doubts = path, reading.note, reading.doubts
        said = reading.options.sheet_roles
        self._hidden: set[str] = set()
        data = read_bytes(path, MAX_SHEET_BYTES)
        if is_workbook(data):
            self._sheets = self._workbook(data, reading)
        else:
            text = decode(data, path, reading.options.encoding, self.note)
            rows, delimiter = delimited_rows(text, path)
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
        known = self._known(role)
        return sheet if known and (sheet := self._one_of(known, role)).lines else None

    def doubt_unread(self, role: str, names: Names | None) -> None:
        """Raise a doubt for each unread sheet that hints at the role, or pairs up these names."""
        limits = f" {OUTSIDE_THE_MODEL}." if role == "friends" else ""
        for name, sheet in self._sheets.items():
            is_unread = name not in self._roles and self._rows(name)
            if is_unread and (_hint_in(name) == role or (names and _has_pairs(sheet, names))):
                self._roles[name] = "none"
                self.doubts.add(
                    f"{self.path}: the sheet {name!r} may hold the {role}.{limits}",
                    Answer("it is to be passed over", sheet=[f"{name}=none"]),
                    Answer(f"it holds the {role}", sheet=[f"{name}={role}"]),
                )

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

    def _rows(self, name: str) -> int:
        return sum(line.filled > 1 for line in self._sheets[name].lines)

    def _workbook(self, data: bytes, reading: Reading) -> dict[str, Sheet]:
        sheets = {}
        try:
            for title, is_visible, rows, hides_percentages in pages_of(data, self.path):
                reading.sheets_met.append(title)
                if not is_visible:
                    self._hidden.add(title)
                role = reading.options.sheet_roles.get(key(title))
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


def _has_pairs(sheet: Sheet, names: Names) -> bool:
    rows = ({names.get(c) for c in line.cells if not is_numeric(c)} for line in sheet.lines)
    return 2 * sum(len(found - {None}) > 1 for found in rows) >= len(sheet.lines)


def _hint_in(name: str) -> str | None:
    found = [role for role, word in _NAMES.items() if mentions(rf"\b({word})\b", name)]
    return found[-1] if found else None


def _role_in(name: str) -> str | None:
    """Return the role of a sheet in whose name every word is known, as in "List of friends"."""
    role = _hint_in(name)
    return role if role and words_of(name, f"{_NAMES[role]}|{_PLAIN}") else None
