"""Whatever a folder's history, it reports the rows that fresh sweeps of its grids would give.

The oracle is those fresh sweeps, each into a folder of its own, with the inputs as they were at the
folder's last sweep. A value of a metric or an audit is that of such a sweep too, or else is counted
as missing.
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
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from histories import KINDS, files_of, read, sweep, using, write_inputs
from landalloc.model.metrics import AUDITS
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
METRICS = st.sampled_from([(), (), ("envious",), ("own",), ("own", "envious")])
AUDITED = (None, "instances=1")  # Audits are slow, so this grid alone may get one.
VALUES = ["envious", "own", *AUDITS]


def overrides(grid, inputs, asked=()):
    kind, shape = grid
    shape += f" metrics=[{','.join(name for name in asked if name not in AUDITS)}]"
    shape += f" audit={AUDITS[0] in asked}"
    return f"{shape} {using(inputs, kind)}" if kind else shape


def kinds_in(grid):
    return {kind for kind in KINDS if kind == grid[0] or f"{kind}=own" in grid[1]}


def by_key(frame):
    # A parameter has a column only if some row has it, and its JSON is compared anyway.
    frame = frame[[name for name in frame if "." not in name]]
    rows = {tuple(row[key] for key in KEY): row for row in frame.to_dict("records")}
    assert len(rows) == len(frame), "a row is counted twice"
    return rows


def values_in(rows):
    """Take the values of metrics and audits out of the rows."""
    values = {(key, name): row.pop(name, None) for key, row in rows.items() for name in VALUES}
    return {place: value for place, value in values.items() if pd.notna(value)}


def said_to_lack(status, name):
    called = "audit" if name in AUDITS else name
    sentences = [" ".join(one.split()) for one in status.split("\n! ")]
    found = (
        re.match(r"The (.*?) (?:must still be computed for|failed on) (\d+)", one)
        for one in sentences
    )
    return sum(int(one[2]) for one in found if one and called in one[1])


@cache
def fresh_values(grid, versions):
    asked = VALUES if grid == AUDITED else VALUES[:2]
    with tempfile.TemporaryDirectory() as scratch:
        inputs = write_inputs(Path(scratch, "inputs"), dict(versions))
        run = sweep(Path(scratch, "run"), overrides(grid, inputs, asked), inputs)
        return values_in(by_key(read(run)))


@cache
def fresh_rows(grid, versions):
    with tempfile.TemporaryDirectory() as scratch:
        inputs = write_inputs(Path(scratch, "inputs"), dict(versions))
        rows = by_key(read(sweep(Path(scratch, "run"), overrides(grid, inputs), inputs)))
    assert not values_in(rows)
    return rows


@dataclass
class Folder:
    path: Path
    grids: set = field(default_factory=set)
    versions: dict = field(default_factory=dict)
    reported: dict = field(default_factory=dict)
    asked: set = field(default_factory=set)
    values: dict = field(default_factory=dict)

    def expected_values(self):
        values = {}
        for grid in self.grids if self.asked else ():
            kinds = sorted({*kinds_in(grid), "metric"})
            values |= fresh_values(grid, tuple((kind, self.versions[kind]) for kind in kinds))
        return values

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
        self.versions, self.idle = dict.fromkeys([*KINDS, "metric"], 0), 0
        self.inputs = write_inputs(self.home / "inputs", self.versions)
        self.folders = [Folder(next(self.names)), Folder(next(self.names))]
        self.is_edited = False

    def edit(self, **versions):
        self.versions |= versions
        self.is_edited |= "metric" not in versions  # The metric has a file of its own.
        write_inputs(self.inputs, self.versions, self.idle)

    def teardown(self):
        shutil.rmtree(self.home)

    def check(self, folder, must_have=()):
        expected, folder.reported = folder.expected(), by_key(read(folder.path))
        folder.values = values_in(folder.reported)
        assert set(must_have) <= folder.reported.keys() <= expected.keys()
        failed = 0
        for key, row in folder.reported.items():
            if row["status"] == "failed":
                failed += 1
            elif row["sources"] != expected[key]["sources"]:
                assert self.is_edited  # The run keeps the digest of the text that it first met.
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
        self.check_values(folder, expected, status)

    def check_values(self, folder, rows, status):
        expected = folder.expected_values()
        for (key, name), value in folder.values.items():
            assert name in folder.asked
            if folder.reported[key]["trial_seed"] == rows[key]["trial_seed"]:
                assert value == expected[key, name]
        finished = [key for key, row in folder.reported.items() if row["status"] == "ok"]
        for name in folder.asked - set(AUDITS[1:]):
            lacking = sum((key, name) not in folder.values for key in finished)
            assert said_to_lack(status, name) == lacking
            assert not lacking or not status.splitlines()[0].endswith("finished")

    def swept(self, place, grid, mishap=None, asked=()):
        folder = self.folders[place]
        had = [
            (key, name)
            for key, name in folder.values
            if name != "own" or folder.versions["metric"] == self.versions["metric"]
        ]
        before = folder.expected() if folder.grids else {}
        done = [key for key, row in folder.reported.items() if row["status"] != "failed"]
        is_whole = False
        with mishap or nullcontext(), suppress(KeyboardInterrupt):
            is_whole = sweep(folder.path, overrides(grid, self.inputs, asked), self.inputs)
        folder.grids.add(grid)
        folder.asked.update(asked)
        folder.versions = dict(self.versions)
        after = folder.expected()
        untouched = [key for key in done if key in after and after[key] is before[key]]
        self.check(folder, [*untouched, *(folder.expected(grid) if is_whole else ())])
        in_files = sum(len(pd.read_parquet(part)) for part in parts(folder.path / "results"))
        assert in_files == len(folder.reported)
        assert {one for one in had if one[0] in untouched} <= folder.values.keys()
        in_files = sum(len(pd.read_parquet(part)) for part in parts(folder.path / "metrics"))
        assert in_files == len(read(folder.path, "metrics"))
        if not mishap:
            done = [key for key, row in folder.expected(grid).items() if row["status"] == "ok"]
            assert all((key, name) in folder.values for key in done for name in asked)

    @rule(place=FOLDERS)
    def audit(self, place):
        self.swept(place, AUDITED, asked=AUDITS)

    @precondition(lambda self: self.folders[0].grids)
    @rule(data=st.data(), version=st.integers(0, 2), asked=METRICS)
    def edit_the_metric_and_sweep_a_grid_again(self, data, version, asked):
        self.edit(metric=version)
        grid = data.draw(st.sampled_from(sorted(self.folders[0].grids, key=str)))
        self.swept(0, grid, asked=asked)

    @rule(place=FOLDERS, grid=GRIDS, asked=METRICS)
    def sweep_wider_or_narrower(self, place, grid, asked):
        self.swept(place, grid, asked=asked)
        folder = self.folders[place]
        assert all(folder.reported[key]["status"] != "failed" for key in folder.expected(grid))

    @rule(place=FOLDERS, grid=GRIDS, asked=METRICS)
    def fail(self, place, grid, asked):
        self.swept(place, grid, mock.patch.dict(os.environ, FAIL="yes"), asked)

    @rule(place=FOLDERS, grid=GRIDS, rows=st.integers(0, 2), asked=METRICS)
    def interrupt(self, place, grid, rows, asked):
        def cut_short(work, run, *others):
            units = [unit.cut(0)[0] for unit in work.units][:rows]
            fill(work._replace(units=units), run, *others)
            raise KeyboardInterrupt

        fill = running.fill_table
        self.swept(place, grid, mock.patch.object(running, "fill_table", cut_short), asked)

    @precondition(lambda self: any(folder.grids for folder in self.folders))
    @rule(data=st.data(), version=st.integers(0, 2), grid=GRIDS)
    def edit_an_input_and_sweep(self, data, version, grid):
        used = {kind for folder in self.folders for one in folder.grids for kind in kinds_in(one)}
        self.edit(**{data.draw(st.sampled_from(sorted(used) or list(KINDS))): version})
        self.swept(0, grid)

    @rule()
    def edit_what_no_function_reaches(self):
        self.idle += 1
        self.edit()

    @precondition(lambda self: self.folders[0].reported)
    @rule(data=st.data(), harm=st.sampled_from(["delete", "truncate", "flip", "copy"]))
    def damage_a_file(self, data, harm):
        folder = self.folders[0]
        files = [*parts(folder.path / "results"), *parts(folder.path / "metrics")]
        part, had = data.draw(st.sampled_from(files)), folder.values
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
        assert harm != "copy" or folder.values == had

    @precondition(lambda self: all(folder.reported for folder in self.folders))
    @rule()
    def merge(self):
        first, second = self.folders
        used = [{kind for grid in one.grids for kind in kinds_in(grid)} for one in self.folders]
        for kinds, folder in zip(used, self.folders):
            kinds.update(["metric"] if "own" in folder.asked else [])
        differ = {
            kind for kind in used[0] & used[1] if first.versions[kind] != second.versions[kind]
        }
        before, out = [files_of(one.path) for one in self.folders], next(self.names)
        try:
            with merged([first.path, second.path], out, (), ["landalloc", "merge"]):
                assert not differ
        except InputError as error:
            assert differ or (self.is_edited and "drew different trials" in str(error))
            assert not out.exists()
            return
        finally:
            assert [files_of(one.path) for one in self.folders] == before
        versions = second.versions | {kind: first.versions[kind] for kind in used[0]}
        self.folders[0] = Folder(
            out, first.grids | second.grids, versions, {}, first.asked | second.asked
        )
        self.check(self.folders[0], [*first.reported, *second.reported])
        assert self.folders[0].values.keys() == first.values.keys() | second.values.keys()
        for key, row in (*first.reported.items(), *second.reported.items()):
            assert row["status"] == "failed" or self.folders[0].reported[key]["status"] != "failed"


@pytest.mark.parametrize(
    ("number", "histories"),
    [(0, 1), *(pytest.param(n, 8, marks=pytest.mark.slow) for n in (1, 2, 3, 4))],
)
@pytest.mark.timeout(900)  # A long history takes over two minutes on a slow machine.
def test_a_folder_reports_each_row_of_its_grids_once_and_counts_the_rest(
    number, histories, monkeypatch
):
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "results", 3)
    monkeypatch.setitem(writer.ROWS_IN_A_FILE, "metrics", 4)
    chosen = settings(
        max_examples=histories,
        stateful_step_count=12,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_state_machine_as_test(seed(number)(Histories), settings=chosen)
