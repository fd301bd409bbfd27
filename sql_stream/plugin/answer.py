"""What a method gives back."""

from collections.abc import Mapping
from typing import Any, SupportsFloat

from sql_stream.plugin.arrays import Booleans, Floats, Integers, Numbers
from sql_stream.value_class import frozen_class

# The `method` of an answer for which a default counted exactly, because that was smaller than its sketch.
EXACT_METHOD = "exact"


@frozen_class
class Answer:
    """The truth lies in [lower, upper] with probability at least `confidence`; an end is None where it has no meaning.

    `value` is a plain value, or a list of dicts keyed by the plan's `columns`. `exact` is true only when it is certain.
    """

    value: Any
    lower: Any = None
    upper: Any = None
    confidence: float = 1.0
    exact: bool = False
    # A caution for the user, shown beside the result.
    note: str | None = None
    # Filled in by the engine, unless it is EXACT_METHOD.
    method: str = ""

    def __float__(self) -> float:
        """NULL is NaN."""
        if self.value is not None and not isinstance(self.value, SupportsFloat):
            raise TypeError(f"this answer is a {type(self.value).__name__}, not a number: read its .value")
        return float("nan" if self.value is None else self.value)

    @classmethod
    def exactly(cls, value: Any) -> "Answer":
        """A certain number or time, which is its own bounds."""
        return cls(value, value, value, exact=True)


@frozen_class
class Answers:
    """The answers of many groups, with the fields of `Answer` as arrays. Where they are exact, `value` is enough.

    An array may hold Python objects, where integers and floats are mixed or the values are times.
    """

    # For lists: each of the plan's columns, as an array or `KeptItems`, with the entries of all the lists end to end.
    value: Numbers | Mapping[str, Any]
    lower: Numbers | None = None
    upper: Numbers | None = None
    confidence: float | Floats = 1.0
    exact: bool | Booleans = True
    # For lists: the number of entries in each.
    lengths: Integers | None = None
    # By the answer's place in the arrays.
    notes: Mapping[int, str] | None = None
