"""How each operation turns the intervals of its operands into its own.

A rule does no arithmetic itself. It evaluates the query's own operation on the lower or upper ends of the operands, so
the bounds get the same type and rounding as the value. Without a rule, only rows with exact operands have bounds.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from sql_stream.columns import Column, Mask
from sql_stream.columns.combine import choose
from sql_stream.expressions.estimates.interval import Interval, holds, is_finite, is_ordered

# The operation, as a function of a column for each operand.
Operation = Callable[[Sequence[Column]], Column]
# From the operation, its value and its operands.
Rule = Callable[[Operation, Column, Sequence[Interval]], Interval]

_ZERO = Column.of(np.zeros(1, np.int64))
_ONE = Column.of(np.ones(1, np.int64))
_FALSE, _TRUE = Column.of(np.zeros(1, bool)), Column.of(np.ones(1, bool))


def bound_unknown(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    return Interval.unknown(value, _all_settled(operands))


def bound_monotone(falling: int | None, operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """For an operation that falls with operand number `falling`, rises with the others, and gives NULL for NULL."""
    lower = operation([each.upper if place == falling else each.lower for place, each in enumerate(operands)])
    upper = operation([each.lower if place == falling else each.upper for place, each in enumerate(operands)])
    return Interval.between(value, lower, upper, _settled_or_null(value, operands))


def bound_extreme(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """GREATEST and LEAST ignore NULL, which also marks an unknown end. So every operand must have bounds."""
    ends = (operation([each.lower for each in operands]), operation([each.upper for each in operands]))
    return _bound_where_known(_all_bounded(operands), value, *ends, _all_settled(operands))


def bound_at_corners(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """For an operation that is monotone in each operand on each side of zero: its extremes are at ends or at zero.

    A pole or a gap in its domain shows there too, as a result that is not finite.
    """
    corners = [operation(corner) for corner in product(*map(_turning_points, operands))]
    known = reduce(np.logical_and, map(is_finite, corners), _all_bounded(operands))
    lower, upper = (reduce(partial(_choose_extreme, comparator), corners) for comparator in "<>")
    return _bound_where_known(known, value, lower, upper, _settled_or_null(value, operands))


def bound_power(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """A negative base has no fractional powers, so it can be bounded only if the exponent is exact."""
    base, exponent = operands
    is_defined = exponent.settled | (_is_number(base) and holds(base.lower, ">=", _ZERO))
    found = bound_at_corners(operation, value, operands)
    return _bound_where_known(is_defined, value, found.lower, found.upper, _settled_or_null(value, operands))


def bound_logarithm(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """LOG(base, x) has a pole at base 1, so it has no bounds if the base may be 1."""
    found, base = bound_at_corners(operation, value, operands), operands[0]
    if len(operands) == 1 or not _is_number(base):
        return found
    avoids_pole = holds(base.lower, ">", _ONE) | holds(base.upper, "<", _ONE)
    return _bound_where_known(avoids_pole, value, found.lower, found.upper, _settled_or_null(value, operands))


def bound_connective(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """AND and OR. One operand may settle them although nothing is known of another."""
    lower, upper = (
        operation([each.value if each.settled.all() else choose(each.settled, each.value, end) for each in operands])
        for end in (_FALSE, _TRUE)
    )
    settled = _all_settled(operands) | holds(lower, "=", upper)
    return _bound_where_known(_all_bounded(operands), value, lower, upper, settled)


def bound_truth_test(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    return _true_or_false(value, operands[0].settled)


def bound_null_test(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    return _true_or_false(value, operands[0].settled | (operands[0].bounded & operands[0].value.is_valid()))


def bound_case(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    """The ends enclose every result that may be chosen. The operands are the WHENs, the THENs and the ELSE."""
    conditions, results = operands[: len(operands) // 2], operands[len(operands) // 2 :]
    reached, chosen = np.ones(len(value), bool), []
    for condition in conditions:
        chosen.append(reached & condition.possibly_true)
        reached = reached & ~condition.surely_true
    branches = list(zip([*chosen, reached], results, strict=True))
    is_only = np.sum([rows for rows, _ in branches], axis=0) == 1
    settled = is_only & np.all([~rows | result.settled for rows, result in branches], axis=0)
    if not all(is_ordered(result.value) for result in results):
        return Interval.unknown(value, settled)
    known = np.all([~rows | (result.bounded & ~result.surely_null) for rows, result in branches], axis=0)
    lower = reduce(partial(_choose_extreme, "<"), (result.lower.null_unless(rows) for rows, result in branches))
    upper = reduce(partial(_choose_extreme, ">"), (result.upper.null_unless(rows) for rows, result in branches))
    return _bound_where_known(known, value, lower, upper, settled)


bound_rising: Rule = partial(bound_monotone, None)


def _bound_difference(operation: Operation, value: Column, operands: Sequence[Interval]) -> Interval:
    return bound_monotone(len(operands) - 1, operation, value, operands)


_RISING = "+ round trunc floor ceil sign cbrt exp atan sinh tanh asinh degrees radians"
_RISING_TIMES = "tumble date_trunc date last_day year isoyear epoch epoch_ms epoch_us to_timestamp time_bucket date_bin"
# By operator, or by a function's own name.
RULES: dict[str, Rule] = {
    **dict.fromkeys([*_RISING.split(), *_RISING_TIMES.split()], bound_rising),
    **dict.fromkeys(["-", ">", ">="], _bound_difference),
    **dict.fromkeys(["<", "<=", "not"], partial(bound_monotone, 0)),
    "date_diff": partial(bound_monotone, 1),
    **dict.fromkeys(["*", "/", "//", "abs", "sqrt", "ln", "log2", "asin", "acos", "cosh"], bound_at_corners),
    **dict.fromkeys(["^", "power"], bound_power),
    "log": bound_logarithm,
    **dict.fromkeys(["greatest", "least"], bound_extreme),
    **dict.fromkeys(["and", "or"], bound_connective),
    **dict.fromkeys(["is true", "is false"], bound_truth_test),
    "is null": bound_null_test,
}


def _all_settled(operands: Sequence[Interval]) -> Mask:
    return reduce(np.logical_and, (each.settled for each in operands))


def _all_bounded(operands: Sequence[Interval]) -> Mask:
    return reduce(np.logical_and, (each.bounded for each in operands))


def _settled_or_null(value: Column, operands: Sequence[Interval]) -> Mask:
    has_null = reduce(np.logical_or, (each.surely_null for each in operands))
    return _all_settled(operands) | (has_null & ~value.is_valid())


def _bound_where_known(known: Mask, value: Column, lower: Column, upper: Column, settled: Mask) -> Interval:
    return Interval.between(value, lower.null_unless(known), upper.null_unless(known), settled)


def _true_or_false(value: Column, settled: Mask) -> Interval:
    return Interval.between(value, _FALSE.broadcast(len(value)), _TRUE.broadcast(len(value)), settled)


def _is_number(operand: Interval) -> bool:
    return operand.lower.dtype.is_numeric and operand.upper.dtype.is_numeric


def _turning_points(operand: Interval) -> list[Column]:
    if operand.settled.all():
        return [operand.value]
    points = [operand.lower, operand.upper]
    if _is_number(operand) and (has_zero := holds(operand.lower, "<", _ZERO) & holds(operand.upper, ">", _ZERO)).any():
        points.append(choose(has_zero, _ZERO, operand.lower))
    return points


def _choose_extreme(comparator: str, best: Column, other: Column) -> Column:
    return choose(holds(other, comparator, best) | ~best.is_valid(), other, best)
