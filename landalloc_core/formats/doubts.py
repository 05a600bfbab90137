"""What an import cannot settle alone. Doubts are gathered, so that the user is stopped once.

A reader that meets two readings does not raise. It adds a doubt with the answers that would settle
it, the likeliest or safest first, and reads on as if that first answer had been given:

    doubts.add(
        f"{source}: the fields lot and name could each name the plots",
        Answer("lot does", id_field="lot"),
        Answer("name does", id_field="name"),
    )

An answer's keywords are options of `Importer`. A doubt that only an edit of the file can settle has
no answers, and its text says what to edit. `Importer` reads inside `with doubts.gathered()`, which
raises them all as one `Unsettled`. The command then prints itself with every first answer added.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import InputError

Options = dict[str, str | float | list[str]]
"""Options of `Importer`. A list is the value of an option whose flag may be repeated."""


class Answer:
    """One way to settle a doubt: what it means, and the options that say so."""

    def __init__(self, meaning: str, **options: str | float | list[str]) -> None:
        self.meaning, self.options = meaning, options


class Doubt(NamedTuple):
    text: str  # where it is, what is unsettled, and why
    answers: tuple[Answer, ...]


def as_flags(options: Options) -> list[str]:
    """Return the words that give these options on a command line."""
    words = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, bool):
                words.append(flag)
            else:  # argparse would take a separate value that starts with a dash for a flag
                words += [f"{flag}={value}"] if str(value)[:1] == "-" else [flag, str(value)]
    return words


def as_keywords(options: Options) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Unsettled(InputError):
    """The files have more than one reading. The message words the answers as Python's keywords."""

    def __init__(self, doubts: list[Doubt]) -> None:
        self.doubts = doubts
        super().__init__(self.worded(as_keywords))

    def __reduce__(self) -> tuple[type["Unsettled"], tuple[list[Doubt]]]:
        return Unsettled, (self.doubts,)

    def worded(self, spell: Callable[[Options], str]) -> str:
        """Return the message, with each answer's options as `spell` writes them."""
        count = len(self.doubts)
        lines = [f"{count} things must be settled before the import."] if count > 1 else []
        for place, (text, answers) in enumerate(self.doubts, 1):
            lines.append(f"\n{place}. {text}" if count > 1 else text)
            lines += [f"     if {one.meaning}: {spell(one.options)}" for one in answers]
        return "\n".join(lines)

    @property
    def advice(self) -> str:
        """The start of a sentence that offers `first_answers`."""
        left = [str(k) for k, doubt in enumerate(self.doubts, 1) if not doubt.answers]
        each = "each first answer" if len(self.doubts) > 1 else "the first answer"
        start = f"Settle {' and '.join(left)} yourself. " if left else ""
        return f"{start}Check that {each} is true, and if so"

    @property
    def first_answers(self) -> Options:
        """The options that settle each doubt by its first answer, where options can."""
        merged: Options = {}
        for answer in (doubt.answers[0] for doubt in self.doubts if doubt.answers):
            for name, value in answer.options.items():
                earlier = merged.get(name)
                if isinstance(value, list) and isinstance(earlier, list):
                    value = list(dict.fromkeys(earlier + value))
                merged[name] = value
        return merged


class Doubts:
    """Collects the doubts of one import."""

    def __init__(self) -> None:
        self._open: dict[str, Doubt] = {}

    def add(self, text: str, *answers: Answer) -> None:
        self._open.setdefault(text, Doubt(text, answers))

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Raise the block's doubts at its end.

        An error that ends the reading early comes last, since a first answer may be its cause.
        """
        self._open.clear()
        try:
            yield
        except InputError as error:
            if not self._open:
                raise
            self.add(f"With each first answer, the import would still stop: {error}")
        if self._open:
            raise Unsettled(list(self._open.values()))
