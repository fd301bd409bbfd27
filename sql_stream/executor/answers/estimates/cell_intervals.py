"""A sketch's cells as intervals, for the expressions and the outer queries that use them."""

import numpy as np

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Frame
from sql_stream.columns.python_values import from_python, unmix
from sql_stream.executor.answers.sketch_answers import values_of
from sql_stream.expressions.estimates.estimate_nodes import parts_of
from sql_stream.expressions.estimates.interval import Interval
from sql_stream.result import Cells
from sql_stream.schema import Type


def parts_of_cells(cells: Cells, type_: Type) -> Frame:
    value = values_of(cells, type_)
    if isinstance(cells, AnswerColumns):
        lower, upper, confidence, exact = cells.lower, cells.upper, cells.confidence, cells.exact
    else:
        lower, upper = from_python([cell.lower for cell in cells]), from_python([cell.upper for cell in cells])
        confidence = np.array([cell.confidence for cell in cells], np.float64)
        exact = np.array([cell.exact for cell in cells], bool)
    risk = np.where(exact, 0, 1 - confidence)
    if type_.numeric or type_.temporal:
        value, lower, upper = map(unmix, (value, lower, upper))
        return parts_of(Interval.between(value, lower, upper, exact), risk)
    # Text or a boolean has no bounds. Its confidence, if it states one, is the chance that the value is right.
    is_likely = (confidence > 0.5) & (confidence < 1) & ~lower.is_valid() & ~upper.is_valid()
    return parts_of(Interval.unknown(value, exact | is_likely), risk)
