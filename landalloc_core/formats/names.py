"""Matching names across files, as a person would."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from ..errors import InputError, brief
from ..instance import MAX_PLOTS
from .text import tidy

_WHOLE = re.compile(r"(\d+)[.,]0+")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+\d\d?")


def shown(name: object) -> str:
    """Return the name as tidy text. An id that a file stores as 7.0 or 7E+00 becomes 7."""
    text = tidy(str(name))
    if _SCIENTIFIC.fullmatch(text):
        text = f"{Decimal(text.replace(',', '.')):f}"
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


@lru_cache(maxsize=65536)
def key(name: str) -> str:
    return unicodedata.normalize("NFKC", shown(name)).casefold().replace("’", "'")


@lru_cache(maxsize=65536)
def loose_key(name: str) -> str:
    """Return a key that is equal for 7, 007 and Plot 7.

    People and spreadsheets turn one id into any of these.
    """
    text = re.sub(r"^(plot|parcel|lot)[ _]?(no\.? ?|#)?(?=\d)", "", key(name))
    return text.lstrip("0") or "0" if text.isdigit() else text


class Names:
    """The names of the buyers or of the plots, in order."""

    def __init__(self, kind: str, home: object, names: Iterable[object] = ()) -> None:
        self.kind, self.home = kind, home
        self.names: list[str] = []
        self.places: list[str] = []  # where each name was first met
        self._index: dict[str, int] = {}
        self._by_number: dict[str, list[int]] = {}
        for name in names:
            self.add(name, str(home))

    def __len__(self) -> int:
        return len(self.names)

    def add(self, name: object, where: str, repeats: bool = False) -> int:
        found = key(str(name))
        if repeats and (index := self.get(str(name))) is not None:
            return index
        if found in self._index:
            raise InputError(
                f"{where}: the {self.kind} {brief(shown(name))} appears twice; "
                "give each its own name"
            )
        if not found:
            raise InputError(f"{where}: a {self.kind} has no name; fill it in")
        if len(self) == MAX_PLOTS:
            raise InputError(f"{where}: more than {MAX_PLOTS:,} {self.kind}s, which is the limit")
        self._index[found] = len(self)
        self._by_number.setdefault(loose_key(str(name)), []).append(len(self))
        self.names.append(shown(name))
        self.places.append(where)
        return len(self) - 1

    def get(self, name: str) -> int | None:
        if key(name) in self._index:
            return self._index[key(name)]
        alike = self._by_number.get(loose_key(name), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, name: str, where: str) -> int:
        index = self.get(name)
        if index is None:
            nearest = self.nearest(name)
            hint = f"did you mean {brief(nearest)}?" if nearest else f"it has {self.sample()}"
            raise InputError(f"{where}: {self.home} has no {self.kind} {brief(name)}; {hint}")
        return index

    def nearest(self, name: str) -> str | None:
        return next(iter(difflib.get_close_matches(name, self.names, 1, 0.7)), None)

    def sample(self) -> str:
        return ", ".join(self.names[:4]) + (", ..." if len(self) > 4 else "")
