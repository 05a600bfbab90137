"""Whatever a folder's history, it reports the rows that fresh sweeps of its grids would give.

The oracle is those fresh sweeps, each into a folder of its own, with the inputs as they were at the
folder's last sweep.
"""

import os
import re
import shutil
import tempfile
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from histories import KINDS, files_of, read, sweep, using, write_inputs
from landalloc.report.status import status_text
from landalloc.storage import writer
from landalloc.storage.parts import parts
from landalloc.sweeps import run as running
from landalloc.sweeps.merge import merged
from landalloc_core import InputError

KEY = ["family", "graph", "valuation", "friendship", "mechanism", "n", "phi", "replicate"]
SHAPES = ["instances=1", "instances=3", "instances=2 mechanism=own,two_approx"]
GRIDS = st.tuples(st.sampled_from([None, *KINDS]), st.sampled_from(SHAPES))
FOLDERS = st.sampled_from([0, 0, 1])


def overrides(grid, inputs):
    kind, shape = grid
    return f"{shape} {using(inputs, kind)}" if kind else shape


def kinds_in(grid):
    return {kind for kind in KINDS if kind == grid[0] or f"{kind}=own" in grid[1]}


def by_key(frame):
    rows = {tuple(row[key] for key in KEY): row for row in frame.to_dict("records")}
    assert len(rows) == len(frame), "a row is counted twice"
    return rows


@cache
def fresh_rows(grid, versions):
    with tempfile.TemporaryDirectory() as scratch:
        inputs = write_inputs(Path(scratch, "inputs"), dict(versions))
        return by_key(read(sweep(Path(scratch, "run"), overrides(grid, inputs), inputs)))


@dataclass
class Folder:
    path: Path
    grids: set = field(default_factory=set)
    versions: dict = field(default_factory=dict)
    reported: dict = field(default_factory=dict)

    def expected(self, *grids):
        rows = {}
        for grid in grids or self.grids:
            used = tuple((kind, self.versions[kind]) for kind in sorted(kinds_in(grid)))
            rows |= fresh_rows(grid, used)
        return rows


