"""Widen a sketch's bounds, when its input is itself made of estimates."""

from dataclasses import replace
from typing import Any

from sql_stream.plugin import Answer


def widen_cell(cell: Answer, least: Answer, most: Answer) -> Answer:
    """`least` and `most` answer the same call on the ends of the input that make it smallest and largest."""
    confidence = max(least.confidence + most.confidence - 1, 0.0)
    if not isinstance(cell.value, list):
        return replace(cell, **_enclose(vars(cell), vars(least), vars(most)), confidence=confidence, exact=False)
    if not len(cell.value) == len(least.value) == len(most.value):
        return drop_bounds(cell)
    entries = [
        own | _enclose(own, low, high) for own, low, high in zip(cell.value, least.value, most.value, strict=True)
    ]
    return replace(cell, value=entries, confidence=confidence, exact=False)


def drop_bounds(cell: Answer) -> Answer:
    value = cell.value
    if isinstance(value, list):
        value = [entry | dict.fromkeys(entry.keys() & {"lower", "upper"}) for entry in value]
    return replace(cell, value=value, lower=None, upper=None, confidence=0.0, exact=False)


def _enclose(own: dict[str, Any], least: dict[str, Any], most: dict[str, Any]) -> dict[str, Any]:
    """The new bounds. They come from other sketches than the value does, so they are stretched to include it."""
    ends = {"lower": (min, least.get("lower")), "upper": (max, most.get("upper"))}
    value = own.get("value")
    return {
        name: end if end is None or value is None else further(end, value)
        for name, (further, end) in ends.items()
        if name in own
    }
