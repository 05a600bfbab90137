"""Numbers as people type them, and scores on other scales as values from 0 to 1."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...errors import InputError, brief
from ...instance import Floats

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MARKS = {"yes": 1.0, "true": 1.0, "x": 1.0, "no": 0.0, "false": 0.0}
_ORDINALS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
]
_ORDINAL = rf"(?:(\d{{1,6}})(?:st|nd|rd|th|\.|e|er|re|ème|[aoªº])|({'|'.join(_ORDINALS)}))"
CHOICE = (
    "(?:choice|preference|pref|rank|priority|wish|pick|option|place|favou?rite"
    "|wahl|wunsch|choix|voeu|vœu|opción|preferencia|keuze|voorkeur|scelta)"
)
_IN_ONE_WORD = {
    1: "(top (choice|pick|preference)|favou?rite)( plot)?|erst(wunsch|wahl)",
    2: "zweit(wunsch|wahl)",
    3: "dritt(wunsch|wahl)",
}
_PLACE = re.compile(
    rf"(?:(?:\w+ ){{0,6}}your )?(?:plot )?{_ORDINAL}[ -]{CHOICE}(?: of| for)?(?: plots?)?[?:]?"
    rf"|{_ORDINAL}(?: plot)?|(?:(?:plot )?{CHOICE} ?(?:#|no\.? ?)?|#)(\d{{1,6}})"
)
_LABELLED = re.compile(r"(\d+) ?(?:[-–—=:] ?[^\W\d]|\()\D+")  # as in 5 - very good
HOW_TO_CONVERT = "convert it with --scale 0-10 (any range), --scale ranks or --scale top-3"


def number(text: str) -> float | None:
    """Parse a number with a decimal point or comma. Return None if the text is not a number."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=65536)
def is_numeric(text: str) -> bool:
    """Whether the cell is a score or a rank on some scale."""
    plain = number(text.removesuffix("%").strip()) is not None
    return plain or bool(_LABELLED.fullmatch(text)) or place_in(text) is not None


def is_a_mark(text: str) -> bool:
    return text.lower() in _MARKS


def place_in(text: str) -> int | None:
    """Return the place that a heading or a cell names, as in 1st choice, Second, Rank 3 or #4."""
    if re.fullmatch(r"\d+[A-Z]", text):  # 1a may be the Spanish for first, but 1A is a plot
        return None
    words = re.sub(r" ?\([^()]*\)$", "", text.casefold().replace("_", " "))
    found = _PLACE.fullmatch(words)
    place = found and next(filter(None, found.groups()))
    if not place:
        return next((k for k, word in _IN_ONE_WORD.items() if re.fullmatch(word, words)), None)
    return int(place) if place.isdigit() else _ORDINALS.index(place) + 1


@dataclass(frozen=True)
class Scale:
    """How cells become values: as scores from `low` to `high`, or as ranks.

    If `top` is set, the ranks up to it are worth 1 and the others 0.
    """

    name: str | None = None
    low: float = 0
    high: float = 1
    ranks: bool = False
    top: int | None = None

    @classmethod
    def named(cls, name: str | None) -> "Scale":
        if name is None:
            return cls()
        text = str(name).strip().lower().replace("–", "-")
        if text in ("ranks", "rank", "borda"):
            return cls(name, ranks=True)
        if top := re.fullmatch(r"top-?([1-9]\d{0,5})", text):
            return cls(name, ranks=True, top=int(top[1]))
        ends = re.fullmatch(r"(-?\d{1,12}(?:\.\d+)?)(?:-|\.\.|:)(-?\d{1,12}(?:\.\d+)?)", text)
        if not ends or float(ends[1]) == float(ends[2]):
            raise InputError(f"--scale must be like 0-10, ranks, borda or top-3, not {brief(name)}")
        return cls(name, float(ends[1]), float(ends[2]))

    def score(self, text: str, plots: int) -> float:
        """Return the score or rank in a cell, or raise a ValueError that says what is wrong."""
        score, (least, most) = number(text), sorted((self.low, self.high))
        if score is None and (labelled := _LABELLED.fullmatch(text)):
            score = float(labelled[1])
        if score is None and (place := place_in(text)):
            if not self.ranks:
                raise ValueError(f"{brief(text)} is a rank; give --scale ranks or top-3")
            score = place
        if score is None and not self.ranks:
            percent = number(text[:-1].strip()) if text.endswith("%") else None
            if percent is not None and least == 0 and most in (1, 100):
                score = percent * most / 100
            elif self.name is None:
                score = _MARKS.get(text.lower())
        if score is None:
            raise ValueError(f"{brief(text)} is not a number; write one, or leave the cell empty")
        if most >= 1000 and _THOUSANDS.fullmatch(text):
            raise ValueError(f"{text} could be thousands or a fraction; write it without separator")
        if self.ranks and not 1 <= score <= plots:
            raise ValueError(f"{text} is not a rank from 1 to {plots}; leave unranked plots empty")
        if not self.ranks and not least <= score <= most:
            fix = "correct it or --scale" if self.name else HOW_TO_CONVERT
            raise ValueError(f"{text} is not from {least:g} to {most:g}; {fix}")
        return score

    def fits(self, text: str, plots: int) -> bool:
        try:
            self.score(text, plots)
        except ValueError:
            return False
        return True

    def values(self, scores: Floats) -> Floats:
        """Convert buyers × plots scores to values. An empty cell, held as NaN, is worth 0."""
        plots = scores.shape[1]
        if self.top:
            return (scores <= self.top).astype(float)
        if self.ranks:
            return np.nan_to_num((plots - scores) / (plots - 1) if plots > 1 else scores)
        return np.nan_to_num((scores - self.low) / (self.high - self.low))
