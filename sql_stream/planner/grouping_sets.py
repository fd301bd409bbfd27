"""Plan ROLLUP, CUBE and GROUPING SETS, and the GROUPING function that tells their rows apart."""

from collections.abc import Iterable, Sequence
from itertools import chain, compress, product

import numpy as np

from sql_stream.columns import Column
from sql_stream.errors import LimitError, QueryError, Span
from sql_stream.expressions import ColumnRef, Constant, Expr
from sql_stream.expressions.nodes import INTEGER, apply
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Subtotals, Window
from sql_stream.plan.query_plan import key_column

MOST_SETS = 4096
_MOST_GROUPING_KEYS = 62
KeySet = tuple[syntax.Expression, ...]


def list_key_sets(group_by: Sequence[syntax.Expression]) -> list[KeySet]:
    """Every way to take one set from each item of GROUP BY."""
    sets: list[KeySet] = [()]
    for node in group_by:
        sets = _within_limit((earlier + own for earlier, own in product(sets, _sets_of(node))), node.span)
    return sets


def plan_subtotals(sets: Sequence[frozenset[int]], window: Window | None, memory: int, span: Span) -> Subtotals:
    if window and not all(window.key in each for each in sets):
        hint = "put it before the ROLLUP, as in GROUP BY m, ROLLUP (country)"
        raise QueryError("the window of time must be a key of every grouping set", span, hint)
    return Subtotals(tuple(sets), memory)


def bind_grouping(call: syntax.Call, asked: Sequence[int | None], sets: Sequence[frozenset[int]], width: int) -> Expr:
    """A bit for each key that is asked about, which is 1 where the row sums over it. `width` counts all the keys."""
    if None in asked or not 0 < len(asked) <= _MOST_GROUPING_KEYS or call.distinct or call.filter:
        raise QueryError("GROUPING takes keys of GROUP BY", call.span)
    if not sets:
        return Constant.of(0)
    numbers = tuple(sum((key not in each) << bit for bit, key in enumerate(reversed(asked))) for each in sets)
    return apply(_look_up, [ColumnRef(key_column(width), INTEGER)], INTEGER, numbers)


def _look_up(set_numbers: Column, numbers: tuple[int, ...]) -> Column:
    return Column.of(np.array(numbers)[set_numbers.values])


def _sets_of(node: syntax.Expression) -> list[KeySet]:
    if not isinstance(node, syntax.GroupingSets):
        return [node.keys if isinstance(node, syntax.KeyList) else (node,)]
    parts = [each for part in node.parts for each in _sets_of(part)]
    if node.kind == "rollup":
        return _within_limit((tuple(chain(*parts[:count])) for count in range(len(parts), -1, -1)), node.span)
    if node.kind == "cube":
        choices = product((True, False), repeat=len(parts))
        return _within_limit((tuple(chain(*compress(parts, choice))) for choice in choices), node.span)
    return _within_limit(parts, node.span)


def _within_limit(sets: Iterable[KeySet], span: Span) -> list[KeySet]:
    listed = [each for each, _ in zip(sets, range(MOST_SETS + 1), strict=False)]
    if len(listed) > MOST_SETS:
        raise LimitError(f"GROUP BY has more than the limit of {MOST_SETS:,} grouping sets", span)
    return listed
