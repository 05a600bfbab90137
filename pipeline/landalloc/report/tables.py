"""The report's tables."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from landalloc_core.errors import InputError, unknown

from ..render.table import Table, figure_text, paper_name, setting_text
from .data import Connection
from .pooling import SETTINGS, UNEVEN, cells_of, distinguishing, pooling_notes
from .summary import GAINS, compare, summarise

_TROUBLE = ["skipped", "failed", "unproven"]
_SAID_EVEN_AT_0 = ("phi", "friend_fraction", "valuation_p", "trials", "seed")
_MAX_SPREAD = 200
UNPROVEN = "the mean may be too high; the interval's lower end uses the solver's upper bound."
CEILING = "A ceiling is the paper's upper limit on the ratio; a sampled mean may pass it by noise."
_BIAS = "The worst of many sampled ratios is biased low; trials=exact has no such bias."
_INTERVAL = (
    "Intervals take each replicate as one sample; with only one, they cover its trials alone."
)


class Tables:
    """By default rows are split by every setting that varies; `keys` pools the others."""

    def __init__(
        self, db: Connection, keys: Sequence[str] | None = None, caveats: Sequence[str] = ()
    ) -> None:
        for key in keys or ():
            if key not in SETTINGS:
                raise unknown("setting", key, SETTINGS)
        self.db, self.cells, self.caveats = db, cells_of(db), caveats
        self.keys = list(dict.fromkeys(keys)) if keys else distinguishing(self.cells)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.db, self.keys)

    def _context(self, keys: Sequence[str]) -> list[str]:
        constant = [
            f"{key}={setting_text(key, values.iloc[0])}"
            for key in SETTINGS
            if key not in (*keys, "run", "sources") and not key.endswith("_params")
            if (values := self.cells[key]).nunique(dropna=False) == 1 and values.notna().all()
            if key in _SAID_EVEN_AT_0 or values.iloc[0] not in ("generated", 0)
        ]
        shared = [f"All rows: {', '.join(constant)}."] if constant else []
        return [*self.caveats, *shared, *pooling_notes(self.cells, keys)]

    def ratios(self) -> Table:
        figures = ["mean_ratio", "mean_low", "mean_high", "worst_ratio", "bound", "slack"]
        figures += ["ceiling", "pareto_share", "manipulable_share", "verdict", "instances"]
        notes = ["Slack is the least, over instances, of ratio minus bound.", _INTERVAL, _BIAS]
        if self.summary["unproven"].any():
            notes.append(f"Where the optimum is unproven, {UNPROVEN}")
        if self.summary["ceiling"].notna().any():
            notes.append(CEILING)
        frame = self.summary[[*self.keys, *figures, "violated", "inconclusive", *_TROUBLE]]
        notes = [*self._context(self.keys), *notes]
        return Table("ratios", "Ratios against the bounds", frame, self.keys, notes)

    def gains(self) -> Table:
        notes = [
            "Mean utilities. A leader's friend picked straight after her, by invitation. Worst off "
            "is the lowest utility in a trial; Gini is that of the agents' expected utilities."
        ]
        frame = self.summary[[*self.keys, *GAINS, "instances", *_TROUBLE]]
        return Table("gains", "Who gains", frame, self.keys, [*self._context(self.keys), *notes])

    def comparisons(self) -> Table:
        keys = [key for key in self.keys if not key.startswith("mechanism")]
        if "sources" in keys and self.cells["sources"].str.contains('"mechanism"').any():
            keys.remove("sources")  # it would keep the user's mechanism from meeting ours
        labels = ["mechanism", "against", *keys]
        figures = ["difference", "difference_low", "difference_high", "wins", "draws", "losses"]
        notes = [
            "The first mechanism's ratio minus the second's, on the instances that both ran. A tie "
            "is a difference within 1.96 standard errors of that instance's trials."
        ]
        frame = compare(self.db, keys)[[*labels, *figures, "instances"]]
        context = self._context(["mechanism", "mechanism_params", *keys])
        notes = [*(note for note in context if note != UNEVEN), *notes]
        return Table("comparisons", "Mechanisms head to head", frame, labels, notes)

    def claims(self) -> Table:
        frame = self.db.execute("""
            select claim, computed, instances, if(agrees, 'yes', 'NO') as agrees, printed
            from claims order by number""").df()
        return Table("claims", "The paper's claims", frame, ["claim"])


def spread(table: Table, across: list[str], value: str | None) -> Table:
    """Turn some settings into columns, each holding one figure."""
    figures = [name for name in table.frame if name not in table.keys]
    value = value or figures[0]
    if value not in figures:
        raise unknown("--value", value, figures)
    keys, frame = [key for key in table.keys if key not in across], table.frame
    if len(keys) + len(across) > len(table.keys):
        raise InputError(f"the {table.name} table cannot spread {', '.join(across)} over columns")

    def heading(row: tuple) -> str:
        return " ".join(
            paper_name(v)
            if key == "mechanism"
            else f"{key.replace('phi', 'φ')}={setting_text(key, v)}"
            for key, v in zip(across, row)
        )

    in_order = frame[across].drop_duplicates().sort_values(across).itertuples(index=False)
    headings = [heading(row) for row in in_order]
    if len(headings) > _MAX_SPREAD:
        raise InputError(f"that makes {len(headings):,} columns, over {_MAX_SPREAD}; add --where")
    cells = frame[value]
    notes = [f"Each cell is {value}.", *table.notes]
    marks = {"violated": "V", "inconclusive": "?", "unproven": "*", "skipped": "S", "failed": "F"}
    marks = {name: mark for name, mark in marks.items() if name in frame and frame[name].any()}
    if marks:  # the counts have no column here, but must stay in sight
        cells = cells.map(figure_text if cells.dtype.kind == "f" else str)
        for name, mark in marks.items():
            cells = cells.where(frame[name] == 0, cells + " " + mark + frame[name].astype(str))
        notes.insert(1, f"Counts of rows: {', '.join(f'{m} {name}' for name, m in marks.items())}.")
    line = frame.groupby(keys, dropna=False).ngroup() if keys else [0] * len(frame)
    long = {"line": line, "at": map(heading, frame[across].itertuples(index=False)), "cell": cells}
    wide = pd.DataFrame({name: list(values) for name, values in long.items()})
    wide = wide.pivot(index="line", columns="at", values="cell")[headings]
    labels = frame[keys].assign(line=line).drop_duplicates("line").set_index("line")
    return dataclasses.replace(table, frame=labels.join(wide), keys=keys, notes=notes)
