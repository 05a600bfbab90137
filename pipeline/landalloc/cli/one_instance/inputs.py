"""Files and mechanisms named on the command line, as the commands share them."""

import dataclasses
from argparse import Namespace
from pathlib import Path

import landalloc_core as la
from landalloc_core.formats import NEED_IMPORTING, Importer
from landalloc_core.mechanisms import REGISTRY, Mechanism, find_mechanism


def importer_for(args: Namespace) -> Importer:
    options = (option.name for option in dataclasses.fields(Importer) if option.init)
    return Importer(**{name: getattr(args, name) for name in options if hasattr(args, name)})


def read_village(path: Path) -> la.Instance:
    if path.suffix.lower() in NEED_IMPORTING:
        raise la.InputError(f"{path} is not an instance file; make one with landalloc import")
    return la.read_instance(path)


def own_mechanisms(config_dir: Path | None, name: str | None = None) -> list[Mechanism]:
    """Return the user's mechanism of this name, or all of hers, once for each of its settings."""
    if config_dir is None:
        return []
    from ...config.components import Catalogue
    from ...config.library import Library
    from ...model.instances import make_mechanism

    catalogue, found = Catalogue(Library(config_dir)), []
    for own in (
        catalogue.names("mechanism")
        if name is None
        else [catalogue.library.usual("mechanism", name)]
    ):
        parts = [one for one in catalogue.components("mechanism", {"mechanism": own}) if one.code]
        for part in parts:
            remarks = ["yours"] if part.name in REGISTRY else []
            if len(parts) > 1:
                remarks += [f"{key}={value}" for key, value in part.params.items()]
            label = f"{part.name} ({', '.join(remarks)})" if remarks else part.name
            found.append(dataclasses.replace(make_mechanism(part), name=label, title=label))
    return found


def chosen_mechanism(args: Namespace) -> Mechanism:
    own = own_mechanisms(args.config_dir, args.mechanism)
    if len(own) > 1:
        raise la.InputError(
            f"mechanism/{args.mechanism}.yaml lists several values for a parameter; keep one"
        )
    return own[0] if own else find_mechanism(args.mechanism)
