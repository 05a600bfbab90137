"""landalloc instance"""

from argparse import Namespace

from landalloc_core.formats import instance_to_json

from ..report.data import opened
from ..report.rebuild import Rebuilder, rows_of_instance
from ..storage.run_folder import find_run
from .inputs import INSTANCE_MARK, refuse_overwriting
from .output import deliver


def run(args: Namespace) -> int:
    refuse_overwriting(args.output, INSTANCE_MARK)
    folder = find_run(args.run)
    with opened([folder]) as db:
        row = rows_of_instance(db, args.instance_id, folder)[0]
    instance = Rebuilder(folder, args.config_dir).instance(row)
    settings = ", ".join(f"{key}={row[key]}" for key in ("graph", "n", "phi", "seed", "replicate"))
    deliver(instance_to_json(instance, f"Instance {args.instance_id}: {settings}"), args.output)
    return 0
