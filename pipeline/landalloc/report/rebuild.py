"""From a stored row back to its instance and mechanism.

The user's own functions come from a --config-dir that she names. The copies that the run keeps are
run only if she asks for that, since the run may be someone else's.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import cast

from landalloc_core import InputError, Instance
from landalloc_core.errors import unknown
from landalloc_core.formats import instance_from_json
from landalloc_core.generators import GENERATORS
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import REGISTRY, Mechanism

from ..config.components import Catalogue
from ..config.library import Library
from ..model.instances import make_instances, make_mechanism
from ..model.reach import behave_alike
from ..model.specs import GENERATED, Component, Scenario, Source, UserCode, UserFile
from ..storage.inputs import stored_input
from ..storage.rows import ResultRow
from ..storage.views import Connection
from .namesakes import unmarked


def rows_where(db: Connection, condition: str, *values: object) -> list[ResultRow]:
    cursor = db.execute(f"select * from results where {condition}", values)
    names = [column[0] for column in cursor.description]
    return [cast(ResultRow, dict(zip(names, row))) for row in cursor.fetchall()]


def first_row(db: Connection, condition: str, *values: object, order: str = "") -> ResultRow:
    """The first row that meets the condition, sorted by `order`, then by cell and replicate.

    The row's key is found first, because sorting whole rows would read every column of the run.
    """
    ranks = f"{order}, cell_id, replicate" if order else "cell_id, replicate"
    query = f"select cell_id, replicate from results where {condition} order by {ranks} limit 1"
    (key,) = db.execute(query, values).fetchall()
    return rows_where(db, "cell_id = ? and replicate = ? limit 1", *key)[0]


def rows_of_instance(db: Connection, instance_id: str, run: Path) -> list[ResultRow]:
    rows = rows_where(db, "instance_id = ? and instance_hash is not null", instance_id)
    if not rows:
        raise InputError(
            f"{run} has no instance {instance_id}; find one with: "
            'landalloc query "select instance_id from results"'
        )
    return rows


class Rebuilder:
    def __init__(
        self, run: Path, config_dir: Path | None, stored_code: bool | Collection[str] = False
    ) -> None:
        """`stored_code` lets the run's own copies be run: all, or those with these digests."""
        self._trusted = stored_code
        self.run, self.catalogue = run, Catalogue(Library(config_dir))

    def instance(self, row: ResultRow) -> Instance:
        if row["instance_json"]:
            return instance_from_json(row["instance_json"], f"instance {row['instance_id']}")
        scenario = Scenario(
            self._component(row, "family"),
            self._component(row, "graph"),
            self._component(row, "valuation"),
            self._component(row, "friendship"),
            row["n"],
            row["spare_plots"],
            row["friend_fraction"],
            row["seed"],
        )
        (instance,) = make_instances(scenario, row["replicate"], [row["phi"]], shapes=True)
        if fingerprint(instance) != row["instance_hash"]:
            raise InputError(
                "the row's seed gives another instance here; "
                f"install the versions in {self.run / 'manifest.json'}"
            )
        return instance

    def mechanism(self, row: ResultRow) -> Mechanism:
        return make_mechanism(self._component(row, "mechanism"))

    def _component(self, row: ResultRow, group: str) -> Component:
        name, params = (str(row.get(column)) for column in (group, f"{group}_params"))
        digest = json.loads(row["sources"]).get(group)
        if digest is None:
            known = REGISTRY if group == "mechanism" else GENERATORS[group]
            if name not in (*known, GENERATED.name, row["family"]):
                raise unknown(group, name, known)
            return Component(name, params)
        name = unmarked(name) if group == "mechanism" else name
        return Component(name, params, self._source(group, name, digest))

    def _source(self, group: str, name: str, digest: str) -> Source:
        stored = stored_input(digest, self.run)
        is_trusted = self._trusted if isinstance(self._trusted, bool) else digest in self._trusted
        if isinstance(stored, UserFile) or (stored and is_trusted):
            return stored
        todays = self.catalogue.code(group, name)
        if todays and behave_alike(stored or UserCode(digest), todays):
            return todays
        cause = "has been edited since this row" if todays else "is your own code"
        copy = (
            "add --stored-code to run the run's copy, or"
            if stored
            else "the run has no sound copy of it, so"
        )
        raise InputError(
            f"{group} {name} {cause}; {copy} name the version that ran with --config-dir"
        )
