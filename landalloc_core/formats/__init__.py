"""Files in and out: the instance file, spreadsheets, rankings and maps."""

from .files import write_bytes
from .importing import Importer, import_instance
from .instance_json import instance_from_json, instance_to_json, read_instance, write_instance

__all__ = [
    "Importer",
    "import_instance",
    "instance_from_json",
    "instance_to_json",
    "read_instance",
    "write_bytes",
    "write_instance",
]