class Histories(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp())
        self.names = (self.home / f"run-{number}" for number in count())
        self.versions, self.idle = dict.fromkeys(KINDS, 0), 0
        self.inputs = write_inputs(self.home / "inputs")
        self.folders = [Folder(next(self.names)), Folder(next(self.names))]

    def teardown(self):
        shutil.rmtree(self.home)

    def check(self, folder, must_have=()):
        expected, folder.reported = folder.expected(), by_key(read(folder.path))
        assert set(must_have) <= folder.reported.keys() <= expected.keys()
        failed = 0
        for key, row in folder.reported.items():
            if row["status"] == "failed":
                failed += 1
            elif self.idle:  # The run keeps the digest of the text that it first met.
                same = ["instance_hash", "optimum", "status"]
                if row["trial_seed"] == expected[key]["trial_seed"]:
                    same.append("welfare_mean")
                assert pd.Series(row)[same].equals(pd.Series(expected[key])[same])
            else:
                assert pd.Series(row).fillna("").equals(pd.Series(expected[key]).fillna(""))
        status = status_text(folder.path)
        counts = [int(re.search(rf"{word} +(\d+)", status)[1]) for word in ("failed", "remaining")]
        assert counts == [failed, len(expected) - len(folder.reported)]
        assert counts == [0, 0] or not status.splitlines()[0].endswith("finished")

    def swept(self, place, grid, mishap=None):
        folder = self.folders[place]
        before = folder.expected() if folder.grids else {}
        done = [key for key, row in folder.reported.items() if row["status"] != "failed"]
        is_whole = False
        with mishap or nullcontext(), suppress(KeyboardInterrupt):
            is_whole = sweep(folder.path, overrides(grid, self.inputs), self.inputs)
        folder.grids.add(grid)
        folder.versions = dict(self.versions)
        after = folder.expected()
        untouched = [key for key in done if key in after and after[key] is before[key]]
        self.check(folder, [*untouched, *(folder.expected(grid) if is_whole else ())])
        in_files = sum(len(pd.read_parquet(part)) for part in parts(folder.path / "results"))
        assert in_files == len(folder.reported)

    @rule(place=FOLDERS, grid=GRIDS)
    def sweep_wider_or_narrower(self, place, grid):
        self.swept(place, grid)
        folder = self.folders[place]
        assert all(folder.reported[key]["status"] != "failed" for key in folder.expected(grid))

    @rule(place=FOLDERS, grid=GRIDS)
    def fail(self, place, grid):
        self.swept(place, grid, mock.patch.dict(os.environ, FAIL="yes"))

    @rule(place=FOLDERS, grid=GRIDS, rows=st.integers(0, 2))
    def interrupt(self, place, grid, rows):
        def cut_short(work, run, *others):
            units = [unit.cut(0)[0] for unit in work.units][:rows]
            fill(work._replace(units=units), run, *others)
            raise KeyboardInterrupt

        fill = running.fill_table
        self.swept(place, grid, mock.patch.object(running, "fill_table", cut_short))

    @precondition(lambda self: any(folder.grids for folder in self.folders))
    @rule(data=st.data(), version=st.integers(0, 2), grid=GRIDS)
    def edit_an_input_and_sweep(self, data, version, grid):
        used = {kind for folder in self.folders for one in folder.grids for kind in kinds_in(one)}
        self.versions[data.draw(st.sampled_from(sorted(used) or list(KINDS)))] = version
        write_inputs(self.inputs, self.versions, self.idle)
        self.swept(0, grid)

    @rule()
    def edit_what_no_function_reaches(self):
        self.idle += 1
        write_inputs(self.inputs, self.versions, self.idle)

    @precondition(lambda self: self.folders[0].reported)
    @rule(data=st.data(), harm=st.sampled_from(["delete", "truncate", "flip", "copy"]))
    def damage_a_file(self, data, harm):
        folder = self.folders[0]
        part = data.draw(st.sampled_from(parts(folder.path / "results")))
        content = part.read_bytes()
        if harm == "delete":
            part.unlink()
        elif harm == "copy":
            part.with_name(f"copy-{next(self.names).name}.parquet").write_bytes(content)
        else:
            # The flip lies in the first page of the first column.
            flipped = content[:40] + bytes([content[40] ^ 1]) + content[41:]
            part.write_bytes(flipped if harm == "flip" else content[:-9])
        self.check(folder, folder.reported if harm == "copy" else ())

    @precondition(lambda self: all(folder.reported for folder in self.folders))
    @rule()
    def merge(self):
        first, second = self.folders
        used = [{kind for grid in one.grids for kind in kinds_in(grid)} for one in self.folders]
        differ = {
            kind for kind in used[0] & used[1] if first.versions[kind] != second.versions[kind]
        }
        before, out = [files_of(one.path) for one in self.folders], next(self.names)
        try:
            with merged([first.path, second.path], out, (), ["landalloc", "merge"]):
                assert not differ
        except InputError as error:
            assert differ or (self.idle and "drew different trials" in str(error))
            assert not out.exists()
            return
        finally:
            assert [files_of(one.path) for one in self.folders] == before
        versions = second.versions | {kind: first.versions[kind] for kind in used[0]}
        self.folders[0] = Folder(out, first.grids | second.grids, versions)
        self.check(self.folders[0], [*first.reported, *second.reported])
        for key, row in (*first.reported.items(), *second.reported.items()):
            assert row["status"] == "failed" or self.folders[0].reported[key]["status"] != "failed"


@pytest.mark.parametrize(
    ("number", "histories"),
    [(0, 3), *(pytest.param(n, 20, marks=pytest.mark.slow) for n in (1, 2))],
)
def test_a_folder_reports_each_row_of_its_grids_once_and_counts_the_rest(
    number, histories, monkeypatch
):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "results", 3)
    chosen = settings(
        max_examples=histories,
        stateful_step_count=12,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=["generate"],
    )
    run_state_machine_as_test(seed(number)(Histories), settings=chosen)
