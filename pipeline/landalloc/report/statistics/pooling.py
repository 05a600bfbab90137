"""Which settings tell rows apart, and whether groups that pool over some can be compared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...model.specs import GROUPS, SEARCHED
from ...render.table import setting_text
from ...storage.rows import Setting
from ...storage.schema import PARAMETERS, TABLES
from ...storage.views import TRIALS_ASKED, Connection

MAIN = ("mechanism", "graph", "n", "phi")
_OF_GENERATED = ("valuation", "friendship", "friend_fraction", "spare_plots")
_SHOWN_FIRST = (
    *MAIN,
    "run",
    "family",
    *_OF_GENERATED,
    "ties",
    "trials",
    "precision",
    "seed",
    *PARAMETERS,
)
_DECLARED = (
    name for name, column in TABLES["results"].items() if isinstance(column.meaning, Setting)
)
SETTINGS = tuple(dict.fromkeys((*_SHOWN_FIRST, *_DECLARED)))
"""The columns that say what was run, in the order in which a table shows them."""
_HARMLESS = ("run", "trials", "precision", "max_trials", "seed", "sources")
"""These settings only change how well a mean is measured, or repeat what a name says."""
_CELL = f"hash({', '.join(TRIALS_ASKED if key == 'trials' else key for key in SETTINGS)})"
WHO = ("mechanism", "mechanism_params")
"""The settings that tell one competitor from another."""
SIDES = {-1: "φ < 1", 0: "φ = 1", 1: "φ > 1"}
SIDE = "sign(phi - 1)"
"""SQL for a key of SIDES. Mechanisms behave differently on each side of φ = 1."""
_VALUES_LISTED = 5
UNEVEN = "The groups pool different mixes of these, so they do not compare like with like."


def as_asked(rows: str, value: str = "ratio") -> str:
    """SQL for these rows with `trials` as the setting, so that those of trials=auto stay together.

    The number that each row took becomes `trials_taken`, and the column `value` of a finished row
    gets that name. Metrics are left out, since theirs may be the name of an alias in our SQL.
    """
    kept = "|".join(name for name in (*TABLES["results"], "run") if name != "trials")
    return f"""(
        select columns('^({kept})$'), {TRIALS_ASKED} as trials, trials as trials_taken,
            if(status = 'ok', "{value}"::double, null) as value
        from {rows})"""


def side_of(phi: pd.Series) -> pd.Series:
    return np.sign(phi - 1).astype(int)


def cells_of(db: Connection) -> pd.DataFrame:
    """Each cell that has rows, with all its settings and those of its scenario."""
    return db.execute(
        f"select distinct {', '.join(SETTINGS)}, {_CELL} as cell from {as_asked('results')}"
    ).df()


def rows_in(db: Connection, cells: pd.DataFrame) -> str:
    """SQL for the results of these cells. The SQL is valid only until the next call."""
    db.register("_cells", cells[["cell"]])
    return f"(select * from results where {_CELL} in (select cell from _cells))"


def distinguishing(cells: pd.DataFrame) -> list[str]:
    """The settings that a table must show to keep all cells apart.

    These are the main settings and every other that varies, unless it merely follows from them.
    """
    generated = cells[cells["family"] == "generated"]
    varied = {key for key in _OF_GENERATED if generated[key].nunique() > 1}
    varied |= {k for k in ("run", "ties", "trials", "seed", *PARAMETERS) if cells[k].nunique() > 1}
    own = cells[cells["sources"] != "{}"]
    for group in GROUPS:
        is_own = own["sources"].str.contains(f'"{group}"')
        if (own[is_own].groupby(group)[f"{group}_params"].nunique() > 1).any():
            varied.add(f"{group}_params")
    keys = [key for key in SETTINGS if key in MAIN or key in varied]
    count = _groups(cells, keys)
    for setting in SETTINGS:
        if count < len(cells) and _groups(cells, [*keys, setting]) > count:
            keys.append(setting)
            count = _groups(cells, keys)
    return keys


def _groups(cells: pd.DataFrame, keys: Sequence[str]) -> int:
    return len(cells.drop_duplicates(list(keys))) if keys else 1


def one_cell_each(cells: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether these keys pool nothing, so that a group has one row of each replicate."""
    return _groups(cells, keys) == len(cells)


