"""Keeping apart, in tables and figures, different mechanisms that have the same name."""

import json
import re
from collections import Counter
from collections.abc import Mapping

from landalloc_core.mechanisms import REGISTRY

from ..storage.sql_text import literal
from ..storage.views import Connection

YOURS = " (yours)"
_MARK = re.compile(rf"({re.escape(YOURS)})?( \(code \w{{6}}\))?$")


def unmarked(mechanism: str) -> str:
    return _MARK.sub("", mechanism)


def mark_namesakes(db: Connection, titles: Mapping[str, str]) -> dict[str, str]:
    """Mark the names of the user's mechanisms in the view `results`, where they are ambiguous.

    One with a built-in's name gets YOURS, so that it borrows no title or bound. One that ran in
    several versions gets the start of its code's hash. Returns her `titles` under the new names.
    """
    taken = {name.lower() for one in REGISTRY.values() for name in (one.name, one.title)}
    found = db.execute("select distinct mechanism, sources from results where sources != '{}'")
    codes = ((name, json.loads(sources).get("mechanism")) for name, sources in found.fetchall())
    own = {(name, code) for name, code in codes if code}
    versions, cases, marked_titles = Counter(name for name, _ in own), [], {}
    for name, code in own:
        version = f" (code {code[:6]})" if versions[name] > 1 else ""
        marked = name + (YOURS if name.lower() in taken else "") + version
        if titles.get(name, name) != name:
            marked_titles[marked] = titles[name] + version
        if marked != name:
            is_it = f"mechanism = {literal(name)} and (sources ->> 'mechanism') = {literal(code)}"
            cases.append(f"when {is_it} then {literal(marked)}")
    if cases:
        db.execute(f"""
            create or replace view results as
            select * replace (case {" ".join(cases)} else mechanism end as mechanism)
            from _chosen_results""")
    return marked_titles
