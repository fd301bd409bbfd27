"""The values of a correlated subquery, held by the keys that the outer query looks them up with."""

from collections.abc import Sequence
from contextlib import closing
from threading import Event
from typing import Any

from sql_stream.columns import Column, Frame
from sql_stream.columns.column import broadcast_length
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.executor.relations.held_table import HeldTable, JoinKeys, TooLargeToHold, make_null_row
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.expressions import Expr
from sql_stream.expressions.nodes import refuse_rows
from sql_stream.memory_guard import needing_memory
from sql_stream.plugin import Integers
from sql_stream.sources.source import Source

_HOLDING = "a correlated subquery", "filter the subquery"


def hold_values(source: Source, value: Expr, keys: Sequence[Expr], reader: SideReader, stop: Event) -> HeldTable:
    named = {f"key {place}": key for place, key in enumerate(keys)}
    rows = Projected(source, named | {"value": value}, None)
    join_keys, nulls = JoinKeys(tuple(named), (False,) * len(keys)), make_null_row(rows.columns, ["value"])
    try:
        with needing_memory(*_HOLDING), closing(reader.read_frames(rows, rows.outputs, stop)) as frames:
            return HeldTable(frames, join_keys, nulls, lambda size: reader.reserve(rows, size))
    except TooLargeToHold:
        raise reader.explain_limit(*_HOLDING) from None


def look_up_value(*arguments: Any) -> Column:
    """Takes the keys' columns, and then the subquery's answer. A key that it lacks gives NULL."""
    table, keys = _find_keys(*arguments)
    hint = "aggregate it: ARG_MAX(x, ts) gives the latest x, and ANY_VALUE(x) any one"
    refuse_rows(table.counts[keys] > 1, "a subquery that stands for a value gave more than one row", hint=hint)
    return table.columns["value"].take(table.rows_by_key[table.starts[keys]]).expand()


def has_key(*arguments: Any) -> Column:
    return Column.of(_find_keys(*arguments)[1] >= 0)


def _find_keys(*arguments: Any) -> tuple[HeldTable, Integers]:
    *columns, answer = arguments
    table, count = answer.get(), broadcast_length(*columns)
    named = {f"key {place}": column.broadcast(count) for place, column in enumerate(columns)}
    return table, table.find_keys(Frame(named, count))
