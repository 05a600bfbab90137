"""Telling a URL from a path. A run in object storage is a `str`, and one on disk is a `Path`."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from landalloc_core.errors import InputError

from .files import ON_WINDOWS

Place = Path | str
SCHEMES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "memory")
"""These are fsspec's object stores. Its other file systems do not replace a file in one step."""
_URL = re.compile(r"((?:\w+::)*[A-Za-z][\w+.-]*)://(.*)", re.DOTALL)


def local_path(given: str | Path) -> Path:
    """Turn a path or a file:// URL into a Path, and refuse any other URL.

    A shell leaves the ~ in --out=~/runs alone, so it is expanded here.
    """
    scheme, rest = _split(given)
    if scheme == "file":
        rest = unquote(re.sub("^localhost(?=/)", "", rest))
        if ON_WINDOWS and re.match("/?[A-Za-z]:", rest):
            return Path(rest.removeprefix("/"))
        if ON_WINDOWS and re.match("[^/]+/[^/]", rest):  # a server and its share
            return Path(f"//{rest}")
        if not rest.startswith("/"):
            raise InputError("a file:// URL needs a whole path, as in file:///home/me/run")
        return Path(rest)
    if scheme:
        raise InputError(f"this takes a path on this machine, not a URL ({scheme}://); name one")
    return Path(os.path.expanduser(given))


def run_place(given: str | Path) -> Place:
    """Check where a run is kept, and return a Path for a folder or a tidied str for a URL.

    No message repeats the URL, since it may hold a key.
    """
    scheme, rest = _split(given)
    if scheme in ("", "file"):
        return local_path(given)
    if scheme not in SCHEMES:
        raise InputError(
            f"a run cannot be kept at {scheme}://; use s3://, gs://, az:// or a folder"
        )
    # A secret may hold a slash, which puts the @ beyond what looks like the bucket.
    if "?" in rest or re.match("[^/]*[@:]", rest):
        raise InputError(
            "the URL must hold no keys, host or options, since it is stored and shown; write "
            f"{scheme}://BUCKET/RUN, and give the rest in the environment, as AWS_ACCESS_KEY_ID, "
            "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL"
        )
    bucket, *folders = rest.split("/")
    if not re.fullmatch(r"\w[\w.-]*", bucket, re.ASCII):
        raise InputError(f"the URL names no valid bucket; write {scheme}://BUCKET/RUN")
    if {".", ".."} & set(folders) or not rest.isprintable():
        raise InputError("the URL must hold no . or .. and no control character; spell it out")
    return f"{scheme}://{'/'.join([bucket, *filter(None, folders)])}"


def _split(given: str | Path) -> tuple[str, str]:
    text = os.fspath(given)
    is_on_a_drive = ON_WINDOWS and text[1:2] == ":"
    if not is_on_a_drive and (match := _URL.fullmatch(text)):
        return match[1].lower(), match[2]
    scheme, slash, _ = text.lower().partition(":/")
    if slash and scheme in (*SCHEMES, "file"):
        raise InputError(
            f"{scheme}:/ lacks a slash; write {scheme}://, and in Python pass a str, not a Path"
        )
    return "", text
