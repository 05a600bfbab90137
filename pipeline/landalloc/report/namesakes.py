"""Keeping a user's mechanism apart from a built-in one of the same name, in tables and figures."""

from landalloc_core.mechanisms import REGISTRY

from ..storage.views import Connection, literal

YOURS = " (yours)"


def mark_namesakes(db: Connection) -> None:
    """Add YOURS to each such name in the view `results`, so that it borrows no title or bound."""
    taken = {name.lower() for one in REGISTRY.values() for name in (one.name, one.title)}
    is_namesake = (
        f"""sources like '%"mechanism"%' """
        f"and lower(mechanism) in ({', '.join(map(literal, sorted(taken)))})"
    )
    if db.execute(f"select 1 from results where {is_namesake} limit 1").fetchall():
        db.execute(f"""
            create or replace view results as
            select * replace (if({is_namesake}, mechanism || '{YOURS}', mechanism) as mechanism)
            from _chosen_results""")
