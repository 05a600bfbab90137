"""Taking stock of a run: which of its stored rows count, and which rows of its agenda it lacks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..model.grids import Block, Grid, grid_of
from ..model.specs import Component, Scenario
from ..render.text import counted
from .agenda import Agenda, latest_of, read_agenda, versions_in
from .inferred import SETTINGS_OF_A_CELL, block_in_the_manifest, blocks_of_rows
from .ledger import Ledger
from .manifest import read_manifest
from .notices import shown
from .parts import distinct, read_part
from .review import review_of
from .sieve import Parts, find_repeats, sieve_by_versions, stale_among, stored_metrics

_MECHANISMS_NAMED = 5


class Stock:
    """What these sound parts of a run hold. The ledger leaves out what the sieve takes out."""

    def __init__(self, run: Path, parts: Parts, swept: Mapping[str, Scenario] = {}) -> None:
        """A sweep gives its scenarios by identity, so that the review may run their code."""
        self.run, self.parts, self.agenda = run, parts, read_agenda(run)
        self.ledger = Ledger(parts["results"])
        self.sieve = sieve_by_versions(parts["results"], self.agenda.versions)
        self.sieve.repeats = find_repeats(parts, self.ledger.repeated_cells())
        self.sieve.review = review_of(run, parts["results"], swept)
        self.ledger.forget(self.sieve.outdated)
        self.ledger.forget_rows(self.sieve.review.stale)
        self.stored_metrics = stored_metrics(parts.get("metrics", ()))
        # A built-in metric has only one version, so values of it that were copied in count too.
        ours = [Component(name) for name in sorted(set(self.stored_metrics.values()))]
        copied = [one for one in ours if one.identity in self.stored_metrics]
        self.metrics = latest_of([*self.agenda.metrics, *copied])
        self.sieve.stale = stale_among(self.stored_metrics, self.metrics)

    @cached_property
    def grid(self) -> Grid:
        return grid_of(self.agenda.blocks)

    @cached_property
    def missing(self) -> Counter[str | None]:
        """Count the planned rows that are neither done nor failed, by mechanism where known."""
        missing: Counter[str | None] = Counter()
        if not self.agenda.blocks:  # An earlier release wrote down only how many rows it expected.
            manifest = read_manifest(self.run)
            missing[None] = manifest.expected_rows - self.ledger.copies.total()
            if manifest.state != "finished":  # If it did finish, it may have planned a row twice.
                missing[None] += self.sieve.repeated_rows("results")
            for cell_id, replicates in self.sieve.review.stale.items():
                missing[self.sieve.review.mechanisms[cell_id]] += len(replicates)
        untouched: dict[int, list[Any]] = {}
        for scenario, plan in self.grid.plans.items():
            if (scenario_id := scenario.identity) not in self.ledger.held:
                untouched.setdefault(id(plan), [plan, 0])[1] += 1
                continue
            for cell, count in plan.items():
                held = self.ledger.held[scenario_id].get(cell.identity(scenario_id))
                stored = 0 if held is None else int(held[:count].sum())
                missing[cell.mechanism.name] += count - stored
        for plan, scenarios in untouched.values():
            for cell, count in plan.items():
                missing[cell.mechanism.name] += scenarios * count
        return +missing

    def shortfall(self, called: str | None = None) -> list[str]:
        """Return a sentence on what the run lacks, or none. `called` replaces its name."""
        if not self.missing:
            return []
        stored, most = self.ledger.rows, self.missing.most_common(_MECHANISMS_NAMED)
        sentence = (
            f"{called or shown(self.run)} is not finished: it has {stored:,} of "
            f"{stored + self.missing.total():,} rows."
        )
        lacks = [f"{rows:,} of {name}" for name, rows in most if name]
        if len(self.missing) > len(most):
            lacks.append("others")
        return [f"{sentence} It lacks {', '.join(lacks)}." if lacks else sentence]

    def whole_agenda(self) -> Agenda:
        """Return the agenda with blocks added for the stored rows that it does not plan.

        An earlier release stored such rows, or the user copied them in.
        """
        planned = planned_replicates(self.grid, self.ledger)
        beyond = {
            cell: len(held) - 1
            for cells in self.ledger.held.values()
            for cell, held in cells.items()
            if len(held) > planned.get(cell, 0)
        }
        found: list[Block] = blocks_of_rows(self._a_row_of_each(beyond))
        if self.missing.get(None):
            found = [*block_in_the_manifest(self.run), *found]
        versions = self.agenda.versions
        others = {key: some for key, some in versions_in(found).items() if key not in versions}
        return Agenda([*self.agenda.blocks, *found], versions | others, self.metrics)

    def forgotten_in(self, whole: Agenda) -> list[str]:
        """Return a sentence on missing rows of an earlier release that `whole` cannot plan."""
        manifest = read_manifest(self.run)
        if not self.missing.get(None) or grid_of(whole.blocks).rows >= manifest.expected_rows:
            return []
        return [
            f"{shown(self.run)} is unfinished and does not list its grids, so only the settings "
            f"that have rows stay planned; its last command was: {manifest.command_to_type}"
        ]

    def _a_row_of_each(self, last_replicates: dict[str, int]) -> Iterator[dict[str, Any]]:
        wanted = set(last_replicates)
        for path in self.parts["results"]:
            if wanted and (here := wanted.intersection(distinct(path, "cell_id"))):
                wanted -= here
                rows = read_part(path, SETTINGS_OF_A_CELL)
                firsts = pc.index_in(pa.array(sorted(here)), rows["cell_id"].combine_chunks())
                for row in rows.take(firsts).to_pylist():
                    cell = row["cell_id"]
                    yield (
                        row
                        | self.sieve.renamed.get(cell, {})
                        | {"replicate": last_replicates[cell]}
                    )


def planned_replicates(grid: Grid, ledger: Ledger) -> dict[str, int]:
    """Return how many replicates the grid has of each cell of the scenarios in the ledger."""
    return {
        cell.identity(scenario_id): count
        for scenario, plan in (grid.plans.items() if ledger.held else ())
        if (scenario_id := scenario.identity) in ledger.held
        for cell, count in plan.items()
    }


def cautions(stocks: Sequence[Stock]) -> list[str]:
    """Return what someone must know who reads all the rows of these runs."""
    found = [sentence for stock in stocks for sentence in stock.shortfall()]
    copies: dict[str, list[Any]] = {}
    for stock in stocks:
        for cells in stock.ledger.held.values():
            for cell, held in cells.items():
                copies.setdefault(cell, []).append(held)
    shared = sum(
        int((np.bincount(np.concatenate([np.flatnonzero(held) for held in some])) > 1).sum())
        for some in copies.values()
        if len(some) > 1
    )
    if shared:
        found.append(
            f"these runs overlap in {counted(shared, 'row')}, and each run's copy is counted; "
            "landalloc merge makes a run with each row once"
        )
    return found
