"""Decide how a table of values is laid out, and give each of its columns a role.

Nothing is read before that is settled. Where two layouts fit, the user is asked to choose.
"""

from ...errors import InputError, brief
from ...instance import MAX_PLOTS
from ..doubts import Answer
from ..names import key, loose_key
from ..options import LAYOUTS, Role
from . import plot_columns
from .columns import Column
from .headings import NEGATION, PLOT, PLOT_WORD, PRIORITY, mentions, says, says_nothing
from .people_columns import find_buyers, find_friends
from .reading import OUTSIDE_THE_MODEL, Reading
from .roles import Cast, listed, mostly
from .scales import CHOICE, number
from .score_columns import give_scores, score_columns
from .sheets import Sheet
from .table_bounds import columns_of_rows, table_in

_ROLES_IN = {
    "table": (Role.SCORES,),
    "turned": (Role.SCORES, Role.PLOT),
    "rows": (Role.VALUE, Role.PLOT),
    "choices": (Role.CHOICE,),
    "ranking": (Role.LIST,),
    "ticks": (Role.LIST,),
}
"""The roles from which each layout takes its values."""


def laid_out(sheet: Sheet, reading: Reading) -> tuple[str, Cast]:
    """Return the layout of the sheet's table, and the table with a role for every column."""
    header, body = table_in(sheet, reading)
    cast = Cast(header, body, sheet.at(header), reading)
    allowed = _allowed(cast)
    if allowed == ["turned"] or ("turned" in allowed and _is_turned(cast)):
        layout = "turned"
    else:
        find_buyers(cast)
        find_friends(cast)
        upright = [layout for layout in allowed if layout != "turned"]
        layout = cast.layout or _choose(cast, upright if len(upright) == 1 else _fitting(cast))
    _give_values(cast, layout)
    for role in _ROLES_IN[layout]:
        _doubt_negated(cast, role)
    _check_roles(cast, layout)
    _pass_over_the_rest(cast, layout)
    return layout, cast


def _allowed(cast: Cast) -> list[str]:
    """Return the layouts that agree with what the user has said."""
    given = set(cast.roles.values()).intersection(sum(_ROLES_IN.values(), ()))
    allowed = [
        layout
        for layout, roles in _ROLES_IN.items()
        if given <= set(roles) and cast.layout in (None, layout)
    ]
    if not allowed:
        raise InputError(
            f"{cast.where}: {LAYOUTS.get(cast.layout or '', 'one sheet')} cannot have columns "
            f"with the role {' and the role '.join(sorted(given))}; correct --column"
        )
    return allowed


def _choose(cast: Cast, layouts: list[str]) -> str:
    """Return the first of the layouts that fit, with a doubt if there are several."""
    if len(layouts) > 1:
        cast.reading.doubts.add(
            f"{cast.where}: this could be {' or '.join(LAYOUTS[one] for one in layouts)}.",
            *(Answer(f"it is {LAYOUTS[one]}", layout=one) for one in layouts),
        )
        cast.layout = layouts[0]
    return layouts[0]


def _is_turned(cast: Cast) -> bool:
    """Whether the table has a row for each plot and a column for each buyer."""
    if not cast.free or cast.having(Role.BUYER) or columns_of_rows(cast.header):
        return False
    if cast.having(Role.PLOT):
        return True
    corner, *others = cast.free
    plots = [c for c in cast.free if says(PLOT, c.heading) and not mentions("^house", c.heading)]
    has_names = any(column.asks_for_a_name and column.is_text for column in cast.free)
    if corner in plots and not has_names:
        # The corner describes the top row if numbers run across, and names run down the side.
        numbered_across = all(number(column.heading) is not None for column in others)
        return not (numbered_across and all(number(cell) is None for cell in corner.answers))
    is_unknown = not (has_names or corner.is_bookkeeping or corner.asks_for_a_name)
    is_distinct = len(set(corner.answers)) == len(cast.body)
    is_mapped = is_unknown and is_distinct and all(map(cast.reading.is_on_the_map, corner.answers))
    could = corner in plots or (
        not has_names and (plots or is_mapped) and not any(map(cast.is_a_plot, others))
    )
    if not could or plot_columns.choice_columns(cast) or plot_columns.list_columns(cast):
        return False
    return _choose(cast, ["table", "turned"] if has_names else ["turned", "table"]) == "turned"


def _fitting(cast: Cast) -> list[str]:
    """Return the layouts that fit a table whose rows are about buyers, the likeliest first."""
    scale, choices = cast.reading.scale, plot_columns.choice_columns(cast)
    lists = cast.having(Role.LIST) or plot_columns.list_columns(cast)
    as_lists = plot_columns.ranked_or_ticked(lists[0], scale.ranks) if lists else []
    if cast.having(Role.LIST):
        return as_lists
    plots, values = plot_columns.plots_and_values(cast)
    rows = plots + values if plots and values else []
    if rows and len(set(map(key, cast.buyer_names()))) < len(cast.body):
        return ["rows"]
    numbers = [c for c in score_columns(cast) if c.answers and not c.is_text]
    numbers = [column for column in numbers if column not in (*rows, *choices)]
    has_rivals = rows or choices or lists
    is_ranked = any(plot_columns.is_about_plots(cast, c) and not c.is_negated for c in lists)
    evidence = {
        "rows": rows,
        "choices": choices and scale.ranks,
        "ranking": is_ranked and scale.ranks,
        "table": len(numbers) > 1 and (not has_rivals or _are_on_the_scale(cast, numbers)),
    }
    firm = [layout for layout, holds in evidence.items() if holds]
    if firm == ["table"] and plot_columns.ranks_may_be_choices(cast, numbers):
        is_likely = cast.reading.has_a_map or any(mentions(CHOICE, c.plot) for c in numbers)
        return ["choices", "table"] if is_likely else ["table", "choices"]
    if firm == ["ranking"]:
        return as_lists
    if firm or choices:
        return firm or ["choices"]
    # Under headings that say nothing, choices are only ever offered beside another layout.
    others = as_lists or ["table"]
    return ["choices", *others] if plot_columns.words_may_be_choices(cast) else others


