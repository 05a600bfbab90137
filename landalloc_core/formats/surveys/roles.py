"""Give columns their roles, without guessing what a question means.

A role comes from the user, or else from a heading that is known as a whole, or else from cells that
leave one reading. A word inside a longer heading is a hint: it may confirm what the cells show, put
the likelier answer first, or raise a doubt. Whatever is left open becomes a doubt.
"""

from collections.abc import Callable, Iterable, Sequence

from ...errors import InputError, brief, unknown
from ..doubts import Answer
from ..names import key, loose_key
from .columns import Column
from .headings import (
    COUNTER,
    FRIEND,
    NEGATION,
    NEXT_DOOR,
    PLOT,
    PLOT_WORD,
    PRIORITY,
    asks_for_a_friend,
    asks_whom_to_avoid,
    mentions,
    names_nothing,
    people_named,
    says,
)
from .reading import OUTSIDE_THE_MODEL, Reading, Role, Said
from .scales import is_a_mark, is_numeric

_FIRST_NAME = "(first|given) ?name|forename|vorname|prénom|voornaam"
_LAST_NAME = "(last|family) ?name|surname|name|nachname|nom|achternaam"
Way = tuple[str, dict[Column, Role]]
"""One way to settle a doubt about columns: what it means, and the roles that it gives."""


