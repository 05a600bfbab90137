"""--format and --output, as the commands share them."""

import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import landalloc_core as la
from landalloc_core import InputError
from landalloc_core.formats import write_bytes

from ..storage.run_folder import refuse_writing_into_runs

INSTANCE_MARK = '{\n  "format_version"'
"""How an instance file that landalloc wrote begins."""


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


def refuse_overwriting(output: Path | None, mark: str, *inputs: Path | None) -> None:
    """Raise InputError if the output would replace an input or a file of another kind.

    An earlier output of the same kind is known by `mark` near its start, and may be replaced.
    """
    if output is None or not output.is_file():
        return
    if any(path and path.exists() and output.samefile(path) for path in inputs):
        raise la.InputError(f"{output} is also an input; choose another --output")
    with suppress(OSError), output.open("rb") as file:
        start = file.read(200)
        if start and mark.encode() not in start:
            raise la.InputError(
                f"{output} exists and holds something else; choose another --output, or delete it"
            )
