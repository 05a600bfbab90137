"""What the user is told about a run in object storage: its URL, and what is being waited for."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from landalloc_core.errors import InputError

from ..errors import RunError
from ..render.notebook import notebook_shell

_urls: dict[Path, str] = {}


def shown(text: str | Path) -> str:
    """Replace each local copy's path with its URL, unless the text is about this disk alone."""
    text = str(text)
    for copy, url in list(_urls.items()):
        pattern = rf"(?<!cannot write )(?<!cannot write to ){re.escape(str(copy))}"
        pieces = re.split(pattern + r"(?![/\\](?:slurm|jobs|\.))((?:\\[\w.-]+)*)", text)
        # The rest of a path on Windows has backslashes, which a URL must not have.
        pieces[1::2] = [url + rest.replace("\\", "/") for rest in pieces[1::2]]
        text = "".join(pieces)
    return text


@contextmanager
def standing_for(copy: Path, url: str) -> Iterator[None]:
    """Within the block, `shown` and the errors that leave it name the URL."""
    _urls[copy] = url
    try:
        yield
    except (InputError, RunError) as error:
        error.args = (shown(str(error)),)
        raise
    finally:
        _urls.pop(copy, None)


def say(text: str) -> None:
    """Print to standard error. A notebook shows that in red, so there only warnings go to it."""
    is_calm = notebook_shell() and not text.startswith("warning")
    with suppress(OSError, ValueError):  # A closed terminal is no reason to stop uploading.
        print(text, file=sys.stdout if is_calm else sys.stderr, flush=True)


@contextmanager
def if_slow(text: str) -> Iterator[None]:
    """Say this once the block has taken two seconds."""
    timer = threading.Timer(2, say, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
