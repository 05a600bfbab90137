"""Which columns of a table name plots in their cells: in rows, as choices, or as lists."""

import re
from collections import Counter
from itertools import combinations

from ..names import key
from .columns import Column
from .headings import PLOT, PLOT_WORD, VALUE, asks_for_liked_plots, mentions, says
from .roles import Cast
from .scales import is_numeric
from .table_bounds import columns_of_rows


def plots_and_values(cast: Cast) -> tuple[list[Column], list[Column]]:
    """Return the columns that could hold the plot and the value, in rows of the two."""
    plots, values = ([c for c in cast.free if says(known, c.heading)] for known in (PLOT, VALUE))
    in_rows, ranks = columns_of_rows(cast.header)[1:2], cast.reading.scale.ranks
    plots = plots or [column for column in cast.free if column.index in in_rows]
    if cast.layout == "rows" and len(cast.free) == 2:
        plots = plots or [column for column in cast.free if column not in values][:1]
        values = values or [column for column in cast.free if column not in plots]
    return plots, [c for c in values if says("ranks?", c.heading) == ranks] or values


def choice_columns(cast: Cast) -> list[Column]:
    """Return the columns that hold a buyer's first choice, second choice and so on.

    Headings such as "Option 1" or "#1" may be plots, so the cells below them must be names.
    """

    def is_a_choice(column: Column) -> bool:
        is_vague = re.fullmatch(r"(?i)(option|place|#)? ?\d+[a-z.]?", column.plot)
        return not is_vague or not any(map(is_numeric, column.answers))

    placed = [column for column in cast.free if column.place]
    if placed and all(map(is_a_choice, [c for c in placed if c.place == 1] or placed)):
        return placed
    numbered = [column for column in cast.free if column.plot.isdigit()]
    is_named = any(column.is_text for column in numbered) and cast.reading.scale.ranks
    return numbered if is_named and all(map(is_a_choice, numbered)) else []


def words_may_be_choices(cast: Cast) -> bool:
    """Whether columns of words are numbered, or share their answers, as choices of plots would."""
    texts = [column for column in cast.free if column.is_text and not column.is_bookkeeping]
    counts = Counter(name for c in texts if not c.holds_lists for name in set(map(key, c.names)))
    are_shared = cast.reading.scale.ranks and max(counts.values(), default=0) > 1
    return are_shared or any(column.series for column in texts)


def ranks_may_be_choices(cast: Cast, numbers: list[Column]) -> bool:
    """Whether numbers under headings such as Voeux1 and Voeux2 may be plots, and not ranks."""
    numbered = sorted((c for c in numbers if re.search(r"\d", c.plot)), key=lambda c: c.series)
    is_one_series = [column.series for column in numbered] == list(range(1, len(numbered) + 1))
    if not (cast.reading.scale.ranks and is_one_series) or len(numbers) > len(numbered) + 1:
        return False
    are_plots = any(
        says(rf"({PLOT})? ?\d+", c.plot) or re.fullmatch(r"\d+[A-Z]", c.plot) or cast.is_a_plot(c)
        for c in numbered
    )
    rows = (" ".join(line.cells[c.index] or "-" for c in numbered) for line in cast.body)
    # Choices are plain numbers, with no gap before the last.
    return not are_plots and all(re.fullmatch(r"\d{1,9}( \d{1,9})*( -)*", row) for row in rows)


def list_columns(cast: Cast) -> list[Column]:
    """Return the columns that could list a buyer's plots, with any negated ones last."""
    lists = [
        column
        for column in cast.free
        if column.holds_lists or (_names_the_map(cast, column) and max(map(len, column.lists)) > 1)
    ]
    hinted = [column for column in lists if is_about_plots(cast, column)] or lists
    # A list of other things, such as sheds and taps, is no rival of a list of plots.
    plots = {key(name) for column in hinted for name in column.names}
    rivals = [column for column in lists if not plots.isdisjoint(map(key, column.names))]
    return sorted(rivals, key=lambda column: column.is_negated)


def is_about_plots(cast: Cast, column: Column) -> bool:
    is_hinted = column.asks_for_an_order or mentions(PLOT_WORD, column.heading)
    return is_hinted or _names_the_map(cast, column)


def _names_the_map(cast: Cast, column: Column) -> bool:
    could = (column.is_text and not column.is_bookkeeping) or column.holds_lists
    return could and any(map(cast.reading.is_on_the_map, column.names[:100]))


def ranked_or_ticked(column: Column, ranks: bool) -> list[str]:
    """Return the layouts that fit a column of lists, the likelier first.

    Ticked boxes come in the form's order, so any two lists of them agree on the order. Whether a
    tick is a wish or a veto, only a heading that is known as a whole can say.
    """
    lists = column.lists[:200]
    before = {pair for names in lists for pair in combinations(map(key, names[:50]), 2)}
    disagree = any((other, one) in before for one, other in before if one != other)
    is_ordered = (disagree or column.asks_for_an_order) and not column.asks_for_ticks
    if ranks and is_ordered:
        return ["ranking"]
    if ranks or (disagree and is_ordered):
        return ["ranking", "ticks"]
    is_known = column.asks_for_ticks and asks_for_liked_plots(column.heading)
    return ["ticks"] if is_known and not disagree else ["ticks", "ranking"]
