"""Columns that come from where a file is: `filename`, and the `key=value` folders of a partitioned table."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sql_stream.columns import Column, Frame
from sql_stream.columns.text_ops import text_column
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.values.type_guess import guess_type

FILENAME = "filename"
# How Hive and DuckDB name the folder for NULL.
_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL")


class FoundFile(NamedTuple):
    input: ByteInput
    # The folder that was searched for it, or None if it was named.
    base: str | None = None


class PathColumns:
    """`*` includes the `key=value` folders below a searched folder. Other keys, and `filename`, must be named."""

    def __init__(self, files: Sequence[FoundFile], taken: Collection[str]) -> None:
        """`taken` are the names of the files' own columns, which hide a path's column of the same name."""
        self._names = [file.input.name for file in files]
        lowered = {name.lower() for name in taken}
        keys = _keys_in(self._names)
        self._keys = {lower: key for lower, key in keys.items() if lower not in lowered}
        found = _keys_in([file.input.name.removeprefix(file.base) for file in files if file.base is not None])
        self.listed = [self._field(key) for lower, key in self._keys.items() if lower in found]
        self._has_filename = FILENAME not in lowered and FILENAME not in keys

    def find(self, name: str) -> Field | None:
        if name.lower() in self._keys:
            return self._field(self._keys[name.lower()])
        return Field(FILENAME, Type(Kind.TEXT)) if name.lower() == FILENAME and self._has_filename else None

    def _field(self, key: str) -> Field:
        return Field(key, guess_type(path_values([key], self._names)[key]))


def path_values(columns: Collection[str], files: Sequence[str]) -> Frame:
    """A row for each file."""
    partitions = [{key.lower(): value for key, value in _partitions(name).items()} for name in files]
    rows = [{FILENAME: name, **own} for name, own in zip(files, partitions, strict=True)]
    return Frame({name: text_column([row.get(name.lower()) for row in rows]) for name in columns}, len(files))


def repeat_row(values: Mapping[str, Column], count: int) -> dict[str, Column]:
    """Columns of one row as dictionaries, so that whatever is computed from them is computed once for a file."""
    codes = np.zeros(count, np.int32)
    return {name: Column.coded(codes, value) for name, value in values.items()}


def _keys_in(paths: Sequence[str]) -> dict[str, str]:
    """Each key as it is first spelled, by its lower case."""
    keys: dict[str, str] = {}
    for path in paths:
        for key in _partitions(path):
            keys.setdefault(key.lower(), key)
    return keys


def _partitions(path: str) -> dict[str, str | None]:
    if "=" not in path:
        return {}
    from urllib.parse import unquote

    pairs = (folder.partition("=") for folder in os.path.dirname(path).split("/"))
    return {
        unquote(key): None if value in _NULLS else unquote(value) or None for key, sign, value in pairs if key and sign
    }
