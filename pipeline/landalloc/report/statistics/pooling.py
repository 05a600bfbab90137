"""Which settings tell rows apart, and whether groups that pool over some can be compared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from landalloc_core.errors import unknown

from ...model.specs import GROUPS
from ...render.names import swept_name
from ...render.table import setting_text
from ...storage.parameters import column_of
from ...storage.rows import Setting
from ...storage.schema import PARAMETERS, TABLES
from ...storage.sql_text import quoted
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
"""The stored columns that say what was run, in the order in which a table shows them."""
AS_JSON = tuple(f"{group}_params" for group in GROUPS)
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
    kept = "|".join(name for name in (*TABLES["results"], "run", r".*\..*") if name != "trials")
    return f"""(
        select columns('^({kept})$'), {TRIALS_ASKED} as trials, trials as trials_taken,
            if(status = 'ok', {quoted(value)}::double, null) as value
        from {rows})"""


def side_of(phi: pd.Series) -> pd.Series:
    return np.sign(phi - 1).astype(int)


def settings_of(db: Connection) -> list[str]:
    """SETTINGS, and the parameters that these rows have beyond them."""
    return [*SETTINGS, *(name for name in db.sql("from results").columns if "." in name)]


def setting_named(name: str, settings: Sequence[str]) -> str:
    """The column of the setting that the user names, as she swept it or as it is stored."""
    # The user's generator may share a parameter with ours, and only the wider column holds both.
    if (column := column_of(swept_name(name), settings)) not in settings:
        known = dict.fromkeys(swept_name(one) for one in settings if one not in AS_JSON)
        with_group = [one for one in known if one.partition(".")[2] == name]
        raise unknown("setting", name, with_group or known)
    return column


def cells_of(db: Connection, rows: str = "results") -> pd.DataFrame:
    """Each cell that has rows, with all its settings and those of its scenario."""
    columns = quoted(*settings_of(db))
    return db.execute(f"select distinct {columns}, {_CELL} as cell from {as_asked(rows)}").df()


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


def _group_of(setting: str) -> str | None:
    """The group whose parameters this setting holds, if it is one of those."""
    if setting in AS_JSON:
        return setting.removesuffix("_params")
    group, dot, _ = swept_name(setting).partition(".")
    return group if dot else None


def is_shown(setting: str, keys: Sequence[str]) -> bool:
    """Whether the keys hold the setting, under any of its names or within their JSON."""
    return swept_name(setting) in map(swept_name, keys) or f"{_group_of(setting)}_params" in keys


def _parameters(cells: pd.DataFrame, group: str) -> list[str]:
    """The columns of the group's parameters. Where two share a name, the wider one stands."""
    columns = (one for one in cells if one not in AS_JSON and _group_of(one) == group)
    return list({swept_name(column): column for column in columns}.values())


def spelt_out(cells: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The keys, with each JSON replaced by those of its parameters that vary under one name."""
    spelt: dict[str, str] = {}
    for key in keys:
        found = [key]
        if key in AS_JSON:
            group = key.removesuffix("_params")
            counts = cells.groupby(group)[_parameters(cells, group)].nunique(dropna=False)
            found = [column for column in counts if (counts[column] > 1).any()]
        spelt |= {swept_name(column): column for column in found}
    return list(spelt.values())


def keeping_mechanisms_apart(cells: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The further keys that are needed so that no group holds two mechanisms.

    A mechanism with other parameters is another mechanism.
    """
    needed = spelt_out(cells, WHO if cells["mechanism"].nunique() > 1 else WHO[1:])
    return [key for key in needed if not is_shown(key, keys)]


def _groups(cells: pd.DataFrame, keys: Sequence[str]) -> int:
    return len(cells.drop_duplicates(list(keys))) if keys else 1


def one_cell_each(cells: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether these keys pool nothing, so that a group has one row of each replicate."""
    return _groups(cells, keys) == len(cells)


def _numbered(cells: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    return cells.assign(all=0).groupby([*columns, "all"], dropna=False).ngroup()


def mixes(cells: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Number each cell by its mix, which is the combination of its settings outside `keys`."""
    plain = [key for key in SETTINGS if not _group_of(key) and key not in _HARMLESS]
    # A generator's parameters go with its name.
    parameters = (one for group in GROUPS if group not in keys for one in _parameters(cells, group))
    return _numbered(cells, [key for key in (*plain, *parameters) if not is_shown(key, keys)])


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
    for key in spelt_out(cells, keys):
        values = [setting_text(key, value) for value in sorted(kept[key].dropna().unique())]
        name = "φ" if key == "phi" else swept_name(key)
        if kept[key].nunique() > 1:
            many = len(values) > _VALUES_LISTED or key in ("run", "sources")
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
    keys = spelt_out(cells, keys)
    fixed = [
        f"{swept_name(key)}={setting_text(key, kept[key].dropna().iloc[0])}"
        for key in keys
        if kept[key].nunique() == 1 < cells[key].nunique()
    ]
    pooled = [swept_name(key) for key in keys if kept[key].nunique() > 1]
    return _fixed_and_pooled(fixed, pooled) + "."


def _fixed_and_pooled(fixed: list[str], pooled: list[str]) -> str:
    return ", ".join([*fixed, f"pooled over {', '.join(pooled)}"] if pooled else fixed)


def pooling_notes(
    cells: pd.DataFrame,
    keys: Sequence[str],
    groups: str = "groups",
    paired: bool = False,
    with_values: bool = False,
) -> list[str]:
    """Notes on the settings that a table or figure with these keys pools or hides.

    Figures that are `paired` instance by instance compare like with like, whatever the mix.
    """
    varied = (key for key in distinguishing(cells) if cells[key].nunique(dropna=False) > 1)
    others = [key for key in spelt_out(cells, list(varied)) if not is_shown(key, keys)]
    count = _groups(cells, keys)
    pooled = [key for key in others if _groups(cells, [*keys, key]) > count]
    words = f"pooled over {', '.join(map(swept_name, pooled))}"
    words = (pooled_values(cells, cells, pooled) if with_values else "") or words
    notes = [f"P{words[1:]}."] if pooled else []
    if not paired and len(comparable(cells, keys)) < len(cells):
        notes.append(UNEVEN.replace("groups", groups))
    if hidden := [swept_name(key) for key in others if key not in pooled]:
        notes.append(f"The {groups} also differ in {', '.join(hidden)}.")
    return notes
