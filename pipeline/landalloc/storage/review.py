"""Bringing up to date the rows that an earlier revision of a built-in mechanism made.

Such a row's instance is made again. If the mechanism drew otherwise there, the row is stale. If
not, it is today's row but for its floor, which it gains. Only a sweep runs the user's generators.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from landalloc_core import Instance
from landalloc_core.analysis import Measurement, Ratio, judge
from landalloc_core.formats import instance_from_json
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import REGISTRY

from ..model.instances import make_instances
from ..model.specs import Scenario
from ..render.text import counted
from .inferred import SETTINGS_OF_A_CELL, specs_of
from .inputs import stored_input
from .notices import if_slow, shown
from .parts import distinct, read_part

Row = dict[str, Any]
_COLUMNS = (*SETTINGS_OF_A_CELL, "replicate", "revision", "instance_hash", "instance_json")
_IS_BUILT_IN = ~pc.match_substring(pc.field("sources"), '"mechanism"')
_IS_FINISHED = pc.field("status") == "ok"


@dataclass
class Review:
    """What became of those rows. Each is known by its cell, and then by its replicate."""

    stale: dict[str, set[int]] = field(default_factory=dict)
    amended: dict[str, dict[int, Row]] = field(default_factory=dict)  # their new columns
    ceilings: dict[str, float] = field(default_factory=dict)  # of the cells that lack theirs
    unchecked: Counter[str] = field(default_factory=Counter)  # rows whose instance is not at hand
    mechanisms: dict[str, str] = field(default_factory=dict)  # of the stale and unchecked cells

    def cells(self, table: str) -> set[str]:
        """The cells whose rows in this table must change."""
        return {*self.stale, *self.amended, *self.ceilings} if table == "results" else {*self.stale}

    def is_stale(self, rows: pa.Table) -> NDArray[np.bool_]:
        found = np.zeros(len(rows), bool)
        if self.stale:
            places = _places_of(self.stale, rows)
            keys = rows.select(["cell_id", "replicate"]).take(places).to_pydict().values()
            found[places] = [number in self.stale[cell] for cell, number in zip(*keys)]
        return found

    def amend(self, results: pa.Table) -> pa.Table:
        if not self.cells("results"):
            return results
        names = ("bound", "verdict", "ceiling", "revision")
        columns, places = (
            results.select(names).to_pydict(),
            _places_of(self.cells("results"), results),
        )
        for place, row in zip(places, results.take(places).to_pylist()):
            row["ceiling"] = self.ceilings.get(row["cell_id"], row["ceiling"])
            new = self.amended.get(row["cell_id"], {}).get(row["replicate"])
            if new and row["status"] == "ok":
                row |= new | {"verdict": judged(row | new).verdict}
            for name in names:
                columns[name][place] = row[name]
        for name, values in columns.items():
            place = results.column_names.index(name)
            results = results.set_column(place, name, pa.array(values, results[name].type))
        return results

    def names_of(self, cells: Collection[str]) -> str:
        return ", ".join(sorted({self.mechanisms[cell] for cell in cells}))

    def remarks(self, outdated: Collection[str]) -> Iterator[str]:
        """Yield what a reader must be told, except of the cells that she is not shown anyway."""
        if stale := [cell for cell in self.stale if cell not in outdated]:
            rows = counted(sum(len(self.stale[cell]) for cell in stale), "row")
            yield (
                f"a correction to {self.names_of(stale)} changes {rows}, left out here; "
                "sweep the run again to mend that"
            )
        if unchecked := [cell for cell in self.unchecked if cell not in outdated]:
            rows = counted(sum(self.unchecked[cell] for cell in unchecked), "row")
            yield (
                f"an earlier revision of {self.names_of(unchecked)} made {rows} whose instances "
                "cannot be made again here; they may be out of date, and have no bound, until "
                "you sweep the run again with your own code and the versions in its manifest.json"
            )


def judged(row: Row) -> Ratio:
    """Judge a finished row again, by the optimum and the bound that it now has."""
    is_built_in = '"mechanism"' not in row["sources"] and row["mechanism"] in REGISTRY
    is_exact = is_built_in and not REGISTRY[row["mechanism"]].uses_chance
    measured = Measurement(
        trials=0 if is_exact else row["trials"],
        welfare=row["welfare_mean"],
        plot_welfare=row["plot_welfare"],
        neighbouring_pairs=0,  # This and the next two play no part in a ratio.
        utilities=np.empty(0),
        invitations=np.empty(0),
        welfare_std=row["welfare_std"],
        welfare_max=row["welfare_max"],
    )
    return judge(measured, row["optimum"], row["optimum_upper"], row["bound"])


def awaiting_review(rows: pa.Table) -> pa.Table:
    """Keep the finished rows that an earlier revision of a built-in mechanism made."""
    is_earlier, revision = pc.scalar(False), pc.coalesce(pc.field("revision"), 0)
    for name in _revised():
        is_earlier |= (pc.field("mechanism") == name) & (revision < REGISTRY[name].revision)
    return rows.filter(is_earlier & _IS_BUILT_IN & _IS_FINISHED)


def review_of(run: Path, results: Sequence[Path], swept: Mapping[str, Scenario] = {}) -> Review:
    """`swept` holds a sweep's scenarios by identity. The user's code in them may be run."""
    review, by_instance = Review(), defaultdict(list)
    revised = [path for path in results if not _revised().isdisjoint(distinct(path, "mechanism"))]
    for path in revised:
        if len(awaiting_review(read_part(path, ["mechanism", "revision", "sources", "status"]))):
            for row in awaiting_review(read_part(path, [*_COLUMNS, "status"])).to_pylist():
                by_instance[row["scenario_id"], row["replicate"]].append(row)
    with if_slow(f"Checking the older rows of {shown(run)}; a sweep into it saves the outcome"):
        for (scenario_id, replicate), rows in by_instance.items():
            instances = _instances(run, rows, swept.get(scenario_id))
            for row in rows:
                _note(review, row, replicate, instances.get(row["instance_hash"]))
    # A cell has its floor in all of its rows or in none, so newer rows wait for the unchecked.
    for path in revised if review.unchecked and not swept else ():
        keys = read_part(path, ["cell_id", "replicate", "bound"]).drop_null()
        for row in keys.take(_places_of(review.unchecked, keys)).to_pylist():
            waiting = review.amended.setdefault(row["cell_id"], {})
            waiting[row["replicate"]] = {"bound": None, "revision": None}
    for path in results:
        review.ceilings |= _lacking_ceilings(path)
    return review


def _revised() -> set[str]:
    return {name for name, mechanism in REGISTRY.items() if mechanism.revision}


def _places_of(cells: Collection[str], rows: pa.Table) -> NDArray[np.intp]:
    return np.flatnonzero(pc.is_in(rows["cell_id"], pa.array(list(cells), pa.string())).to_numpy())


def _note(review: Review, row: Row, replicate: int, instance: Instance | None) -> None:
    cell, mechanism = row["cell_id"], REGISTRY[row["mechanism"]]
    review.mechanisms[cell] = mechanism.name
    if instance is None:
        review.unchecked[cell] += 1
    elif mechanism.drew_otherwise(instance, row["revision"] or 0):
        review.stale.setdefault(cell, set()).add(replicate)
    else:
        bound = mechanism.guarantees.floor_on(instance, row["ties"], row["phi"])
        new = {"bound": bound, "revision": mechanism.revision}
        review.amended.setdefault(cell, {})[replicate] = new


def _instances(run: Path, rows: list[Row], scenario: Scenario | None) -> dict[str, Instance]:
    """Make one replicate's instances, by their hashes. Any that cannot be made are left out."""
    made = []
    with suppress(Exception, SystemExit):  # The user's code may fail, or the rows may be damaged.
        if rows[0]["instance_json"]:
            made = [instance_from_json(row["instance_json"]) for row in rows]
        elif scenario := scenario or _without_code(run, rows[0]):
            made = make_instances(scenario, rows[0]["replicate"], [*{row["phi"] for row in rows}])
    return {fingerprint(instance): instance for instance in made}


def _without_code(run: Path, row: Row) -> Scenario | None:
    """The row's scenario with the run's copies of its files, unless it needs the user's code."""
    specs = specs_of(row)
    if specs is None or any(part.code for part in specs[0].components().values()):
        return None
    files: dict[str, Any] = {
        group: replace(part, source=stored_input(part.file.digest, run))
        for group, part in specs[0].components().items()
        if part.file
    }
    return specs[0]._replace(**files) if all(part.file for part in files.values()) else None


def _lacking_ceilings(path: Path) -> dict[str, float]:
    families = {one.family for known in REGISTRY.values() for one in known.guarantees.ceilings}
    if families.isdisjoint(distinct(path, "family")):
        return {}
    settings = ["cell_id", "mechanism", "family", "n", "phi"]
    rows = read_part(path, [*settings, "sources", "ceiling"])
    rows = rows.filter(pc.field("ceiling").is_null() & _IS_BUILT_IN).select(settings).drop_null()
    found = {
        cell: REGISTRY[name].guarantees.ceiling_on(*where)
        for cell, name, *where in zip(*rows.group_by(settings).aggregate([]).to_pydict().values())
        if name in REGISTRY
    }
    return {cell: ceiling for cell, ceiling in found.items() if ceiling is not None}
