"""Typed expressions over rows, evaluated a batch at a time."""

from sql_stream.expressions.binder import bind, constant_value, is_constant
from sql_stream.expressions.clock import start_statement
from sql_stream.expressions.durations import parse_duration
from sql_stream.expressions.functions import BOUNDS, FUNCTIONS, find_function, list_functions
from sql_stream.expressions.logic import evaluate_where
from sql_stream.expressions.nodes import ColumnRef, Constant, Expr
from sql_stream.expressions.pruning import WhereFilter
from sql_stream.expressions.scalars.scalar_function import ScalarFunction
from sql_stream.expressions.types.coercion import (
    as_condition,
    as_number,
    as_ordered,
    as_text,
    as_time,
    refusing_ambiguity,
)
from sql_stream.expressions.unification import unify

__all__ = [
    "BOUNDS",
    "FUNCTIONS",
    "ColumnRef",
    "Constant",
    "Expr",
    "ScalarFunction",
    "WhereFilter",
    "as_condition",
    "as_number",
    "as_ordered",
    "as_text",
    "as_time",
    "bind",
    "constant_value",
    "evaluate_where",
    "find_function",
    "is_constant",
    "list_functions",
    "parse_duration",
    "refusing_ambiguity",
    "start_statement",
    "unify",
]
