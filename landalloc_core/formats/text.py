"""Decodes a file's bytes as text, whichever way the file was saved."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress

from ..errors import InputError

Note = Callable[[str], None]
"""Tells the user of a guess, or of something passed over."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman", "cp850": "DOS 850"}
_USUAL = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))


def decode(data: bytes, source: object, encoding: str | None, note: Note) -> str:
    """Return the text of a file, without invisible characters.

    `encoding` applies only where the file is not Unicode, so one option serves mixed files.
    """
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if known is None and head.count(0) > len(head) // 4:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            raise InputError(f"{source} is damaged, or is not text; save it again") from None
        text = _legacy(data, f"{source}, line {data[: error.start].count(10) + 1}", encoding, note)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{source} is not a text file; check the path")
    return text.rstrip("\0").translate(_INVISIBLE)


def _legacy(data: bytes, where: str, encoding: str | None, note: Note) -> str:
    if encoding:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{where}: not text in the encoding {encoding}; check --encoding"
            ) from None
    damaged = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", damaged)) >= damaged.count("\ufffd") <= 3:
        raise InputError(f"{where}: a stray byte in UTF-8 text; retype it, or name the --encoding")
    for label, text in _readings(data):
        sample = re.search(r"\w*[^\x00-\x7f]+\w*", text)
        note(f"{where}: read as {label}. If {sample and sample[0]!r} is wrong, set --encoding.")
        return text
    raise InputError(f"{where}: not UTF-8; save it as that, or name its --encoding, such as cp1251")


def _readings(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield each likely reading of the bytes, as the encoding's name and the text.

    Western code pages come first, since chardet mixes them up where a file has few accents.
    """
    for name, label in _WESTERN.items():
        if _looks_western(text := data.decode(name, "replace")):
            yield label, text
    import chardet

    with suppress(LookupError, UnicodeError):
        guess = chardet.detect(data)["encoding"] or "no text"
        text = data.decode(guess)
        unusual = [char for char in set(text) if not char.isascii()]
        if 2 * sum(map(str.isalpha, unusual)) > len(unusual):
            yield guess, text


def _looks_western(text: str) -> bool:
    # A whole word of accented letters, or a sign in the place of a letter, means another alphabet.
    if re.search(r"[^\x00-\x7f]{4}|\b[^\W\x00-\x7f]{3}\b|[£½][a-z]{2}", text):
        return False
    for match in re.finditer(r"[^\x00-\x7f]", text):
        char, before = match[0], text[match.start() - 1 : match.start()]
        misplaced_capital = char.isupper() and before.islower()
        if misplaced_capital or (char.lower() not in _USUAL and char not in "\xa0°²€£–—’‘“”×½«»"):
            return False
    return True


def tidy(cell: str) -> str:
    """Return the cell without stray or unusual spaces, and with its accents in one form."""
    text = " ".join(cell.split())
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))
