"""From a key, a folder or a glob to a bucket's files, by the rules for files on disk."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial

from sql_stream.sources.remote.bucket import Bucket, StoredFile
from sql_stream.sources.remote.fetching import Fetch
from sql_stream.sources.transport.paths import has_wildcard, is_companion, is_data, refuse_table_log


def match_keys(bucket: Bucket, pattern: str) -> tuple[list[StoredFile], str]:
    """The files in order, and the folder that was searched. Folders that the pattern rules out are not listed."""
    parts = list(filter(None, pattern.split("/")))
    fixed = next((place for place, part in enumerate(parts) if has_wildcard(part)), len(parts))
    base = "/".join(parts[:fixed])
    folders, parts, files = [base], parts[fixed:], []
    while parts and parts[0] != "**":
        part, *parts = parts
        if parts and not has_wildcard(part):
            folders = [f"{folder}/{part}" for folder in folders]
            continue
        listings = [fetch.result() for fetch in [Fetch(partial(bucket.list_within, each)) for each in folders]]
        folders = [folder for _, within in listings for folder in within if _matches_name(folder, part)]
        if not parts:
            files = [file for within, _ in listings for file in within if _matches_name(file.key, part)]
    for folder, fetch in [(folder, Fetch(partial(bucket.list_below, folder))) for folder in folders]:
        for file in fetch.result():
            names = file.key[len(folder) :].strip("/").split("/")
            if file.key != folder and _matches_below(bucket.address_of(folder).rstrip("/"), names, parts):
                files.append(file)
    return _drop_folder_markers(sorted(files, key=lambda file: file.key), base), base


def _matches_name(key: str, pattern: str) -> bool:
    name = key.rpartition("/")[2]
    return fnmatchcase(name, pattern) and is_data(name, pattern)


def _matches_below(folder: str, names: Sequence[str], parts: Sequence[str]) -> bool:
    """Whether the file that these names lead to from a folder is matched by the rest of a glob."""
    name, *deeper = names
    inner = f"{folder}/{name}"
    if not parts:
        if deeper:
            refuse_table_log(folder, name)
        return is_data(name) and (_matches_below(inner, deeper, parts) if deeper else not is_companion(name))
    if parts[0] == "**":
        if _matches_below(folder, names, parts[1:]):
            return True
        return bool(deeper) and is_data(name) and _matches_below(inner, deeper, parts)
    return _matches_name(name, parts[0]) and (_matches_below(inner, deeper, parts[1:]) if deeper else len(parts) == 1)


def _drop_folder_markers(files: list[StoredFile], base: str) -> list[StoredFile]:
    """Consoles and Hadoop mark a folder by an empty object of its name."""
    folders = {base}
    for file in files:
        key = file.key
        while (key := key.rpartition("/")[0]) and key not in folders:
            folders.add(key)

    def names_folder(key: str) -> bool:
        # obstore drops a marker's final slash, so an empty partition is known only by its name.
        return key in folders or key.endswith("_$folder$") or "=" in key.rpartition("/")[2]

    return [file for file in files if file.version.size or not names_folder(file.key)]
