"""Files in and out: the instance file, spreadsheets, rankings and maps."""

from .files import write_bytes
from .importing import NEED_IMPORTING, Importer, import_instance
from .instance_json import instance_from_json, instance_to_json, read_instance, write_instance
from .names import Names
from .networks import read_network

__all__ = [
    "NEED_IMPORTING",
    "Importer",
    "Names",
    "import_instance",
    "instance_from_json",
    "instance_to_json",
    "read_instance",
    "read_network",
    "write_bytes",
    "write_instance",
]
