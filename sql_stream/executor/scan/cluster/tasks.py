"""What a cluster's workers run.

A table travels with the count of its rows and its sources' notes. It is pickled, as everything is between Dask's
processes: that is why the network must be trusted.
"""

import asyncio
import hashlib
import io
from dataclasses import field
from typing import Any, TypeVar

import cloudpickle

from sql_stream.errors import DataError, PluginError
from sql_stream.executor.batches.prepare import Prepared, prepare
from sql_stream.executor.batches.split_batches import work_in_parts
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.cluster.code_version import describe_version
from sql_stream.sources.notes import Notes
from sql_stream.sources.source import Rows
from sql_stream.sources.transport.file import File
from sql_stream.value_class import mutable_class

_SAME_PLUGINS = "install the same packages on every worker"
_DIGESTED_AT_ONCE = 1 << 22
T = TypeVar("T")


@mutable_class
class Counted:
    table: GroupTable
    rows: int = 0
    # Each source's notes, keyed by the `id` that its `Notes` has on the client.
    notes: dict[int, Notes] = field(default_factory=dict)

    def add_notes(self, notes: dict[int, Notes]) -> None:
        for key, each in notes.items():
            self.notes.setdefault(key, Notes()).merge(each)


def pack(value: object) -> bytes:
    packed: bytes = cloudpickle.dumps(value)
    return packed


def find_within(value: object, kind: type[T]) -> dict[int, T]:
    """The objects of a class that travel with a value, by `id`."""
    found: dict[int, T] = {}

    class Finder(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> None:
            if isinstance(part, kind):
                found[id(part)] = part

    Finder(io.BytesIO()).dump(value)
    return found


def unpack(packed: bytes) -> Any:
    try:
        return cloudpickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise PluginError(f"a worker lacks code that the query needs: {error}", hint=_SAME_PLUGINS) from None


def hold_on_worker(packed: bytes) -> bytes:
    """Put the empty table on a worker. Unlike scattered data, a task can be run again if that worker dies."""
    return packed


def scan(start: bytes, packed_split: bytes, number: int, memory: int, version: str) -> bytes:
    _require_version(version)
    counted, (split, notes) = unpack(start), unpack(packed_split)
    table, aggregation = counted.table, counted.table.aggregation
    place = 0

    def prepare_rows(rows: Rows) -> Prepared:
        return prepare(aggregation, table.active, rows, (aggregation.seed, table.pass_number, number, place))

    for rows in (rows for piece in split() for rows in piece()):
        for prepared in work_in_parts(rows, prepare_rows):
            table.update(prepared)
            table.check_memory(table.size(), memory)
            place += 1
        counted.rows += rows.count
    table.settle()
    counted.add_notes(notes)
    return pack(counted)


def merge(memory: int, version: str, first: bytes, *others: bytes) -> bytes:
    _require_version(version)
    counted = unpack(first)
    for other in map(unpack, others):
        counted.table.absorb(other.table)
        counted.table.settle()
        counted.table.check_memory(counted.table.size(), memory)
        counted.rows += other.rows
        counted.add_notes(other.notes)
    return pack(counted)


def _require_version(version: str) -> None:
    """A worker may join after the others were checked."""
    if describe_version() != version:
        raise DataError(f"a worker has sql-stream {describe_version()}, and this machine has {version}")


def digest_file(file: File) -> bytes:
    digest = hashlib.sha256()
    with file.ranges() as ranges:
        for offset in range(0, file.size, _DIGESTED_AT_ONCE):
            digest.update(ranges.read(offset, min(_DIGESTED_AT_ONCE, file.size - offset)))
    return digest.digest()


async def digest_copies(known: dict[str, tuple[int, set[int]]]) -> dict[str, tuple[int, bytes]]:
    """The modification time and the digest of this worker's files that have the right size but an unknown time.

    `known` has each path's size, and the modification times that have been accepted for it.
    """
    found = {}
    for path, (size, times) in known.items():
        own = await asyncio.to_thread(File, path)
        if own.size == size and own.identity[1] not in times:
            found[path] = own.identity[1], await asyncio.to_thread(digest_file, own)
    return found


def find_unusable_plugin(needs: list[tuple[str, str, bytes, int]]) -> PluginError | None:
    """The first plugin that this worker cannot run. Each is a name, a package, a state class and its version."""
    for name, package, state, version in needs:
        try:
            found = cloudpickle.loads(state).version
        except Exception as error:
            return PluginError(f"the plugin {name} of the package {package} is missing: {error}", hint=_SAME_PLUGINS)
        if found != version:
            return PluginError(f"the plugin {name} of the package {package} is another version", hint=_SAME_PLUGINS)
    return None
