"""What a method gives back."""

from dataclasses import dataclass
from typing import Any

from sql_stream.plugin.arrays import Numbers


@dataclass(frozen=True)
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
    # Filled in by the engine.
    method: str = ""

    @classmethod
    def exactly(cls, value: Any) -> "Answer":
        """A certain number or time, which is its own bounds."""
        return cls(value, value, value, exact=True)


@dataclass(frozen=True)
class Answers:
    """The numeric answers of many groups, an entry each. Where they are exact, `value` is enough."""

    value: Numbers
    lower: Numbers | None = None
    upper: Numbers | None = None
    confidence: float = 1.0
    exact: bool = True
