"""Keep what may be a secret in a cluster's settings out of all that is stored or printed.

No rule can tell a token from other text. So text is hidden, unless its key or its form is known to
be harmless.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

HIDDEN = "???"
"""Hydra's mark for a missing value. A command that holds it is refused, and told what to add."""
_HARMLESS_KEYS = re.compile(
    r"name|_name_|_target_|address|(proxy|dashboard)_address|scheduler_file|tls_(ca|cert|key)|host"
    r"|interface|protocol|queue|account|project|(worker_)?memory|memory_limit|disk|walltime|python"
    r"|resource_spec|image|namespace|job_name|\w+_directory|directives"
)
_TELLTALE = re.compile(
    r"://\S*[@?]|--(exp|comm|wrap|bb|env)|(token|secret|passw|key)\w*[=:]"
    r"|(^|\s)(env|-[ev]) .*=|(^|\s)(?-i:[A-Z_][A-Z\d_]*)=",  # a variable of the environment
    re.I,
)
_SECRET_KEY = re.compile(r"token|secret|pass|key|auth|pin\b", re.I)
_VARIABLE = r"\$\{(oc\.env:)?\w+\}|\$\w+"
_PATH = rf"([\w./~+-]|{_VARIABLE})+"
_HARMLESS_TEXT = re.compile(
    rf"|null|true|false|\d{{1,5}}(\.\d+)? ?[a-z]{{0,3}}|--[a-z-]+|\$\{{[\w.:]+\}}"
    rf"|(module|ml)( {_PATH})+|(source|\.|cd|conda activate) {_PATH}"
    rf"|export \w+=(\d{{1,3}}|{_VARIABLE})",
    re.I,
)
_NUMBERS = re.compile(r"wait|jobs|(max_)?workers")


def _is_harmless(key: str, value: Any) -> bool:
    text = str(value)
    if _HARMLESS_KEYS.fullmatch(key):
        return not _TELLTALE.search(text)
    if value is None or _NUMBERS.fullmatch(key):
        return True
    if _SECRET_KEY.search(key):
        return bool(re.fullmatch(rf"null|{_VARIABLE}", text))
    return bool(_HARMLESS_TEXT.fullmatch(text))


def hidden_settings(value: Any, key: str = "") -> Any:
    """Return a cluster's settings with the mark in place of each value that may hold a secret."""
    if isinstance(value, dict):
        return {name: hidden_settings(one, str(name)) for name, one in value.items()}
    if isinstance(value, list):
        return [hidden_settings(one, key) for one in value]
    return value if _is_harmless(key, value) else HIDDEN


def hidden_override(word: str) -> str:
    """Return a word of a command, with the mark for its value if that may hold a secret."""
    written, equals, value = word.partition("=")
    path = written.lstrip("+~").split(".")
    if not equals or path[0] != "cluster" or (path == ["cluster"] and value[:1] != "{"):
        return word
    for piece in value.split(","):  # The pieces of a list or a mapping are judged one by one.
        key = path[-1]
        if value[:1] == "{" and (named := re.fullmatch(r"[{ ]*(\w+):(.*)", piece, re.S)):
            key, piece = named.groups()
        # A closing brace that belongs to an interpolation stays.
        if not _is_harmless(key, piece.strip("[]'\" " if "${" in piece else "[]{}'\" ")):
            return f"{written}={HIDDEN}"
    return word


def hidden_command(command: str) -> str:
    try:
        words = shlex.split(command)
    except ValueError:
        return command
    kept = list(map(hidden_override, words))
    return command if kept == words else shlex.join(kept)


def what_to_add(command: str) -> str:
    """The line to print below a command that has lost a value, or nothing."""
    keys = ", ".join(re.findall(rf"(cluster[\w.]*)={re.escape(HIDDEN)}", command))
    return keys and f"\nPut back your value of {keys}. It may hold a secret, so it was not kept."


def secrets_in(value: Any, key: str = "") -> Iterator[str]:
    """Yield each text to blank in a log or a message: a hidden value, or a telling part of one."""
    if isinstance(value, dict):
        for name, one in value.items():
            yield from secrets_in(one, str(name))
    elif isinstance(value, list):
        for one in value:
            yield from secrets_in(one, key)
    elif not _is_harmless(key, value):
        assigned = re.findall(r"""=["']?([^\s"';,&]+)""", str(value))
        mixed = re.findall(r"(?<![\w/.-])(?=[\w-]*\d)[\w-]{12,}", str(value))
        yield from (text for text in (str(value), *assigned, *mixed) if len(text) >= 6)


def blanked(text: str, secrets: Sequence[str]) -> str:
    """Return the text with a question mark for each byte of a secret."""
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "?" * len(secret.encode(errors="surrogateescape")))
    return text
