"""Evaluate SQL expressions on a frame, without the planner."""

import pickle

import numpy as np

from sql_stream.columns import Column, Frame
from sql_stream.columns.python_values import to_python
from sql_stream.expressions import ColumnRef, bind
from sql_stream.language import parse_script, syntax
from tests.frames import frame_from, type_of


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
    expression = bound(sql, types or {name: type_of(dtype) for name, dtype in frame.schema.items()})
    values = expression.evaluate(frame_from(frame))
    assert len(values) == frame.height
    # The same rows through a dictionary must give the same values.
    codes = np.arange(frame.height, dtype=np.int32)
    coded = {name: Column.coded(codes, column) for name, column in frame_from(frame).columns.items()}
    assert repr(to_python(expression.evaluate(Frame(coded, frame.height)))) == repr(to_python(values))
    return to_python(values)
