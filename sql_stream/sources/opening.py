"""Tell what kind of thing a query was given to read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sql_stream.entry_points import EntryPoint
from sql_stream.input_formats import source_plugins
from sql_stream.settings import Settings
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.paths import expand_paths
from sql_stream.sources.transport.pipe import Pipe, is_pipe


def open_source(target: object, request: Request) -> Source:
    """A path or glob, a pipe, a list of those, an address, or a Python object that holds the data itself."""
    if isinstance(target, str) and (point := scheme_plugin(target)):
        from sql_stream.sources.plugin_reader import SchemeSource

        return SchemeSource(target, point, request)
    parts: Sequence[Any] = target if isinstance(target, list | tuple) else [target]
    if isinstance(target, str) or names_files(parts):
        from sql_stream.sources.file_set import FileSet

        return FileSet([input for part in parts for input in _open_inputs(part)], request)
    from sql_stream.sources.python.objects import ObjectSource

    return ObjectSource(target, request)


def scheme_plugin(address: str) -> EntryPoint | None:
    """The function of another package that reads addresses of this scheme."""
    scheme, separator, _ = address.partition("://")
    return source_plugins("scheme").get(scheme.lower()) if separator else None


def names_files(parts: Sequence[object]) -> bool:
    """Texts are data, unless each one names a file."""
    return bool(parts) and all(
        isinstance(part, os.PathLike | Pipe) or (isinstance(part, str) and os.path.isfile(part)) for part in parts
    )


def _open_inputs(part: str | os.PathLike[str] | Pipe) -> list[File | Pipe]:
    if isinstance(part, Pipe):
        return [part.as_file() or part]
    return [Pipe.open(path, Settings.spool) if is_pipe(path) else File(path) for path in expand_paths(Path(part))]
