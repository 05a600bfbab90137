"""PrefLib's rankings: soc, soi, toc, toi and cat."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError, brief
from ...instance import MAX_PLOTS
from ..names import Names
from .scales import Scale
from .value_tables import Scores

SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")
OTHER_SUFFIXES = (".wmd", ".dat", ".tog", ".mjg", ".wmg", ".pwg")
_ONE = r"\d{1,9}"
_GROUP = rf"{_ONE}|\{{(?:{_ONE}(?:,{_ONE})*)?\}}"
_ORDER = re.compile(rf"({_ONE}):((?:{_GROUP})(?:,(?:{_GROUP}))*)?")


def read_preflib(text: str, source: object, scale: Scale) -> Scores:
    """Read a PrefLib file, with voters as buyers, alternatives as plots and ranks as scores."""
    kind = re.search(r"(?im)^\s*# ?DATA TYPE: *(\w+)", text)
    suffix = f".{kind[1].lower()}" if kind else Path(str(source)).suffix.lower()
    if suffix in OTHER_SUFFIXES:
        raise InputError(
            f"{source} is a PrefLib {suffix[1:]} file, which holds no voters' rankings; "
            "the kinds that are read are soc, soi, toc, toi and cat"
        )
    if not scale.ranks:
        raise InputError(
            f"{source} holds rankings; convert them with --scale borda or --scale top-3"
        )
    facts, orders = {}, []
    for row, line in enumerate(_in_todays_format(text.splitlines()), 1):
        if fact := re.fullmatch(r"\s*#([^:]*):?(.*)", line):
            facts[" ".join(fact[1].upper().split())] = fact[2].strip()
        elif line.strip():
            order = _ORDER.fullmatch(re.sub(r"\s*([:,{}])\s*", r"\1", line.strip()))
            if order is None:
                raise InputError(
                    f"{source}, line {row}: {brief(line)} is not like '2: 3,{{1,4}},2'"
                )
            orders.append((f"{source}, line {row}", int(order[1]), order[2] or ""))
    declared = facts.get("NUMBER ALTERNATIVES", "")
    if not re.fullmatch(_ONE, declared, re.ASCII) or not 0 < int(declared) <= MAX_PLOTS:
        raise InputError(f"{source} needs a line '# NUMBER ALTERNATIVES:' from 1 to {MAX_PLOTS:,}")
    m, voters = int(declared), sum(count for _, count, _ in orders)
    if facts.get("NUMBER VOTERS", str(voters)) != str(voters) or not voters:
        said = facts.get("NUMBER VOTERS", "none")
        raise InputError(f"{source} declares {said} voters but lists {voters}; is it cut short?")
    if voters > MAX_PLOTS:
        raise InputError(f"{source} has {voters:,} voters, past the limit of {MAX_PLOTS:,}")
    first = 0 if "ALTERNATIVE NAME 0" in facts else 1
    names = (facts.get(f"ALTERNATIVE NAME {k}") or k for k in range(first, first + m))
    ranks = np.full((len(orders), m), np.nan)
    for ranked, (where, _, groups) in zip(ranks, orders):
        ahead = 0
        for category, group in enumerate(re.findall(_GROUP, groups), 1):
            tied = [int(alternative) - first for alternative in re.findall(_ONE, group)]
            for plot in tied:
                if not 0 <= plot < m or not np.isnan(ranked[plot]):
                    raise InputError(
                        f"{where}: alternative {plot + first} is unknown or listed twice"
                    )
                # Tied plots share their places' Borda points, and enter a top k together.
                ranked[plot] = ahead + (1 if scale.top else (len(tied) + 1) / 2)
                if scale.top and suffix == ".cat":  # the top k categories, even if some are empty
                    ranked[plot] = category
            ahead += len(tied)
    return Scores(
        Names("buyer", source, (f"voter {voter}" for voter in range(1, voters + 1))),
        Names("plot", source, names),
        np.repeat(ranks, [count for _, count, _ in orders], axis=0),
        "PrefLib rankings",
    )


def _in_todays_format(lines: list[str]) -> list[str]:
    """Rewrite a file in PrefLib's format from before 2022, line for line.

    It has the number of alternatives, their names, three counts, and then "voters,first,second".
    """
    if not lines or not re.fullmatch(_ONE, lines[0].strip()):
        return lines
    end = int(lines[0]) + 1
    names = [f"# ALTERNATIVE NAME {line.replace(',', ':', 1)}" for line in lines[1:end]]
    counts = [f"# NUMBER VOTERS: {line.partition(',')[0]}" for line in lines[end : end + 1]]
    orders = [line.replace(",", ":", 1) for line in lines[end + 1 :]]
    return [f"# NUMBER ALTERNATIVES: {lines[0]}", *names, *counts, *orders]
