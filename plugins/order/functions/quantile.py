"""QUANTILE and MEDIAN, whichever method finds the values."""

import math
from abc import abstractmethod
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from sql_stream.plugin import (
    Answer,
    Answers,
    Batch,
    Choice,
    DataError,
    Input,
    Integers,
    Method,
    Number,
    Parameter,
    Takes,
    Yields,
    eps,
)
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import (
    LARGEST_COUNTABLE,
    MIDDLE,
    Bracket,
    Position,
    Shares,
    interpolate,
    midpoint,
    positions_of,
)
from sql_stream_plugins.order.summary import Selectable

Q = Number("q", "the share of the weight at or below the answer", at_least=0, at_most=1, many=True, read_time=True)
# For the methods that search for q while they read.
FIXED_Q = replace(Q, read_time=False)
PICK = Choice(
    "pick",
    "the first value that reaches the share, the first that passes it, or SQL's interpolation between two rows",
    "lower",
    choices=("lower", "upper", "linear"),
    by_name=True,
)
RANK_EPS = eps(0.001, "the error allowed in a rank, as a share of the total weight")


def as_tuple(argument: Any) -> tuple[Any, ...]:
    """The values of a parameter that takes one or a list."""
    return argument if isinstance(argument, tuple) else (argument,)


class OrderStatistic(Method):
    """What the four functions have in common."""

    inputs = (Input("x", Takes.ORDERED, in_units=True),)
    weights = True
    merges = True

    @property
    def columns(self) -> tuple[str, ...]:
        """The keys of each entry, if the answer is a list."""
        return ()


class Selection(OrderStatistic):
    """A function that picks values by their rank."""

    yields = Yields.INPUT
    trend = 1

    @property
    @abstractmethod
    def shares(self) -> Shares:
        """The quantiles that the call asks for."""

    @abstractmethod
    def _present(self, brackets: list[Bracket], extent: Extent) -> Answer:
        """The value and its bounds, from a bracket for each position or from none if there were no rows."""

    def answer(self, state: Selectable) -> Answer:
        extent, positions = state.extent, positions_of(self.shares)
        if not extent.total:
            return replace(self._present([], extent), exact=True)
        found = zip(positions, state.brackets(positions), strict=True)
        brackets = [extent.find_at_ends(position) or extent.widen_for_rounding(bracket) for position, bracket in found]
        answer = self._present(brackets, extent)
        if all(bracket.exact for bracket in brackets):
            return replace(answer, exact=True)
        note = state.describe_doubt()
        if any(extent.may_be_rounded(bracket.value) for bracket in brackets):
            long_ones = "decimals of more than 15 digits" if self.context.types[0].digits else "integers above 2^53"
            note = f"no 64-bit type holds all of these numbers, so {long_ones} were rounded"
        certain = all(bracket.certain for bracket in brackets)
        return replace(answer, confidence=1.0 if certain else 1 - state.delta, note=note)


class Quantile(Selection):
    summary = "The smallest value whose cumulative weight reaches a share q of the total"
    purpose = (
        "Use it for percentiles: `q=0.99` is the p99. The answer is exact by default, which may take a second pass. "
        "With `eps` it takes one pass."
    )

    @classmethod
    def all_parameters(cls) -> tuple[Parameter, ...]:
        return (*super().all_parameters(), replace(PICK, read_time=cls.parameters[0].read_time))

    @property
    def asked(self) -> tuple[float, ...]:
        return as_tuple(self.args["q"])

    @property
    def shares(self) -> Shares:
        if self.args["pick"] == "lower":
            return self.asked
        shares = [position.share for position in positions_of(self.asked)]
        if self.args["pick"] == "upper":
            return tuple(Position(share, past=share < 1) for share in shares)
        return tuple(Position(share, past, between_rows=True) for share in shares for past in (False, True))

    @property
    def columns(self) -> tuple[str, ...]:
        return ("q", "value", "lower", "upper") if isinstance(self.args["q"], tuple) else ()

    def _present(self, brackets: list[Bracket], extent: Extent) -> Answer:
        ends: list[Any] = [bracket[:3] for bracket in brackets]
        if ends and self.args["pick"] == "linear":
            ends = self._interpolate(ends, extent)
        rows = [list(map(self.context.as_input, each)) for each in ends]
        if self.columns:
            entries = zip(self.asked, rows, strict=False)
            return Answer([dict(zip(self.columns, (q, *row), strict=True)) for q, row in entries])
        return Answer(rows[0][0], rows[0][1], rows[0][2]) if rows else Answer(None)

    def _interpolate(self, ends: list[Any], extent: Extent) -> list[Any]:
        """`ends` are the value and the bounds of the row before each quantile, and of the row after it."""
        if not extent.whole:
            raise DataError(
                "a quantile cannot be interpolated between rows whose weights are fractions",
                hint="QUANTILE(x, q) takes any weights",
            )
        steps = ((int(extent.total) - 1) * position.share % 1 for position in positions_of(self.asked))
        return [
            [interpolate(low, high, step) for low, high in zip(before, after, strict=True)]
            for step, before, after in zip(steps, ends[::2], ends[1::2], strict=True)
        ]

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.small_groups import (
            interpolate_in_groups,
            list_quantiles,
            select_in_groups,
        )

        found = select_in_groups(rows, starts, positions_of(self.shares))
        if found and self.args["pick"] == "linear":
            found = interpolate_in_groups(found, rows, starts, self.asked)
        if found and self.columns:
            return list_quantiles(self.asked, [np.column_stack(found).ravel()] * 3, self.context)
        return Answers(found[0]) if found else None

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.group_answers import answer_quantiles

        if self.args["pick"] != "lower":
            return None
        return answer_quantiles(states, groups, self.asked, bool(self.columns), self.context)


class Median(Selection):
    summary = "The middle value, or the mean of the two middle values"
    purpose = (
        "Use it for a typical value that a few extreme ones cannot move. The answer is exact by default, which may "
        "take a second pass. With `eps` it takes one pass."
    )

    @property
    def shares(self) -> None:
        return None

    def _present(self, brackets: list[Bracket], extent: Extent) -> Answer:
        if not brackets:
            return Answer(None)
        low, high = brackets
        means = list(map(self._find_mean, low[:3], high[:3]))
        value, lower, upper = map(self.context.as_input, means)
        note = None
        is_halved = isinstance(means[0], Fraction) and self.context.places is None
        if is_halved and isinstance(value, float) and abs(value) >= LARGEST_COUNTABLE // 2:
            note = f"the median is halfway between {low.value} and {high.value}, and is shown as the nearest float"
        return Answer(value, lower, upper, note=note)

    def _find_mean(self, low: Any, high: Any) -> Fraction | float:
        if not (self.context.types[0].digits and math.isfinite(low) and math.isfinite(high)):
            return midpoint(low, high)
        # Each float stands for the decimal that it prints as, so the mean of 0.1 and 0.2 is 0.15.
        mean = (Fraction(str(low)) + Fraction(str(high))) / 2
        return float(mean) if self.context.places is None else mean

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.small_groups import midpoints, select_in_groups

        if self.context.types[0].digits and rows.values.dtype.kind == "f":
            return None
        found = select_in_groups(rows, starts, MIDDLE)
        means = midpoints(*found) if found else None
        return None if means is None else Answers(means)

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.group_answers import answer_medians

        return None if self.context.types[0].digits and not states.integers else answer_medians(states, groups)
