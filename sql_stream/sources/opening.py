"""Tell what kind of thing a query was given to read."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from sql_stream.entry_points import EntryPoint
from sql_stream.errors import DataError, QueryError
from sql_stream.input_formats import source_plugins
from sql_stream.settings import Settings
from sql_stream.sources.path_columns import FoundFile
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.paths import Address, Listing, as_path, is_remote, list_files
from sql_stream.sources.transport.pipe import Pipe, is_pipe

if TYPE_CHECKING:
    from sql_stream.sources.remote.remote_listing import RemoteListing

Lister = Callable[[os.PathLike[str] | str], "Listing | RemoteListing"]


def list_input(path: os.PathLike[str] | str) -> "Listing | RemoteListing":
    if not isinstance(address := as_path(path) if "://" in os.fspath(path) else path, Address):
        return list_files(path)
    if point := scheme_plugin(os.fspath(path)):
        raise QueryError(f"the package {point.package} reads {address}, and only by itself")
    if not is_remote(path):
        hint = "addresses start with s3://, gs://, az://, http://, https:// or kafka://, and plugins may add others"
        raise DataError(f"there is no such file: {address}", hint=hint)
    from sql_stream.sources.remote.remote_listing import RemoteListing

    return RemoteListing(os.fspath(path))


def open_source(
    target: object,
    request: Request,
    lister: Lister = list_input,
    spool: int = Settings.spool,
    topic_ends: dict[str, dict[int, int]] | None = None,
) -> Source:
    """A path or glob, a pipe, a list of those, an address, or a Python object that holds the data itself."""
    if isinstance(target, str) and (point := scheme_plugin(target)):
        from sql_stream.sources.plugin_reader import SchemeSource

        return SchemeSource(target, point, request)
    if isinstance(target, str) and is_topic(target):
        require_kafka_extra()
        from sql_stream.sources.kafka.topic import Topic

        return Topic(target, request, topic_ends)
    parts: Sequence[Any] = target if isinstance(target, list | tuple) else [target]
    if isinstance(target, str) or names_files(parts):
        from sql_stream.sources.file_set import FileSet

        return FileSet([file for part in parts for file in find_files(part, lister, spool)], request)
    from sql_stream.sources.python.objects import ObjectSource

    return ObjectSource(target, request)


def scheme_plugin(address: str) -> EntryPoint | None:
    """The function of another package that reads addresses of this scheme."""
    scheme, separator, _ = address.partition("://")
    return source_plugins("scheme").get(scheme.lower()) if separator else None


def is_topic(address: str) -> bool:
    return address[:8].lower() == "kafka://"


def require_kafka_extra() -> None:
    try:
        import confluent_kafka  # noqa: F401
    except ImportError:
        raise DataError("reading a Kafka topic needs the kafka extra", hint="pip install confluent-kafka") from None


def names_files(parts: Sequence[object]) -> bool:
    """Texts are data, unless each one names a file."""
    return bool(parts) and all(
        isinstance(part, os.PathLike | Pipe) or (isinstance(part, str) and os.path.isfile(part)) for part in parts
    )


def find_files(part: str | os.PathLike[str] | Pipe, lister: Lister, spool: int = Settings.spool) -> list[FoundFile]:
    if isinstance(part, Pipe):
        return [FoundFile(part.as_file() or part)]
    listing, found = lister(part), []
    if not isinstance(listing, Listing):
        return listing.open(spool)
    for path in listing.files:
        if is_pipe(path):
            found.append(FoundFile(Pipe.open(path, spool), listing.base))
        elif path.lower().endswith(".zip") and _starts_as_zip(path):
            from sql_stream.sources.transport.zip_archive import open_members

            base = path if listing.base is None else listing.base
            found += [FoundFile(member, base) for member in open_members(path, listing.members)]
        else:
            found.append(FoundFile(File(path), listing.base))
    return found


def _starts_as_zip(path: str) -> bool:
    file = File(path)
    with file.ranges() as ranges:
        return ranges.read(0, min(2, file.size)) == b"PK"
