"""Matching names across files, as a person would."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..errors import InputError, brief
from ..instance import MAX_PLOTS
from .text import tidy

_WHOLE = re.compile(r"(\d+)[.,]0+")


def shown(name: object) -> str:
    """A spreadsheet or a map may store the id 7 as 7.0."""
    text = tidy(str(name))
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


@lru_cache(maxsize=65536)
def key(name: str) -> str:
    return unicodedata.normalize("NFKC", shown(name)).casefold().replace("’", "'")


class Names:
    """The buyers or the plots, in order."""

    def __init__(self, kind: str, home: object, names: Iterable[object] = ()) -> None:
        self.kind, self.home = kind, home
        self.names: list[str] = []
        self.places: list[str] = []  # where each was first met
        self._index: dict[str, int] = {}
        self._unpadded: dict[str, list[int]] = {}
        for name in names:
            self.add(name, str(home))

    def __len__(self) -> int:
        return len(self.names)

    def add(self, name: object, where: str, repeats: bool = False) -> int:
        found = key(str(name))
        if found in self._index:
            if repeats:
                return self._index[found]
            raise InputError(
                f"{where}: the {self.kind} {brief(shown(name))} appears twice; "
                "give each its own name"
            )
        if not found:
            raise InputError(f"{where}: a {self.kind} has no name; fill it in")
        if len(self) == MAX_PLOTS:
            raise InputError(f"{where}: more than {MAX_PLOTS:,} {self.kind}s, which is the limit")
        self._index[found] = len(self)
        if found.isdigit():
            self._unpadded.setdefault(found.lstrip("0"), []).append(len(self))
        self.names.append(shown(name))
        self.places.append(where)
        return len(self) - 1

    def get(self, name: str) -> int | None:
        found = key(name)
        if found in self._index:
            return self._index[found]
        if re.fullmatch(r"\d([.,]\d+)?e\+\d\d?", found):  # a spreadsheet's scientific notation
            return self.get(f"{float(found.replace(',', '.')):f}")
        same_number = self._unpadded.get(found.lstrip("0"), []) if found.isdigit() else []
        return same_number[0] if len(same_number) == 1 else None  # spreadsheets turn 007 into 7

    def find(self, name: str, where: str) -> int:
        index = self.get(name)
        if index is None:
            nearest = difflib.get_close_matches(name, self.names, 1, 0.7)
            hint = f"did you mean {brief(nearest[0])}?" if nearest else f"it has {self.sample()}"
            raise InputError(f"{where}: {self.home} has no {self.kind} {brief(name)}; {hint}")
        return index

    def sample(self) -> str:
        return ", ".join(self.names[:4]) + (", ..." if len(self) > 4 else "")