class Cast:
    """The roles of a table's columns so far. `free` lists the columns that have none yet."""

    def __init__(self, columns: list[Column], where: str, reading: Reading) -> None:
        self.columns, self.where, self.reading = columns, where, reading
        self.roles: dict[Column, Role] = {}
        for said in reading.columns:
            self.give(said.role, self._called(said))
        self.settled = set(self.roles)  # by the user, or for now by a doubt's first answer
        self.outside: list[Column] = []  # those that hold what the model has no place for

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column not in self.roles]

    def having(self, role: Role) -> list[Column]:
        return [column for column in self.columns if self.roles.get(column) is role]

    def give(self, role: Role, columns: Iterable[Column]) -> None:
        self.roles |= dict.fromkeys(columns, role)

    def ask(self, text: str, *ways: Way, has_a_likeliest: bool = True) -> None:
        """Raise a doubt, and go on with the first way to settle it."""
        answers = (Answer(meaning, column=self._settings(roles)) for meaning, roles in ways)
        self.reading.doubts.add(f"{self.where}: {text}", *answers, has_a_likeliest=has_a_likeliest)
        self.roles |= ways[0][1]
        self.settled.update(ways[0][1])

    def one_of(self, rivals: Sequence[Column], role: Role, job: str) -> list[Column]:
        """Return the first of the columns that fit a role, with a doubt if there are several."""
        if len(rivals) > 1:
            others = dict.fromkeys(rivals, Role.NONE)
            ways = ((f"it is {brief(one.heading)}", others | {one: role}) for one in rivals)
            self.ask(f"{listed(rivals)} could each {job}.", *ways)
        return list(rivals[:1])

    def label(self, column: Column) -> str:
        """Return what --column calls the column."""
        alike = sum(key(other.heading) == key(column.heading) for other in self.columns)
        return column.heading if column.heading and alike == 1 else f"column {column.index + 1}"

    def _settings(self, roles: dict[Column, Role]) -> list[str]:
        def name(column: Column) -> str:
            asked = {roles.get(c) for c in self.columns if c.question == column.question}
            return column.question if column.question and len(asked) == 1 else self.label(column)

        return list(dict.fromkeys(f"{name(column)}={role}" for column, role in roles.items()))

    def _called(self, said: Said) -> list[Column]:
        """Return the columns with this heading, or else this plot, question or number."""
        name = key(said.heading)
        for names in ("heading", "plot", "question", "numbered"):
            if found := [c for c in self.columns if key(getattr(c, names)) == name]:
                return found[:1] if said.role is Role.BUYER else found
        headings = (column.heading for column in self.columns)
        raise InputError(f"{self.where}: {unknown(said.flag, said.heading, headings)}")

    def find_buyers(self, in_rows: list[Column]) -> None:
        """Choose the column that names the buyers, or two for a first and a last name."""
        if self.having(Role.BUYER):
            return
        free = [c for c in self.free if not c.is_a_time and (c.asks_for_a_name or not c.question)]
        first, last = (
            [c for c in free if c.is_full and says(rf"(your |recipient )?({words})", c.plot)]
            for words in (_FIRST_NAME, _LAST_NAME)
        )
        named = [column for column in free if column.asks_for_a_name and column.answers]
        if first and last and set(named) <= set(last):
            return self.give(Role.BUYER, [first[-1], last[-1]])
        named = [c for c in named if c.is_full and c.is_varied] or named[:1]
        alike = {tuple(map(key, column.answers)): column for column in reversed(named)}
        rivals = [c for c in named if c in alike.values()] or in_rows or self._could_name(free)
        if not rivals:
            raise InputError(
                f"{self.where}: no column names the buyers; add one with the heading name, "
                "or choose one with --buyer-column"
            )
        if len(rivals) > 1:
            self.reading.doubts.add(
                f"{self.where}: {listed(rivals)} could each name the buyers.",
                *(Answer(f"it is {brief(c.heading)}", buyer_column=self.label(c)) for c in rivals),
            )
        return self.give(Role.BUYER, rivals[:1])

    def _could_name(self, free: list[Column]) -> list[Column]:
        """Return the columns whose cells could name the buyers, where no heading says so."""
        plain = [c for c in free if not (c.is_bookkeeping or c.place or c.series)]
        corner = [column for column in plain if column.index == 0]
        texts = [
            column
            for column in plain
            if column.is_text and not column.is_an_email
            if self._holds_names(column)
        ]
        distinct = [column for column in texts if len(set(column.answers)) == len(column.body)]
        texts = distinct if corner and distinct[:1] == corner else texts
        emails = [column for column in free if column.is_an_email]
        counters = [c for c in free if c.is_full and says(COUNTER, c.heading)]
        ids = (emails or corner)[:1]
        scores = (c.index for c in self.free[1:] if c.question or c.place or c.holds_scores)
        # Text after the scores is as likely to be a remark, so it does not outrank an address.
        is_late = bool(texts) and texts[0].index > min(scores, default=len(self.columns))
        return (ids + texts if is_late and emails else texts) or ids or counters[:1]

    def _holds_names(self, column: Column) -> bool:
        is_short = max(len(cell.split()) for cell in column.answers) <= 5
        is_distinct = column.is_varied and 2 * len(set(column.answers)) > len(column.body)
        is_other = (
            column.holds_lists
            or asks_for_a_friend(column.heading)
            or all(map(self.reading.is_on_the_map, column.answers))
        )
        return not is_other and (column.index == 0 or (column.is_full and is_short and is_distinct))

    def find_friends(self) -> None:
        """Give a role to each column that asks about people, and to the weights of friendships.

        Cells that name buyers do not say whether they are friends or the opposite. Only the user
        or a heading that is known as a whole can say that.
        """
        reading, is_asked = self.reading, bool(self.having(Role.FRIEND))
        is_wanted = reading.wants_friends and all(
            said.flag != "--friend-column" for said in reading.columns
        )
        is_a_buyer, unsure = self._buyer_finder(), {}
        for column in self.free:
            is_hinted = mentions(NEXT_DOOR, column.heading)
            is_other = column.question or column.place or column.is_bookkeeping
            if is_other or not (is_hinted or column.is_text):
                continue
            people = [name for cell in column.answers for name in people_named(cell, is_a_buyer)]
            are_words = not any(is_a_mark(name) or is_numeric(name) for name in people)
            are_buyers = _most(people, is_a_buyer) and not self._names_itself(column)
            is_known = asks_for_a_friend(column.heading) and not column.is_negated
            if says(FRIEND, column.heading) and is_known and not any(map(is_a_mark, people)):
                are_words = True  # buyers may be known by number
            if is_known and are_words:
                self.give(Role.FRIEND if is_wanted else Role.NONE, [column])
                is_asked = True
            elif are_buyers or (is_hinted and are_words and people):
                if is_wanted and not asks_whom_to_avoid(column.heading):
                    unsure[column] = are_buyers
                else:
                    self.give(Role.NONE, [column])
                    self.outside.append(column)
        for column, are_buyers in unsure.items():
            self._doubt_people(column, are_buyers, is_alone=len(unsure) == 1)
        # Without friends, a column Phi may be one of several plots with Greek names.
        weights = [c for c in self.free if (is_asked or unsure) and says("phi|φ", c.heading)]
        weights = [column for column in weights if not reading.is_on_the_map(column.heading)]
        if self.having(Role.FRIEND) and not self.having(Role.PHI):
            self.give(Role.PHI, self.one_of(weights, Role.PHI, "hold the friends' weights"))
        self.give(Role.NONE, [column for column in weights if column not in self.roles])

    def _buyer_finder(self) -> Callable[[str], bool]:
        naming = self.having(Role.BUYER)
        names = [" ".join(line.cells[c.index] for c in naming) for line in naming[0].body]
        emails = [cell for c in self.columns if c.is_text and c.is_an_email for cell in c.answers]
        known = set(map(loose_key, names + emails))
        return lambda name: loose_key(name) in known

    def _names_itself(self, column: Column) -> bool:
        """Whether the column only says again who the row's buyer is."""
        own = [c.index for c in self.having(Role.BUYER)]
        return (column.is_an_email and not mentions(NEXT_DOOR, column.heading)) or all(
            key(line.cells[column.index]) in ("", key(" ".join(line.cells[k] for k in own)))
            for line in column.body
        )

    def _doubt_people(self, column: Column, are_buyers: bool, is_alone: bool) -> None:
        label, has_friends = self.label(column), bool(self.having(Role.FRIEND))
        as_friends = Answer("they are friends", column=[f"{label}={Role.FRIEND}"])
        if is_alone and not has_friends:
            as_friends = Answer(as_friends.meaning, friend_column=label)
        as_none = Answer("they are not", column=[f"{label}={Role.NONE}"])
        is_invited = mentions(NEXT_DOOR, column.heading) or self.reading.has_phi
        is_likely = asks_for_a_friend(column.heading) or (
            are_buyers and is_invited and not (has_friends or column.is_negated)
        )
        self.reading.doubts.add(
            f"{self.where}: {listed([column])} {'names' if are_buyers else 'may name'} buyers, "
            f"who could be friends or people to keep apart. {OUTSIDE_THE_MODEL}.",
            *((as_friends, as_none) if is_likely else (as_none, as_friends)),
        )
        self.give(Role.FRIEND if is_likely else Role.NONE, [column])
        self.settled.add(column)

    def doubt_negated(self, role: Role) -> None:
        """Raise a doubt if the columns that give the values may ask what a buyer does not want."""
        found = [
            column
            for column in self.having(role)
            if column.is_negated and column not in self.settled
            if column.question or role is not Role.SCORES or not self.is_a_plot(column)
        ]
        if found:
            self.ask(
                f"{listed(found)} may ask what a buyer does not want. {OUTSIDE_THE_MODEL}.",
                ("it asks what she wants", dict.fromkeys(found, role)),
                ("it does not", dict.fromkeys(found, Role.NONE)),
                has_a_likeliest=not any(mentions(NEGATION, column.asked) for column in found),
            )

    def is_a_plot(self, column: Column) -> bool:
        return self.reading.is_on_the_map(column.plot)

    def doubt_unused(self, plots: Iterable[str], is_laid_out: bool) -> None:
        """Raise a doubt for each column that names plots, and would be passed over.

        If the user has chosen the layout, such a column belongs to one that she has turned down.
        """
        known = set(map(loose_key, plots))

        def is_a_plot(name: str) -> bool:
            return loose_key(name) in known or self.reading.is_on_the_map(name)

        for column in self.columns:
            if self.roles.get(column, Role.NONE) is not Role.NONE or column.is_bookkeeping:
                continue
            # A number is as likely to be a count of children, unless the heading hints otherwise.
            could = column.is_text or column.is_negated or mentions(PLOT_WORD, column.heading)
            names = [name for cell in column.lists for name in cell] if could else []
            names_plots = _most([name for name in names if not names_nothing(name)], is_a_plot)
            if names_plots and column not in self.roles and not is_laid_out:
                self.ask(
                    f"{listed([column])} names plots, and would go unused. {OUTSIDE_THE_MODEL}. "
                    "If it holds the buyers' wishes, give it a role with --column.",
                    ("it is to be passed over", {column: Role.NONE}),
                )
            is_a_rule = names_plots and not (column.place or says(PLOT, column.heading))
            is_about_people = column in self.settled and column.is_text and column.is_negated
            if is_a_rule or is_about_people or mentions(PRIORITY, column.heading):
                self.outside.append(column)


def _most(names: Sequence[str], test: Callable[[str], bool]) -> bool:
    return bool(names) and 2 * sum(map(test, names)) >= len(names)


def listed(columns: Sequence[Column]) -> str:
    noun = "columns" if len(columns) > 1 else "column"
    more = ", ..." if len(columns) > 6 else ""
    return f"the {noun} {', '.join(brief(column.heading) for column in columns[:6])}{more}"
