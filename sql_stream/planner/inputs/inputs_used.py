"""Which inputs a statement reads through, and how often."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

from sql_stream.errors import QueryError
from sql_stream.language import syntax
from sql_stream.planner.inputs.from_items import READERS, STREAM, read_target
from sql_stream.sources.request import TableName


def inputs_read(node: syntax.Node, streams: Mapping[str, syntax.Select]) -> Counter[str | None]:
    """By path, glob or table, with None for `stream`."""
    match node:
        case syntax.Describe() | syntax.Explain(analyze=False):
            return Counter()
        case syntax.Path(pattern):
            return Counter([pattern])
        case syntax.TableFunction(call) if call.function in READERS:
            # A bad argument is reported when the statement is planned.
            with suppress(QueryError):
                return Counter([read_target(call)])
        case syntax.NamedStream(name) if name.lower() == STREAM:
            return Counter([None])
        case syntax.NamedStream(name) if name.lower() in streams:
            return inputs_read(
                streams[name.lower()], {other: query for other, query in streams.items() if other != name.lower()}
            )
        case syntax.NamedStream(name):
            return Counter([TableName(name.lower())])
    return sum((inputs_read(part, streams) for part in _find_readers(node)), Counter())


def _find_readers(node: syntax.Node) -> Iterator[syntax.Node]:
    for child in node.children():
        yield from [child] if isinstance(child, syntax.Relation | syntax.Statement) else _find_readers(child)
