"""Catch a query or a script that was given in the place of a data file, and files that no statement reads."""

import os
import re
import shlex
from collections.abc import Sequence

from sql_stream.errors import UsageError
from sql_stream.sources.transport.paths import Address

_STARTS_LIKE_SQL = r"(?i)[\s(]*(select|with|from|values|explain|describe|summarize|show|set|create|save|copy)[\s(*]"


def refuse_misplaced_query(files: Sequence[str]) -> None:
    for name in files:
        if not os.path.exists(name) and re.match(_STARTS_LIKE_SQL, name):
            raise UsageError("a query needs -c before it", hint=_show_command("-c", name, files))


def refuse_misplaced_script(files: Sequence[str]) -> None:
    for name in files:
        if name.lower().endswith(".sql"):
            hint = _show_command("-f", name, files) + "\nto query its text instead, add --input-format lines"
            raise UsageError(f"{name} was given as data, but a script needs -f before it", hint=hint)


def explain_unread_files(files: Sequence[str], has_statements: bool) -> str:
    """The note for files that no statement reads. It is an error if the command cannot have been meant so."""
    refuse_misplaced_script(files)
    if not has_statements:
        hint = _show_command("-c", "SELECT COUNT(*) FROM stream", files) + "\n-i gives a prompt"
        raise UsageError(f"there is no statement to run on {files[0]}", hint=hint)
    for name in files:
        if not os.path.exists(name) and not re.search(r"[*?[]|://", name):
            hint = "put the whole query in quotes after -c; the files that follow it are the source named stream"
            raise UsageError(f"{name} is not a file, and no statement reads stream", hint=hint)
    first = Address(files[0]) if "://" in files[0] else files[0]
    return f"{first} was not read: the files given are the source named stream, and no statement reads that"


def _show_command(flag: str, value: str, files: Sequence[str]) -> str:
    plain_with_quotes = "'" in value and not re.search(r'["$`\\!]', value)
    others = [shlex.quote(name) for name in files if name != value]
    shown = others if len(others) <= 3 else [*others[:2], "…"]
    return " ".join(["run: sql-stream", flag, f'"{value}"' if plain_with_quotes else shlex.quote(value), *shown])