def _numbered(cells: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    return cells.assign(all=0).groupby([*columns, "all"], dropna=False).ngroup()


def mixes(cells: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Number each cell by its mix, which is the combination of its settings outside `keys`."""
    named = tuple(f"{group}_" for group in GROUPS if group in keys)  # parameters go with the name
    # A search's target is a hash of its other settings, and would set every search apart.
    params = cells["family_params"].astype(str)
    aimless = params.str.replace(r'"target": "\w+"', "", regex=True)
    cells = cells.assign(family_params=params.mask(cells["family"] == SEARCHED, aimless))
    return _numbered(
        cells, [s for s in SETTINGS if s not in (*keys, *_HARMLESS) and not s.startswith(named)]
    )


def widely_shared(cells: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The cells whose mixes all occur in the same groups, for as many groups as possible."""
    mix = mixes(cells, keys)
    covered = _numbered(cells, keys).groupby(mix).agg(frozenset)
    widest = max(covered.value_counts(sort=False).items(), key=lambda c: (len(c[0]), c[1]))[0]
    return cells[mix.isin(covered.index[covered == widest])]


def comparable(cells: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The cells on which the groups can be compared like with like.

    These are the widely shared cells, or all cells if no group pools more than one mix.
    """
    in_each_group = mixes(cells, keys).groupby(_numbered(cells, keys)).nunique()
    return cells if (in_each_group == 1).all() else widely_shared(cells, keys)


def pooled_values(cells: pd.DataFrame, kept: pd.DataFrame, keys: Sequence[str]) -> str:
    """A phrase that names the values of these settings which `kept` pools, or is held to."""
    fixed, pooled = [], []
    for key in keys:
        values = [setting_text(key, value) for value in kept[key].drop_duplicates().sort_values()]
        name = "φ" if key == "phi" else key
        if kept[key].nunique() > 1:
            many = len(values) > _VALUES_LISTED or key.endswith("_params")
            pooled.append(f"{name} ({f'{len(values)} values' if many else ', '.join(values)})")
        elif kept[key].nunique() == 1 < cells[key].nunique():
            fixed.append(f"{name}={setting_text(key, kept[key].dropna().iloc[0])}")
    words = _fixed_and_pooled(fixed, pooled)
    if len(kept) == len(cells):
        return words
    return "only the settings that most mechanisms share" + (f": {words}" if words else "")


def shared_settings(cells: pd.DataFrame, kept: pd.DataFrame, keys: Sequence[str]) -> str:
    """A phrase that says which of these settings are fixed in `kept`, and which are pooled.

    `kept` is what `comparable` kept of `cells`.
    """
    fixed = [
        f"{key}={setting_text(key, kept[key].dropna().iloc[0])}"
        for key in keys
        if kept[key].nunique() == 1 < cells[key].nunique()
    ]
    pooled = [key for key in keys if kept[key].nunique() > 1]
    return _fixed_and_pooled(fixed, pooled) + "."


def _fixed_and_pooled(fixed: list[str], pooled: list[str]) -> str:
    return ", ".join([*fixed, f"pooled over {', '.join(pooled)}"] if pooled else fixed)


def pooling_notes(
    cells: pd.DataFrame, keys: Sequence[str], groups: str = "groups", paired: bool = False
) -> list[str]:
    """Notes on the settings that a table or figure with these keys pools or hides.

    Figures that are `paired` instance by instance compare like with like, whatever the mix.
    """
    others = [key for key in distinguishing(cells) if key not in keys and cells[key].nunique() > 1]
    count = _groups(cells, keys)
    pooled = [key for key in others if _groups(cells, [*keys, key]) > count]
    notes = [f"Pooled over {', '.join(pooled)}."] if pooled else []
    if not paired and len(comparable(cells, keys)) < len(cells):
        notes.append(UNEVEN.replace("groups", groups))
    if hidden := [key for key in others if key not in pooled]:
        notes.append(f"The groups also differ in {', '.join(hidden)}.")
    return notes
