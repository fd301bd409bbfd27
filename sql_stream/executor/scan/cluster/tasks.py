"""What a cluster's workers run.

A table travels with the count of its rows. It is pickled, as everything is between Dask's processes: that is why the
network must be trusted.
"""

from typing import Any

import cloudpickle

from sql_stream.errors import PluginError
from sql_stream.executor.batches.prepare import prepare

_SAME_PLUGINS = "install the same packages on every worker"


def pack(value: object) -> bytes:
    packed: bytes = cloudpickle.dumps(value)
    return packed


def unpack(packed: bytes) -> Any:
    try:
        return cloudpickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise PluginError(f"a worker lacks code that the query needs: {error}", hint=_SAME_PLUGINS) from None


def hold(packed: bytes) -> bytes:
    """A task, and not scattered data, so that Dask can make it again when its worker dies."""
    return packed


def scan(start: bytes, split: bytes, number: int, memory: int) -> bytes:
    rows_read, table = unpack(start)
    aggregation = table.aggregation
    for place, rows in enumerate(rows for piece in unpack(split)() for rows in piece()):
        table.update(prepare(aggregation, table.active, rows, (aggregation.seed, table.pass_number, number, place)))
        table.check_memory(table.size(), memory)
        rows_read += rows.count
    table.settle()
    return pack((rows_read, table))


def merge(memory: int, first: bytes, *others: bytes) -> bytes:
    rows_read, table = unpack(first)
    for rows, other in map(unpack, others):
        table.absorb(other)
        table.settle()
        table.check_memory(table.size(), memory)
        rows_read += rows
    return pack((rows_read, table))


def check(needs: list[tuple[str, str, bytes, int]]) -> PluginError | None:
    """The first plugin that this worker cannot run. Each is a name, a package, a state class and its version."""
    for name, package, state, version in needs:
        try:
            found = cloudpickle.loads(state).version
        except Exception as error:
            return PluginError(f"the plugin {name} of the package {package} is missing: {error}", hint=_SAME_PLUGINS)
        if found != version:
            return PluginError(f"the plugin {name} of the package {package} is another version", hint=_SAME_PLUGINS)
    return None
