"""From a stored row back to its instance and mechanism.

A run's folder holds no code. The user's own functions come only from a --config-dir that they name.
"""

import json
from pathlib import Path
from typing import Any

from landalloc_core import InputError, Instance
from landalloc_core.errors import unknown
from landalloc_core.formats import instance_from_json
from landalloc_core.instance import fingerprint
from landalloc_core.mechanisms import REGISTRY, Mechanism

from ..config.components import GENERATORS, Catalogue
from ..config.library import Library
from ..model.instances import make_instances, make_mechanism
from ..model.specs import GENERATED, Component, Scenario
from ..model.user_files import stored
from .data import Connection

Row = dict[str, Any]


def rows_where(db: Connection, condition: str, *values: object) -> list[Row]:
    cursor = db.execute(f"select * from results where {condition}", values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row)) for row in cursor.fetchall()]


def rows_of_instance(db: Connection, instance_id: str, run: Path) -> list[Row]:
    rows = rows_where(db, "instance_id = ? and instance_hash is not null", instance_id)
    if not rows:
        raise InputError(
            f"{run} has no instance {instance_id}; find one with: "
            "landalloc query 'select instance_id from results'"
        )
    return rows


class Rebuilder:
    def __init__(self, run: Path, config_dir: Path | None) -> None:
        self.run, self.catalogue = run, Catalogue(Library(config_dir))

    def instance(self, row: Row) -> Instance:
        if row["instance_json"]:
            return instance_from_json(row["instance_json"], f"instance {row['instance_id']}")
        parts = [self._component(row, group) for group in Scenario._fields[:4]]
        scenario = Scenario._make([*parts, *(row[key] for key in Scenario._fields[4:])])
        (instance,) = make_instances(scenario, row["replicate"], [row["phi"]], shapes=True)
        if fingerprint(instance) != row["instance_hash"]:
            raise InputError(
                "the row's seed gives another instance here; "
                f"install the versions in {self.run / 'manifest.json'}"
            )
        return instance

    def mechanism(self, row: Row) -> Mechanism:
        return make_mechanism(self._component(row, "mechanism"))

    def _component(self, row: Row, group: str) -> Component:
        name, digest = row[group], json.loads(row["sources"]).get(group)
        if digest is None:
            known = REGISTRY if group == "mechanism" else GENERATORS[group]
            if name not in (*known, GENERATED.name, row["family"]):
                raise unknown(group, name, known)
            return Component(name, row[f"{group}_params"])
        source = stored(digest, self.run) or self.catalogue.code(group, name)
        if source is None or source.digest != digest:
            cause = "is your own code" if source is None else "has been edited since this row"
            raise InputError(f"{group} {name} {cause}; name the version that ran with --config-dir")
        return Component(name, row[f"{group}_params"], source)
