"""Compare answers with each other and with the truth."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from sql_stream.plugin import Answer, Plan

Interval = tuple[Any, Any]
# Sums of floats depend on their order.
_ROUNDING = 1e-9
_PLAIN = (type(None), bool, int, float, str, bytes)


def are_identical(one: Answer, other: Answer) -> bool:
    return _are_alike(*([each.value, each.lower, each.upper, each.confidence, each.exact] for each in (one, other)))


def without_bounds(answer: Answer) -> Answer:
    """The answer without its bounds."""
    if not isinstance(answer.value, list):
        return Answer(answer.value)
    return Answer([{key: entry[key] for key in entry if key not in ("lower", "upper")} for entry in answer.value])


def are_compatible(one: Answer, other: Answer) -> bool:
    """Whether both could be right about the same rows."""
    return (one.value in (None, [])) == (other.value in (None, [])) and intervals_meet(one, other)


def intervals_meet(one: Answer, other: Answer) -> bool:
    ours, theirs = list_intervals(one), list_intervals(other)
    return all(_overlap(ours[key], theirs[key]) for key in ours.keys() & theirs.keys())


def have_same_numbers(one: Answer, other: Answer) -> bool:
    """For exact answers, whose lists may differ only in which of several equal items they name."""
    ours, theirs = (sorted(ends for ends in list_intervals(each).values() if None not in ends) for each in (one, other))
    return _are_alike(ours, theirs) and (not isinstance(one.value, list) or len(one.value) == len(other.value or ()))


def covers(answer: Answer, truth: Any) -> bool:
    """An item that a mapping lacks has the true number 0."""
    stated = list_intervals(answer)
    if isinstance(truth, Mapping):
        return all(_overlap(ends, (truth.get(item, 0),) * 2) for (of, item), ends in stated.items() if of == "entry")
    return _overlap(stated.get(("answer", None), (None, None)), (truth, truth))


def list_intervals(answer: Answer) -> dict[tuple[str, Any], Interval]:
    """The answer's own interval, and those of its entries by item or by quantile."""
    found: dict[tuple[str, Any], Interval] = {}
    if answer.exact and not isinstance(answer.value, list | dict | None):
        found["answer", None] = answer.value, answer.value
    elif answer.lower is not None or answer.upper is not None:
        found["answer", None] = answer.lower, answer.upper
    for entry in answer.value if isinstance(answer.value, list) else ():
        if {"lower", "upper"} <= entry.keys() and {"item", "q"} & entry.keys():
            label = entry.get("item", entry.get("q"))
            found["entry", tuple(label) if isinstance(label, list) else label] = entry["lower"], entry["upper"]
    return found


def describe_flaw(answer: object, plan: Plan) -> str | None:
    """What is wrong with the form of an answer."""
    if not isinstance(answer, Answer):
        return f"answer() gave {type(answer).__name__}, not an Answer"
    if not _is_plain([answer.value, answer.lower, answer.upper, answer.confidence, answer.exact]):
        return "it holds a NaN, or something other than plain Python values, such as a numpy scalar"
    if isinstance(answer.value, list) != bool(plan.columns) and answer.value is not None:
        return "the value must be a list if, and only if, the plan names columns"
    if plan.columns and any(
        not isinstance(each, dict) or each.keys() != set(plan.columns) for each in answer.value or ()
    ):
        return f"each entry must be a dict with the keys {', '.join(plan.columns)}"
    if not 0 <= answer.confidence <= 1 or (answer.exact and answer.confidence != 1):
        return "the confidence must lie between 0 and 1, and be 1 if the answer is exact"
    if isinstance(answer.value, int | float) and not _overlap((answer.lower, answer.upper), (answer.value,) * 2):
        return "the value lies outside its own bounds"
    stated = [(answer.lower, answer.upper), *list_intervals(answer).values()]
    if answer.exact and not all(None in (low, high) or _are_alike(low, high) for low, high in stated):
        return "it is marked exact, and yet a lower bound differs from its upper bound"
    return None


def describe_answer(answer: Answer) -> str:
    value = repr(answer.value)
    bounds = "" if answer.lower is None and answer.upper is None else f" in [{answer.lower}, {answer.upper}]"
    return (value if len(value) <= 200 else value[:199] + "…") + bounds


def _are_alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_are_alike(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_are_alike, one, other))
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING**2)
    return bool(one == other)


def _overlap(one: Interval, other: Interval) -> bool:
    pairs = (one[0], other[1]), (other[0], one[1])
    return all(low is None or high is None or _are_alike(low, high) or low <= high for low, high in pairs)


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return (type(value) in _PLAIN or isinstance(value, date)) and value == value
