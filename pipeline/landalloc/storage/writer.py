"""Appending rows to a table of Parquet files."""

import queue
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .files import ON_WINDOWS, Held, uninterrupted
from .parts import metadata_of, note_as_sound, parts, read_part, write_part, writing_part
from .schema import SCHEMAS

ROWS_IN_A_FILE = {"results": 50_000, "trials": 1_000_000, "metrics": 200_000, "claims": 50_000}
"""From this many rows on, a file is full and is never written again."""
SAVE_EVERY_SECONDS = 2.0
_TASKS_WAITING = 50
"""Once this many tasks' rows are queued, the client waits for the disk and stops fetching rows."""


class TableWriter:
    """Appends rows to one table of a run.

    Each save is one rename, so no crash can leave half a file, or a row in two of them.

    While rows come slowly, each save writes the newest file again with more in it, so that files
    stay few. Once there are enough to fill it, rows stream into its draft until the next save. So a
    fast sweep writes each row once, into large files, and holds few rows in memory.

    On Windows a reader can keep a file from being replaced. New rows then go into the next one.
    """

    def __init__(self, run: Path, table: str) -> None:
        self._run, self._folder, self._capacity = run, run / table, ROWS_IN_A_FILE[table]
        numbers = [path.stem.removeprefix("part-") for path in parts(self._folder)]
        self._number = max((int(number) for number in numbers if number.isdigit()), default=0)
        self._held: list[pa.Table] = []  # the newest file's rows, less those in its draft
        if self._path.exists():
            newest = metadata_of(self._path)
            # A file from another release, or one that pandas has saved, has other columns or types.
            is_alike = newest.schema.to_arrow_schema() == SCHEMAS[table]
            if newest.num_rows < self._capacity and is_alike:
                self._held = [read_part(self._path)]
            else:
                self._number += 1
        self._draft: tuple[ExitStack, pq.ParquetWriter] | None = None
        self._has_unsaved, self._saved = False, sum(map(len, self._held))

    @property
    def _path(self) -> Path:
        return self._folder / f"part-{self._number:06}.parquet"

    def add(self, rows: pa.Table) -> None:
        self._held.append(rows)
        self._has_unsaved = True
        if ON_WINDOWS and self._saved and sum(map(len, self._held)) >= self._capacity:
            self._leave_the_file()  # Rows that have streamed into a draft could not move on.
        if sum(map(len, self._held)) >= self._capacity:
            self._stream(finish=False)

    def save(self) -> None:
        if self._draft:
            self._stream(finish=True)
            note_as_sound(self._run, self._path)
            self._number, self._saved = self._number + 1, 0
        elif self._has_unsaved:
            self._held, self._has_unsaved = [pa.concat_tables(self._held).combine_chunks()], False
            try:
                write_part(self._path, self._held[0])
            except Held:
                self._leave_the_file()
                write_part(self._path, self._held[0])
            self._saved = len(self._held[0])

    def _leave_the_file(self) -> None:
        """Let the newest file stay as it was last saved, and hold only the rows that it lacks."""
        self._held = [pa.concat_tables(self._held).slice(self._saved)]
        self._number, self._saved = self._number + 1, 0

    def _stream(self, finish: bool) -> None:
        """Move the held rows into the draft. If that fails, the file stays as it was last saved."""
        held, self._held, self._has_unsaved = self._held, [], False
        (stack, writer), self._draft = self._draft or (ExitStack(), None), None
        with stack:
            if held:
                rows = pa.concat_tables(held)
                writer = writer or stack.enter_context(writing_part(self._path, rows))
                writer.write_table(rows)
            if not finish:
                self._draft, self._has_unsaved = (stack.pop_all(), writer), True


class BackgroundWriter:
    """A TableWriter on a thread of its own, so that encoding rows never holds up the workers.

    Leaving its `with` block saves what is left, even after an error or an interrupt.
    """

    def __init__(self, run: Path, table: str) -> None:
        self._writer = TableWriter(run, table)
        self._waiting: queue.Queue[pa.Table | None] = queue.Queue(_TASKS_WAITING)
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="landalloc-writer", daemon=True)

    def __enter__(self) -> "BackgroundWriter":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            self._waiting.put(None)
            self._thread.join()
        self.check()

    def add(self, rows: pa.Table) -> None:
        self._waiting.put(rows)

    def check(self) -> None:
        """Raise the error that has stopped the writing, if there is one."""
        if self._error:
            raise self._error

    def _work(self) -> None:
        ended, due = False, time.monotonic() + SAVE_EVERY_SECONDS
        while not ended:
            try:
                with suppress(queue.Empty):
                    rows = self._waiting.get(timeout=max(0, due - time.monotonic()))
                    ended = rows is None
                    if not ended and not self._error:
                        self._writer.add(rows)
                if ended or time.monotonic() >= due:
                    due = time.monotonic() + SAVE_EVERY_SECONDS
                    self._writer.save()
            except Exception as error:
                # The thread goes on emptying the queue, so that nobody blocks on it.
                self._error = self._error or error