def _are_on_the_scale(cast: Cast, columns: list[Column]) -> bool:
    scale, cells = cast.reading.scale, {cell for column in columns for cell in column.answers}
    return all(says_nothing(cell) or scale.fits(cell, MAX_PLOTS) for cell in cells)


def _give_values(cast: Cast, layout: str) -> None:
    spare = [column for column in cast.free if not column.is_bookkeeping]
    if layout == "table":
        give_scores(cast, "plot")
    elif layout == "turned":
        plots = [column for column in cast.free if says(PLOT, column.heading)]
        cast.choose(Role.PLOT, (plots or cast.free)[:1], "name the plots")
        give_scores(cast, "buyer")
    elif layout == "rows":
        plots, values = plot_columns.plots_and_values(cast)
        cast.choose(Role.PLOT, plots, "name the plots")
        cast.choose(Role.VALUE, values, "hold the values")
    elif layout == "choices":
        known = plot_columns.choice_columns(cast) or cast.having(Role.CHOICE)
        cast.give(Role.CHOICE, known or [column for column in spare if column.series] or spare)
    else:
        lists = plot_columns.list_columns(cast) or [column for column in spare if column.answers]
        cast.choose(Role.LIST, lists, "list the plots")


def _doubt_negated(cast: Cast, role: Role) -> None:
    """Raise a doubt if the columns that give the values may ask what a buyer does not want."""
    negated = [
        c for c in cast.having(role) if c.is_negated and (c.question or not cast.is_a_plot(c))
    ]
    cast.confirm(
        f"may ask what a buyer does not want. {OUTSIDE_THE_MODEL}.",
        ("it holds her wishes", role, negated),
        is_likely=not any(mentions(NEGATION, column.asked) for column in negated),
    )


def _check_roles(cast: Cast, layout: str) -> None:
    if not all(map(cast.having, _ROLES_IN[layout])):
        raise InputError(
            f"{cast.where}: no columns fit {LAYOUTS[layout]}; give them roles with --column, or "
            "see docs/formats.md for the layouts"
        )
    if layout == "turned" and (cast.having(Role.BUYER) or cast.having(Role.FRIEND)):
        raise InputError(f"{cast.where}: {LAYOUTS[layout]} has no column of people")
    for role in (Role.PLOT, Role.VALUE, Role.LIST, Role.PHI):
        if len(cast.having(role)) > 1:
            raise InputError(f"{cast.where}: only one column can have the role {role}")
    if cast.having(Role.PHI) and not cast.having(Role.FRIEND):
        raise InputError(f"{cast.where}: a column has the role phi, but none names a friend")


def _pass_over_the_rest(cast: Cast, layout: str) -> None:
    """Pass over the columns without a role, with a doubt for each that names plots.

    If the layout has been chosen, such a column belongs to one that was turned down.
    """
    source = cast.having(_ROLES_IN[layout][-1])
    plots = [c.plot for c in source] if layout == "table" else [n for c in source for n in c.names]
    known, note = set(map(loose_key, plots)), cast.reading.note

    def is_a_plot(name: str) -> bool:
        return loose_key(name) in known or cast.reading.is_on_the_map(name)

    def names_plots(column: Column) -> bool:
        # A number is as likely to be a count of children, unless the heading hints otherwise.
        is_hinted = column.is_negated or mentions(PLOT_WORD, column.heading)
        could = column.is_text or (is_hinted and not column.question)
        return could and not column.is_bookkeeping and mostly(is_a_plot, column.names)

    for column in cast.free:
        if not cast.layout and names_plots(column):
            cast.ask(
                f"names plots, and would go unused. {OUTSIDE_THE_MODEL}. If it holds the buyers' "
                "wishes, give it a role with --column.",
                ("it is to be passed over", Role.NONE, [column]),
            )
    cast.give(Role.NONE, cast.free)
    unused = [column for column in cast.having(Role.NONE) if column.heading]
    if unused:
        noun = "columns" if len(unused) > 1 else "column"
        note(f"{cast.where}: passed over the {noun} {', '.join(brief(c.heading) for c in unused)}.")
    if rules := [
        column
        for column in unused
        if not (column.place or says(PLOT, column.heading))
        if column.is_negated or mentions(PRIORITY, column.heading) or names_plots(column)
    ]:
        note(f"{OUTSIDE_THE_MODEL}, so no draw heeds {listed(rules)}.")
