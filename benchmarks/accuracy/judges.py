"""Ways to hold an answer against the truth. A judge is any function of the two that gives a `Verdict`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from sql_stream.plugin import Answer


class Verdict(NamedTuple):
    held: bool
    # The interval's width relative to the truth, or to whatever the promise is measured in; None if it has none.
    width: float | None = None


Judge = Callable[[Answer, Any], Verdict]


def interval(answer: Answer, truth: float) -> Verdict:
    """The truth lies between the answer's ends, and is its value if it claims to be exact."""
    held = _encloses(answer.lower, answer.upper, truth) and (not answer.exact or _same(answer.value, truth))
    bounded = answer.lower is not None and answer.upper is not None
    return Verdict(held, (answer.upper - answer.lower) / abs(truth) if bounded and truth else None)


def within(eps: float) -> Judge:
    """As `interval`, and the value is within 1 ± eps of the truth too."""

    def judge(answer: Answer, truth: float) -> Verdict:
        held, width = interval(answer, truth)
        return Verdict(held and abs(answer.value - truth) <= eps * abs(truth), width)

    return judge


def entries(key: str = "item", scale: Callable[[Mapping[Any, float]], float] | None = None) -> Judge:
    """Every entry of a list encloses `truth[entry[key]]`, or 0 if the truth lacks it.

    Widths are relative to each entry's truth, or else to `scale(truth)`.
    """

    def judge(answer: Answer, truth: Mapping[Any, float]) -> Verdict:
        ends = [(entry["lower"], entry["upper"], truth.get(entry[key], 0)) for entry in answer.value]
        unit = scale(truth) if scale else None
        widths = [
            (upper - lower) / abs(unit or true)
            for lower, upper, true in ends
            if lower is not None and upper is not None and (unit or true)
        ]
        return Verdict(all(_encloses(*entry) for entry in ends), fmean(widths) if widths else None)

    return judge


def halve_intervals(answer: Answer) -> Answer:
    """The answer with every end half as far from its estimate: what a wrong bound would look like."""

    def halve(fields: Mapping[str, Any]) -> dict[str, Any]:
        middle = fields.get("count", fields.get("value"))
        ends = (end for end in ("lower", "upper") if fields.get(end) not in (None, middle))
        return {end: (fields[end] + middle) / 2 for end in ends}

    if isinstance(answer.value, list):
        return replace(answer, value=[entry | halve(entry) for entry in answer.value])
    return replace(answer, **halve(vars(answer)))


def _encloses(lower: float | None, upper: float | None, truth: float) -> bool:
    above = lower is None or lower <= truth or _same(lower, truth)
    return above and (upper is None or truth <= upper or _same(upper, truth))


def _same(value: float, truth: float) -> bool:
    """Equal, but for the rounding in a truth that was worked out in floats."""
    return value == truth or (isinstance(truth, float) and abs(value - truth) <= 1e-12 * abs(truth))
