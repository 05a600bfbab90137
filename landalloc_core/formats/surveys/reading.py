"""What the readers of one import share: what the user has said, and where to report."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..doubts import Doubts
from ..files import PathLike, read_bytes
from ..options import ImportOptions, Said
from ..text import Note, decode
from .scales import Scale

OUTSIDE_THE_MODEL = (
    "Priority classes, forbidden plots and people to keep apart are outside the model"
)


class Reading(NamedTuple):
    options: ImportOptions
    note: Note
    doubts: Doubts
    sheets_met: list[str]  # the titles in every workbook so far, to check --sheet against
    # The rest is about the table that is being read.
    columns: Sequence[Said] = ()
    has_a_map: bool = False
    is_on_the_map: Callable[[str], bool] = lambda name: False
    wants_friends: bool = True  # false if the friendships come from elsewhere

    @property
    def scale(self) -> Scale:
        return Scale.named(self.options.scale)

    def text(self, path: PathLike, limit: int) -> str:
        return decode(read_bytes(path, limit), path, self.options.encoding, self.note)
