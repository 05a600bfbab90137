"""The report's tables."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import pandas as pd

from ...model.specs import GROUPS
from ...render.mechanism_styles import Style, styles_of
from ...render.names import Names, label_of, swept_name
from ...render.table import Note, Table, setting_text
from ...storage.sql_text import quoted
from ...storage.views import Connection, metric_names
from .conjectures import Conjecture, conjectures
from .means import means, with_metrics
from .pairing import NOISE, compare
from .pooling import (
    AS_JSON,
    WHO,
    cells_of,
    distinguishing,
    is_shown,
    keeping_mechanisms_apart,
    one_cell_each,
    pooling_notes,
)
from .summary import GAINS, OUR_BOUND, kinds_of_bound, on_our_bounds, summarise

_TROUBLE = ["skipped", "failed", "unproven"]
_SAID_EVEN_AT_0 = ("phi", "friend_fraction", "valuation_p", "trials", "seed")
UNPROVEN = "the mean may be too high; the interval's lower end uses the solver's upper bound."
CEILING = (
    "A ceiling is a proven upper limit on the ratio; a sampled mean may pass it by noise. Those on "
    "crowded_edge and one_sided_wish are ours, and the others the paper's."
)
_BIAS = "The worst of many sampled ratios is biased low; trials=exact has no such bias."
_INTERVAL = (
    "Intervals take each replicate as one sample; with only one, they cover its trials alone."
)
_REPLICATES = "Intervals take each replicate as one sample, and need at least two."
_ROUNDING = "rounding, so the noise of the trials counts as a win or a loss"
BLANK = "A metric is left blank where some rows lack it; --value NAME averages the others."


def names_of(cells: pd.DataFrame, titles: Mapping[str, str] | None = None) -> Names:
    options = (cells[[group, f"{group}_params"]].drop_duplicates().to_numpy() for group in GROUPS)
    variants = ((group, *one) for group, some in zip(GROUPS, options) for one in some)
    return Names(variants, titles)


class Tables:
    """The tables of one run.

    By default, rows are split by every setting that varies. If `keys` is given, rows are split by
    those settings and pooled over the others.
    """

    def __init__(
        self,
        db: Connection,
        keys: Sequence[str] | None = None,
        caveats: Sequence[str] = (),
        titles: Mapping[str, str] | None = None,
    ) -> None:
        self.db, self.cells, self.caveats = db, cells_of(db), caveats
        self.keys = list(dict.fromkeys(keys)) if keys else distinguishing(self.cells)
        self.names = names_of(self.cells, titles)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(
            self.db,
            self.keys,
            pooled=not one_cell_each(self.cells, self.keys),
            min_expected_utility="favg(min_expected_utility)",
            highest_bound="max(bound) filter (status = 'ok')",
        )

    @cached_property
    def by_cell(self) -> pd.DataFrame:
        """Each cell's summary, with all its settings and the `label` that the comparisons use.

        This works only if the keys pool no cells.
        """
        cells = self.summary.merge(self.cells, on=self.keys, validate="one_to_one")
        return cells.assign(label=[*map(label_of, cells["mechanism"], cells["mechanism_params"])])

    @cached_property
    def styles(self) -> dict[str, Style]:
        """How each mechanism that has a ratio is drawn, by its label and in the figures' order."""
        cells = self.by_cell[self.by_cell["instances"] > 0]
        order = ["mechanism", *keeping_mechanisms_apart(cells, ["mechanism"])]
        named = cells.drop_duplicates("label").sort_values(order)
        return dict(zip(named["label"], styles_of(list(named["mechanism"]))))

    @cached_property
    def shared_keys(self) -> list[str]:
        """The keys by which mechanisms are compared: all but those that describe the mechanism."""
        keys = [key for key in self.keys if not key.startswith("mechanism")]
        if "sources" in keys and self.cells["sources"].str.contains('"mechanism"').any():
            keys.remove("sources")  # or the user's mechanism would never be compared with ours
        return keys

    @cached_property
    def conjectures(self) -> list[Conjecture]:
        return conjectures(self.db, self.names)

    @cached_property
    def on_our_bounds(self) -> list[str]:
        query = f"select distinct mechanism from results where {OUR_BOUND} order by all"
        found = self.db.execute(query).fetchall() if self.summary["our_bounds"].any() else ()
        return on_our_bounds([self.names.of("mechanism", name, "{}") for (name,) in found])

    @cached_property
    def _pairs(self) -> list[pd.DataFrame]:
        return compare(self.db, self.cells, self.shared_keys, ["side"])

    @cached_property
    def _metrics(self) -> pd.DataFrame:
        """The mean of each metric, for each row of the summary."""
        groups = with_metrics(self.db, self.summary[self.keys], self.keys)
        return groups.drop(columns=self.keys)

    def _on_blanks(self, metrics: pd.DataFrame, instances: pd.Series) -> list[Note]:
        return [Note(BLANK, warns=True)] if metrics[instances > 0].isna().any(axis=None) else []

    @property
    def pairs_by_side(self) -> pd.DataFrame:
        return self._pairs[1]

    def context(self, keys: Sequence[str], paired: bool = False) -> list[Note]:
        """Notes with the run's caveats, the settings that all rows share, and what is pooled."""
        constant = [
            f"{swept_name(key)}={setting_text(key, values.iloc[0])}"
            for key in self.cells
            if key not in ("cell", "run", "sources", *AS_JSON) and not is_shown(key, keys)
            if (values := self.cells[key]).nunique(dropna=False) == 1 and values.notna().all()
            if key in _SAID_EVEN_AT_0 or values.iloc[0] not in ("generated", 0)
        ]
        return [
            *(Note(text, warns=True) for text in self.caveats),
            *([Note(f"All rows: {', '.join(dict.fromkeys(constant))}.")] if constant else []),
            *(Note(text, warns=True) for text in pooling_notes(self.cells, keys, paired=paired)),
        ]

    def ratios(self) -> Table:
        figures = ["mean_ratio", "mean_low", "mean_high", "worst_ratio", "bound", "slack"]
        figures += [
            "ceiling",
            "pareto_share",
            "manipulable_share",
            "hiding_share",
            "value_lies_share",
        ]
        figures += ["verdict", "instances"]
        notes = ["Slack is the least, over instances, of ratio minus bound.", _INTERVAL, _BIAS]
        if self.summary["unproven"].any():
            notes.append(f"Where the optimum is unproven, {UNPROVEN}")
        if self.summary["ceiling"].notna().any():
            notes.append(CEILING)
        frame = self.summary[[*self.keys, *figures, "violated", "inconclusive", *_TROUBLE]]
        frame = frame.join(self._metrics)
        if self.conjectures or self.on_our_bounds:
            kinds = kinds_of_bound(self.summary).where(self.summary["slack"].notna())
            frame.insert(list(frame).index("bound") + 1, "bound_is", kinds)
        verdicts = [Note(one.sentence, warns=True) for one in self.conjectures]
        shown = [*self.context(self.keys), *verdicts, *map(Note, [*self.on_our_bounds, *notes])]
        shown += self._on_blanks(self._metrics, frame["instances"])
        return Table(
            "ratios",
            "Ratios against the bounds",
            frame,
            self.keys,
            shown,
            {"mean_low": "mean_high"},
            self.names,
        )

    def gains(self) -> Table:
        notes = [
            "Mean utilities. A leader's friend picked straight after her, by invitation. Worst off "
            "is the lowest utility in a trial; Gini is that of the agents' expected utilities."
        ]
        frame = self.summary[[*self.keys, *GAINS, "instances", *_TROUBLE]]
        shown = [*self.context(self.keys), *map(Note, notes)]
        return Table("gains", "Who gains", frame, self.keys, shown, names=self.names)

    def metrics(self) -> Table:
        frame = self.summary[self.keys].join(self._metrics)
        frame = frame.join(self.summary[["instances", "skipped", "failed"]])
        notes = [*self.context(self.keys), *self._on_blanks(self._metrics, frame["instances"])]
        frame = frame if metric_names(self.db) else frame[:0]
        return Table("metrics", "Metrics", frame, self.keys, notes, names=self.names)

    def means(self, column: str) -> Table:
        """The mean of any numeric column, with its interval."""
        names = {"mean": column, "low": "mean_low", "high": "mean_high"}
        found = means(self.db, self.keys, column)[[*self.keys, *names, "instances", "missing"]]
        found.columns = pd.Index([names.get(name, name) for name in found])
        frame = found.merge(self.summary[[*self.keys, *_TROUBLE]], on=self.keys)
        notes = [*self.context(self.keys), *self._on_missing(column), Note(_REPLICATES)]
        interval = {"mean_low": "mean_high"}
        return Table("means", f"Mean {column}", frame, self.keys, notes, interval, self.names)

    def _on_missing(self, column: str) -> list[Note]:
        ((lacking, finished),) = self.db.execute(
            f"select count(*) - count({quoted(column)}), count(*) from results where status = 'ok'"
        ).fetchall()
        text = f"{lacking:,} of the {finished:,} finished rows have no {column}, and are left out."
        return [Note(text, warns=True)] if lacking else []

    def comparisons(self, value: str = "ratio") -> Table:
        """The paired differences in a numeric column. Those in ratio bring each metric's along."""
        labels = ["mechanism", "against", *self.shared_keys]
        tie = "1.96 standard errors of that instance's trials"
        notes = [
            f"The first mechanism's {value} minus the second's, on the instances that both ran. A "
            f"tie is a difference within {tie if value in NOISE else _ROUNDING}."
        ]
        context = self.context([*WHO, *self.shared_keys], paired=True)
        if value == "ratio":
            frame = self._pairs[0].join(metrics := self._differences_in_metrics(labels))
            context += self._on_blanks(metrics, frame["instances"])
        else:
            (frame,) = compare(self.db, self.cells, self.shared_keys, value=value)
            context += self._on_missing(value)
        shown, interval = [*context, *map(Note, notes)], {"difference_low": "difference_high"}
        return Table(
            "comparisons",
            "Mechanisms head to head",
            frame,
            labels,
            shown,
            interval,
            self.names,
            former_names={"draws": "tied"},
        )

    def _differences_in_metrics(self, labels: list[str]) -> pd.DataFrame:
        """A metric's difference counts only if it is over all the instances that a pair ran."""
        same = [*labels, "instances"]
        pairs = self._pairs[0][same]
        differences = pairs[[]].copy()
        for name in metric_names(self.db) if len(pairs) else ():
            (found,) = compare(self.db, self.cells, self.shared_keys, value=name)
            matched = pairs.merge(found, "left", on=same)["difference"] if len(found) else None
            differences[f"{name}_difference"] = pd.Series(matched, dtype=float)
        return differences

    def claims(self) -> Table:
        frame = self.db.execute("""
            select claim, computed, instances, if(agrees, 'yes', 'NO') as agrees, printed
            from claims order by number""").df()
        return Table("claims", "The paper's claims, and ours", frame, ["claim"])
