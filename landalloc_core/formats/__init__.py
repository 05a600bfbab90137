"""Files in and out: the instance file, spreadsheets, rankings and maps."""

from .doubts import Options, Unsettled, as_flags
from .files import write_bytes
from .importing import NEED_IMPORTING, Importer, import_instance
from .instance_json import instance_from_json, instance_to_json, read_instance, write_instance
from .names import Names
from .networks import read_network
from .waiting_list import waiting_places

__all__ = [
    "NEED_IMPORTING",
    "Importer",
    "Names",
    "Options",
    "Unsettled",
    "as_flags",
    "import_instance",
    "instance_from_json",
    "instance_to_json",
    "read_instance",
    "read_network",
    "waiting_places",
    "write_bytes",
    "write_instance",
]
