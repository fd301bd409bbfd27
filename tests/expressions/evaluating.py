"""Evaluate SQL expressions on a frame, without the planner."""

import pickle

from sql_stream.expressions import ColumnRef, bind
from sql_stream.language import parse_script, syntax
from sql_stream.schema import Type


def bound(sql, types):
    (query,) = parse_script(f"SELECT {sql}")
    if isinstance(query, Exception):
        raise query

    def resolve(node):
        return ColumnRef(node.parts[0], types[node.parts[0]]) if isinstance(node, syntax.Name) else None

    expression = bind(query.items[0].expression, resolve)
    copy = pickle.loads(pickle.dumps(expression))
    assert repr(copy) == repr(expression)
    return copy


def evaluated(sql, frame, types=None):
    expression = bound(sql, types or {name: Type.of(dtype) for name, dtype in frame.schema.items()})
    values = expression.evaluate(frame)
    assert len(values) == frame.height
    return values.to_list()
