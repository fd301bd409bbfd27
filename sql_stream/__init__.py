"""SQL over files and pipes too large to hold, whose aggregates are streaming sketches.

>>> import sql_stream
>>> sql_stream.query("SELECT MAJORITY() AS m FROM stream", stream=["a", "b", "a"]).rows()[0]["m"].value
'a'
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sql_stream.errors import DataError, LimitError, PluginError, QueryError, SqlStreamError

if TYPE_CHECKING:
    from sql_stream.query_result import QueryResult
    from sql_stream.session import Session, query
    from sql_stream.sketch_object import Sketch, sketch
    from sql_stream.sketch_registry import register
    from sql_stream.sources.transport.paths import Address
    from sql_stream.watching import watch

__all__ = [
    "Address",
    "DataError",
    "LimitError",
    "PluginError",
    "QueryError",
    "QueryResult",
    "Session",
    "Sketch",
    "SqlStreamError",
    "query",
    "register",
    "sketch",
    "watch",
]

# Imported on first use, so that `sql-stream --help` needs neither Polars nor numpy.
_HOMES = {
    "Address": "sources.transport.paths",
    "QueryResult": "query_result",
    "Session": "session",
    "query": "session",
    "register": "sketch_registry",
    "Sketch": "sketch_object",
    "sketch": "sketch_object",
    "watch": "watching",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
