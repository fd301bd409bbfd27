"""The names of the less common aggregates, and other engines' names for ours. A plugin may take any of them.

Some calls are translated into another function's, as `APPROX_TOP_K(x, 5)` is into `TOP(x, n=5)`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from sql_stream.errors import QueryError
from sql_stream.expressions import constant_value, is_constant
from sql_stream.language.syntax import Call, Cast, Expression, ListLiteral, Literal, Name, Operation

# By key in `AGGREGATES`, the other names of each exact aggregate. ClickHouse's, such as argMax, are in lower case.
OTHER_NAMES = {
    "avg": "mean",
    "stddev": "stddev_samp stddevsamp",
    "stddev_pop": "stddevpop",
    "var_samp": "variance varsamp",
    "var_pop": "varpop",
    "covar_samp": "covarsamp",
    "covar_pop": "covarpop",
    "corr": "",
    "regr_slope": "",
    "regr_intercept": "",
    "arg_min": "min_by argmin",
    "arg_max": "max_by argmax",
    "any_value": "",
    "mode": "",
    "bool_and": "every",
    "bool_or": "",
}
EXACT_KEYS = {name: key for key, others in OTHER_NAMES.items() for name in (key, *others.split())}
_APPROXIMATE_EPS = 0.001


class Translation(NamedTuple):
    arguments: str
    help: str
    translate: Callable[[Call], Call]


def translate_call(call: Call) -> Call:
    return TRANSLATIONS[call.function].translate(call) if call.function in TRANSLATIONS else call


def _count_if(call: Call) -> Call:
    if len(call.arguments) != 1 or call.distinct:
        raise _wrong_arguments(call)
    return replace(call, function="sum", arguments=(Cast(call.arguments[0], "boolean", span=call.span),))


def _count_distinct(call: Call) -> Call:
    if not call.arguments:
        raise _wrong_arguments(call)
    return replace(call, function="count", distinct=True)


def _rename(function: str, call: Call) -> Call:
    return replace(call, function=function)


def _quantile(pick: str, call: Call, approximate: bool = False) -> Call:
    """`pick` is QUANTILE's parameter. The values may be given by an ORDER BY, and the share may be left out."""
    arguments, descending = call.arguments, False
    if len(call.order_by) == 1 and arguments and is_constant(arguments[0]):
        arguments, descending = (call.order_by[0].expression, *arguments), call.order_by[0].descending
    elif call.order_by or not arguments or is_constant(arguments[0]):
        raise _wrong_arguments(call)
    values, *rest = arguments
    shares = [each for each in rest if _name_of(each) is None]
    named = [each for each in rest if _name_of(each) is not None]
    names = set(map(_name_of, named))
    if len(shares) + ("q" in names) != 1:
        raise _wrong_arguments(call)
    if descending:
        shares, pick = list(map(_complement, shares)), {"lower": "upper", "upper": "lower"}.get(pick, pick)
    if pick != "lower":
        named.append(_parameter("pick", pick, call))
    if approximate and "eps" not in names:
        named.append(_parameter("eps", _APPROXIMATE_EPS, call))
    return replace(call, function="quantile", arguments=(values, *shares, *named), order_by=(), within_group=False)


def _several_quantiles(pick: str, call: Call) -> Call:
    """ClickHouse gives the shares one by one."""
    if len(call.arguments) < 2:
        raise _wrong_arguments(call)
    shares = ListLiteral(call.arguments[1:], span=call.span)
    return _quantile(pick, replace(call, arguments=(call.arguments[0], shares)))


def _complement(share: Expression) -> Expression:
    """One minus the share, worked out in decimals so that 0.9 gives 0.1."""
    if isinstance(share, ListLiteral):
        return replace(share, items=tuple(map(_complement, share.items)))
    value = constant_value(share)
    is_share = isinstance(value, int | float | Decimal) and 0 <= value <= 1
    return Literal(float(1 - Decimal(str(value))), span=share.span) if is_share else share


def _name_of(argument: Expression) -> str | None:
    match argument:
        case Operation("=", (Name((name,), quoted=False), _)):
            return name.lower()
    return None


def _parameter(name: str, value: object, call: Call) -> Expression:
    return Operation("=", (Name((name,), span=call.span), Literal(value, span=call.span)), span=call.span)


def _wrong_arguments(call: Call) -> QueryError:
    name = call.function.upper()
    return QueryError(
        f"{name} cannot take these arguments", call.span, f"{name}{TRANSLATIONS[call.function].arguments}"
    )


def _each(names: str, *translation: object) -> Sequence[tuple[str, Translation]]:
    return [(name, Translation._make(translation)) for name in names.split()]


_ORDERED = "(q) WITHIN GROUP (ORDER BY x)"
_INTERPOLATED = "QUANTILE(x, q, pick='linear'), which interpolates between two values"
_ABOVE = "QUANTILE(x, q, pick='upper'), the first value past the share q"
# fmt: off
TRANSLATIONS = dict([
    *_each("count_if countif", "(condition)", "the rows in which it holds", _count_if),
    *_each("approx_distinct uniq uniqcombined uniqcombined64 uniqhll12", "(x)", "DISTINCT(x)",
           partial(_rename, "distinct")),
    *_each("uniqexact", "(x)", "COUNT(DISTINCT x)", _count_distinct),
    *_each("approx_top_k topk", "(x, n)", "TOP(x, n)", partial(_rename, "top")),
    *_each("approx_quantile approx_percentile quantiletdigest", "(x, q)", f"QUANTILE(x, q, eps={_APPROXIMATE_EPS})",
           partial(_quantile, "lower", approximate=True)),
    *_each("quantile_disc", "(x, q)", "QUANTILE(x, q)", partial(_quantile, "lower")),
    *_each("percentile_disc", _ORDERED, "QUANTILE(x, q)", partial(_quantile, "lower")),
    *_each("quantile_cont", "(x, q)", _INTERPOLATED, partial(_quantile, "linear")),
    *_each("percentile_cont", _ORDERED, _INTERPOLATED, partial(_quantile, "linear")),
    *_each("quantiles", "(q, …)(x)", _INTERPOLATED, partial(_several_quantiles, "linear")),
    *_each("quantileexact", "(q)(x)", _ABOVE, partial(_quantile, "upper")),
    *_each("quantilesexact", "(q, …)(x)", _ABOVE, partial(_several_quantiles, "upper")),
])
# fmt: on
