"""Escape text, so that CSV, LaTeX, Markdown and a shell treat none of it as code or markup."""

import csv
import io
import os
import re
import shlex
import unicodedata
from collections.abc import Iterable
from typing import Any

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "φ": r"$\varphi$",
    "½": "$1/2$",
    "₂": "$_2$",
    "≤": r"$\le$",
    "÷": r"$\div$",
}


_ACCENTS_IN_PLAIN_LATEX = set("\u0300\u0301\u0302\u0303\u0308\u030a\u0327")


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula, which a spreadsheet would run."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(spreadsheet_text, row) for row in rows)
    return text.getvalue()


def latex_text(text: str) -> str:
    def safe(char: str) -> str:
        letter, *accents = list(unicodedata.normalize("NFD", char))
        settable = " " <= letter <= "~" and set(accents) <= _ACCENTS_IN_PLAIN_LATEX
        return char if (settable and char < "\u0100") or char in "ßæÆøØ" else f"U+{ord(char):04X}"

    return "".join(_LATEX.get(char) or safe(char) for char in text).replace("--", "-{}-")


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def command_line(words: Iterable[str]) -> str:
    """Join the words of a command for this platform's shell, which on Windows is cmd.exe."""
    return " ".join(map(_for_cmd if os.name == "nt" else shlex.quote, words))


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # cmd.exe expands %NAME% even between quotes. A program reads "" as a quote, and halves the
    # backslashes that come before a quote.
    pieces = re.split(r"%(?=[^\W\d][^%]*%)", word)
    return "^%".join('"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", one) + '"' for one in pieces)
