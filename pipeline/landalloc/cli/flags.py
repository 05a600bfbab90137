"""The flags that several commands share."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

A_RUN = "a folder or a URL; default: the latest run"


def path(text: str) -> Path:
    from ..storage.urls import local_path

    with _in_its_own_words():
        return local_path(text)


def place(text: str) -> Path | str:
    """Parse an argument that names a run's folder or its URL."""
    from ..storage.urls import run_place

    with _in_its_own_words():
        return run_place(text)


def seed_text(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("it is empty; give a whole number or some text")
    return " ".join(text.split())


@contextmanager
def _in_its_own_words() -> Iterator[None]:
    """Have argparse show a ValueError's own message.

    Otherwise it would drop the message and quote the argument, which may hold a key.
    """
    try:
        yield
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def add_config_dir(parser: ArgumentParser, *aliases: str) -> None:
    parser.add_argument(
        "--config-dir",
        *aliases,
        type=path,
        metavar="DIR",
        help="your own configs and code, laid out as conf/",
    )


def add_code_flags(parser: ArgumentParser) -> None:
    """Add the two flags that let a command run the user's code behind stored rows."""
    add_config_dir(parser)
    meaning = "run the copies of your code that the run keeps; only for a run that you trust"
    parser.add_argument("--stored-code", action="store_true", help=meaning)


def add_output(parser: ArgumentParser, *formats: str) -> None:
    parser.add_argument("--format", choices=formats, help=f"default: by --output, or {formats[0]}")
    parser.add_argument("--output", "-o", type=path, metavar="FILE", help="default: print it")


def add_where(parser: ArgumentParser) -> None:
    meaning = "key=a,b or a condition in SQL; may be repeated"
    parser.add_argument("--where", action="append", metavar="FILTER", help=meaning)


def listed(text: str | None) -> list[str]:
    """The names in a flag's value, such as mechanism,graph."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def add_row_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("instance_id", metavar="INSTANCE_ID", help="from a row of results")
    parser.add_argument("--run", type=place, metavar="DIR", help=A_RUN)
    add_code_flags(parser)


def add_draw_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=path, metavar="FILE", help="an instance file")
    parser.add_argument("--mechanism", required=True, metavar="NAME", help="see `landalloc list`")
    add_config_dir(parser)
    parser.add_argument(
        "--ties", default="random", help="random (default), ranking, first or friend"
    )
    meaning = "a whole number or any text, such as lottery numbers; the same one repeats a draw"
    parser.add_argument("--seed", type=seed_text, help=meaning)


def add_reading_options(parser: ArgumentParser, values: bool = True) -> None:
    add = parser.add_argument_group("how files are read").add_argument
    if values:
        add("--scale", help="convert scores: 0-10 (any range), ranks or borda, top-3 (any number)")
        add("--unvalued", choices=["drop", "zero"], help="plots on the map but not in the values")
        layouts = ["table", "turned", "rows", "choices", "ranking", "ticks"]
        add("--layout", choices=layouts, help="of the values, where two layouts fit")
        for flag, form, meaning in (
            (
                "--column",
                "HEADING",
                "buyer, plot, value, scores, choice, list, friend, phi or none",
            ),
            ("--sheet", "NAME", "values, friends, borders or none"),
            ("--row", "NUMBER", "keep or none"),
        ):
            add(flag, action="append", metavar=f"{form}=ROLE", help=f"{meaning}; may be repeated")
        add("--buyer-column", metavar="HEADING", help="the column that names the buyers")
        meaning = "the same as --column HEADING=none"
        add("--ignore-column", action="append", metavar="HEADING", help=meaning)
        for flag, meaning in (
            ("--keep-last", "of two answers by a buyer, keep the lower row"),
            ("--first-mention", "of a plot named twice in a ranking, keep the first mention"),
            ("--waiting-list", "with more buyers than plots, let the draw leave some without"),
        ):
            add(flag, action="store_true", help=meaning)
    add("--id-field", metavar="NAME", help="the map's field that names the plots")
    add("--layer", metavar="NAME", help="the layer of a map that has several")
    add("--corners", action="store_true", help="plots that meet at a corner are adjacent")
    meaning = "plots this far apart are adjacent"
    add("--gap", type=float, default=SUPPRESS, metavar="METRES", help=meaning)
    add("--crs", metavar="CODE", help="the map's coordinate system, such as EPSG:4326 or metres")
    add("--encoding", metavar="NAME", help="for text that is not Unicode, such as cp1251")


def add_friend_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--mutual", action="store_true", help="each row of friends stands for both sides")
    meaning = "a wish that is not returned: keep it with 0 back (best for promise_rsd), or drop it"
    add("--one-sided", choices=["keep", "drop"], help=meaning)


def add_run(parser: ArgumentParser) -> None:
    parser.add_argument("run", nargs="?", type=place, metavar="DIR", help=A_RUN)


def add_time_limit(parser: ArgumentParser) -> None:
    meaning = "for the optimum, and again for nash_lottery (default 60)"
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help=meaning)
