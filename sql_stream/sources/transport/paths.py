"""From a path, a folder or a glob to files."""

import fnmatch
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sql_stream.errors import DataError, did_you_mean
from sql_stream.sources.transport.file import reporting_failure

# Files that often lie beside data files, and are not read.
_COMPANION = r"(?i)(readme|licen[cs]e)(\.(md|txt|rst))?|thumbs\.db|desktop\.ini|.*\.(crc|md5|sha1|sha256)"
# A table in these formats has a log that says which of its files still count.
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}


class NoFiles(DataError):
    """A path stands for no file."""

    def __init__(self, message: str, hint: str | None = None, may_come: bool = False) -> None:
        """`may_come` says that it is a glob or a folder, in a folder that exists."""
        super().__init__(message, hint=hint)
        self.may_come = may_come


class Address(os.PathLike[str]):
    """An address in an object store or on a web server, for a list of paths. It prints without its secrets."""

    def __init__(self, address: str) -> None:
        self._address = address

    def __fspath__(self) -> str:
        return self._address

    def __repr__(self) -> str:
        from sql_stream.secrets_in_text import public_name

        return public_name(self._address)


def is_remote(path: os.PathLike[str] | str) -> bool:
    return os.fspath(path)[:8].lower().startswith(("s3://", "gs://", "az://", "http://", "https://"))


def as_path(path: os.PathLike[str] | str) -> Path | Address:
    """A Path would turn an address's two slashes into one."""
    return Address(text) if re.match(r"[\w+]+://", text := os.fspath(path)) else Path(path)


class Listing(NamedTuple):
    files: list[str]
    # The folder that was searched, or None if the path names one file.
    base: str | None = None
    # For a path that leads into a ZIP archive, which is then the one file: the members that it names.
    members: str | None = None


def list_files(path: os.PathLike[str] | str) -> Listing:
    """A file, or the files of a folder or a glob in order. A path that exists is never taken for a glob."""
    text = os.fspath(path)
    text = text if os.path.exists(text) else os.path.expanduser(text)
    if os.path.isdir(text):
        if files := sorted(_files_below(text, set())):
            return Listing(files, text)
        raise NoFiles(f"the folder {text} has no data files", "names that start with _ or . are passed over", True)
    if os.path.exists(text):
        return Listing([text])
    if (inside := re.fullmatch(r"(?is)(.*?\.zip)/(.+)", text)) and os.path.isfile(inside[1]):
        return Listing([inside[1]], members=inside[2])
    if "\0" in text or not has_wildcard(text):
        parent, name = os.path.split(text)
        readable = os.path.isdir(parent or ".") and os.access(parent or ".", os.R_OK)
        neighbours = os.listdir(parent or ".") if readable else []
        raise NoFiles(f"there is no such file: {text}", hint=did_you_mean(name, neighbours[:2000]))
    # The second try is for brackets that are part of a name, as in 'data [old]/*.csv'.
    for attempt in (text, text.replace("[", "[[]")):
        parts = attempt.split("/")
        fixed = next(place for place, part in enumerate(parts) if has_wildcard(part))
        base = "/".join(parts[:fixed]) or "/" * bool(fixed)
        if files := sorted(set(_match(base, list(filter(None, parts[fixed:])), set()))):
            return Listing(files, base)
    raise NoFiles(f"no file matches {text}", may_come=os.path.isdir(base or "."))


def is_data(name: str, pattern: str = "*") -> bool:
    """Whether to read a file that a wildcard or a folder search has found. A partition such as _day=1 is data."""
    if name.startswith(("_", ".")) and not pattern.startswith(name[0]):
        return name[0] == "_" and "=" in name
    # Excel keeps a lock file beside each workbook that is open.
    return not name.startswith("~$") or pattern.startswith("~$")


def is_companion(name: str) -> bool:
    return bool(re.fullmatch(_COMPANION, name))


def refuse_table_log(folder: str, inner_folder: str) -> None:
    if inner_folder in _TABLE_LOGS:
        raise DataError(
            f"{folder} is a {_TABLE_LOGS[inner_folder]} table, whose log is not read, so replaced rows would count",
            hint=f"to read every file all the same, use a glob such as '{folder}/**/*.parquet'",
        )


def has_wildcard(text: str) -> bool:
    return any(character in text for character in "*?[")


def _list_entries(folder: str) -> list[tuple[str, str, bool]]:
    """Each name in a folder, with its path and whether it is a folder too."""
    with reporting_failure(folder or "."), os.scandir(folder or ".") as found:
        return [(entry.name, entry.path if folder else entry.name, entry.is_dir()) for entry in found]


def _is_new_folder(folder: str, visited: set[object], purpose: object) -> bool:
    """Mark a folder as visited, and tell whether it was new. Links can lead to one folder twice, or in a circle."""
    with reporting_failure(folder or "."):
        status = os.stat(folder or ".")
    count = len(visited)
    visited.add((status.st_dev, status.st_ino, purpose))
    return len(visited) > count


def _files_below(folder: str, visited: set[object]) -> Iterator[str]:
    for name, path, is_folder in _list_entries(folder) if _is_new_folder(folder, visited, None) else []:
        if is_folder:
            refuse_table_log(folder, name)
        if is_data(name) and is_folder:
            yield from _files_below(path, visited)
        elif is_data(name) and not is_companion(name):
            yield path


def _match(folder: str, parts: list[str], visited: set[object]) -> Iterator[str]:
    """The files below a folder that the rest of a glob matches, and those in the folders that it matches."""
    if not os.path.isdir(folder or "."):
        return
    if not parts:
        yield from _files_below(folder, visited)
    elif parts[0] == "**":
        if _is_new_folder(folder, visited, len(parts)):
            yield from _match(folder, parts[1:], visited)
            for name, path, is_folder in _list_entries(folder):
                if is_folder and is_data(name):
                    yield from _match(path, parts, visited)
    else:
        for path, is_folder in _match_names(folder, parts[0]):
            if is_folder:
                yield from _match(path, parts[1:], visited)
            elif len(parts) == 1:
                yield path


def _match_names(folder: str, pattern: str) -> list[tuple[str, bool]]:
    if not has_wildcard(pattern):
        path = os.path.join(folder, pattern)
        return [(path, os.path.isdir(path))] if os.path.lexists(path) else []
    matches = re.compile(fnmatch.translate(pattern)).match
    return [
        (path, is_folder) for name, path, is_folder in _list_entries(folder) if matches(name) and is_data(name, pattern)
    ]
