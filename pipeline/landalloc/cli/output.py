"""--format and --output, as the commands share them."""

import sys
from argparse import Namespace
from pathlib import Path

from landalloc_core import InputError
from landalloc_core.formats import write_bytes

from ..storage.run_folder import refuse_writing_into_runs


def chosen_format(args: Namespace, default: str, by_suffix: dict[str, str]) -> str:
    return format_of(args.output, args.format, default, by_suffix)


def format_of(
    output: Path | None, asked: str | None, default: str, by_suffix: dict[str, str]
) -> str:
    if output:
        refuse_writing_into_runs(output)
    if asked or not output:
        return asked or default
    if output.suffix.lower() not in by_suffix:
        raise InputError(f"end --output in one of {', '.join(by_suffix)}, or give --format")
    return by_suffix[output.suffix.lower()]


def deliver(content: str | bytes, output: Path | None) -> None:
    if output:
        refuse_writing_into_runs(output)
        write_bytes(output, content.encode() if isinstance(content, str) else content)
        print(f"Wrote {output}", file=sys.stderr)
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        raise InputError("that format cannot be printed; add --output FILE")
