"""What the methods of MOMENT and NORM have in common. A method estimates the moment, and a norm is its root."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import (
    HASH,
    Answer,
    Answers,
    Batch,
    Counters,
    ExactCounts,
    FixedPoint,
    Integers,
    KeyIndex,
    LimitError,
    Method,
    Number,
    Parameter,
    Plan,
    Rewrite,
    State,
    as_weight,
    combine_hashes,
    eps,
)
from sql_stream_plugins.moments.exact_moment import (
    FLOAT_ERROR,
    count_each_size,
    float_value,
    log_moment,
    rational_value,
)

MOMENT_PARAMETERS = (Number("k", "the power; 0 counts distinct items", 2, at_least=0, at_most=1000), eps())
NORM_PARAMETERS = (Number("p", "the power; 0 counts distinct items", 2, at_least=0, at_most=1000), eps())


@dataclass(frozen=True)
class Estimate:
    """The logarithms of a moment and its bounds. A moment may be past the range of a float when its norm is not."""

    value: float
    lower: float
    upper: float
    # The converter that rounded the weights, if the bounds must still allow for that.
    weights: FixedPoint | None = None

    @classmethod
    def from_relative_error(cls, value: float, error: float, weights: FixedPoint | None = None) -> "Estimate":
        """For a value that is within a factor 1 ± error of the truth."""
        return cls(value, value - math.log1p(error), value - math.log1p(-error), weights)

    def allow_for_rounding(self, power: float, deletions: bool) -> "Estimate":
        """Bounds on the moment of the weights as they were given.

        Rounding moved the frequencies by at most `slack` in all. From the first power on, that moves the norm by no
        more (Minkowski's inequality). Below it x^k is subadditive, so each half unit moves the moment by its own power
        at most. Without deletions no frequency moved by more than half of itself either, as no weight rounds to 0.
        """
        if not (self.weights and self.weights.rounded):
            return self
        root, count = max(power, 1), self.weights.rounded
        shift = math.log(self.weights.slack if power >= 1 else count * (self.weights.slack / count) ** power)
        lower, upper = self.lower / root, root * float(np.logaddexp(self.upper / root, shift))
        lower = root * (lower + math.log(-math.expm1(shift - lower))) if lower > shift else -math.inf
        if not deletions:
            lower, upper = (
                max(lower, self.lower + power * math.log(0.5)),
                min(upper, self.upper + power * math.log(1.5)),
            )
        return Estimate(self.value, lower, upper, self.weights)


class Total(State):
    """Without deletions, the first moment is the total weight."""

    saved = ("weights",)

    def __init__(self) -> None:
        self.weights = FixedPoint()

    def update(self, batch: Batch) -> None:
        self.weights.units(batch)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)

    def answer(self) -> Answer:
        total, slack = as_weight(self.weights.mass), self.weights.slack
        return Answer(total, total - slack, total + slack, note=self.weights.note) if slack else Answer.exactly(total)


class Moment(Method):
    summary = "The sum over all items of |frequency|^k"
    purpose = (
        "Use it to measure how skewed a column is. An item's frequency is how often it occurs, so with `k=2` the "
        "answer is the number of rows that a join of the column to itself would have."
    )
    inputs = HASH
    parameters: ClassVar[tuple[Parameter, ...]] = MOMENT_PARAMETERS
    weights = True
    lower_bound = (
        "finding a moment exactly, or with no chance of failure, takes memory in proportion to the number of items "
        "(Alon, Matias and Szegedy, 1996); only the first moment without deletions is exact, and it equals COUNT(x)"
    )

    @abstractmethod
    def check_power(self) -> None:
        """Refuse a power that the method cannot serve."""

    @abstractmethod
    def plan_sketch(self) -> Plan: ...

    @abstractmethod
    def estimate(self, state: Any) -> Estimate | None:
        """None if the state is still waiting for the pass that estimates."""

    @property
    def power_name(self) -> str:
        return self.parameters[0].name

    @property
    def power(self) -> float:
        return float(self.args[self.power_name])

    @property
    def root(self) -> float:
        return self.power if self.power_name == "p" else 1

    @property
    def tolerance(self) -> tuple[float, float]:
        """The logarithms of the least and greatest factors by which the moment may be off."""
        return self.root * math.log1p(-self.args["eps"]), self.root * math.log1p(self.args["eps"])

    @property
    def error(self) -> float:
        """The relative error in the moment that keeps the answer within eps."""
        below, above = self.tolerance
        return min(-math.expm1(below), math.expm1(min(above, math.log(1.9))))

    def promise(self) -> str:
        return f"within ±{100 * self.args['eps']:.10g}% with probability {1 - self.args['delta']:.15g}"

    def plan(self) -> Plan | Rewrite:
        if self.power == 0:
            return Rewrite("distinct", {"eps": self.args["eps"], "delta": self.args["delta"]})
        self.check_power()
        if self._is_total_weight:
            return Plan(Total, bytes=256, guarantee="exact: without deletions it is the total weight", exact=True)
        return self.count_first(self.plan_sketch())

    def answer(self, state: State) -> Answer:
        if isinstance(state, Total):
            return state.answer()
        estimate = self.estimate(state)
        if estimate is None:
            return Answer(None, note="the pass that estimates it was not made")
        return self._answer_from(estimate, 1 - self.args["delta"])

    def answer_counts(self, counts: ExactCounts) -> Answer:
        sizes, repeats = count_each_size(counts)
        if counts.weights.rounded:
            moment, error = log_moment(sizes, repeats, self.power), FLOAT_ERROR * max(self.power, 1)
            return self._answer_from(Estimate.from_relative_error(moment, error, counts.weights), 1.0)
        if (value := rational_value(sizes, repeats, self.power, self.root)) is not None:
            return Answer.exactly(value)
        if (value := float_value(sizes, repeats, self.power, self.root)) is None:
            value = self._exponentiate(log_moment(sizes, repeats, self.power))
        # No float is an irrational number, so true bounds must lie either side of it.
        error = FLOAT_ERROR * max(self.power / self.root, 1)
        return Answer(value, value * (1 - error), value * (1 + error), exact=True)

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        """Groups too small to have been sketched are counted, unless a sketch was asked for by name."""
        if self.context.by_name and not self._is_total_weight:
            return None
        groups = np.repeat(np.arange(len(starts) - 1, dtype=np.uint64), np.diff(starts))
        places, firsts = KeyIndex(len(rows)).add(combine_hashes(rows.hashes, groups))
        weights, frequencies = FixedPoint(), Counters(len(firsts))
        frequencies.add(places, weights.units(rows))
        sizes = np.abs(frequencies.floats())
        with np.errstate(over="ignore"):
            powers = sizes**self.power
            moments = np.bincount(groups[firsts].view(np.int64), powers)
            values = moments ** (1 / self.root)
            # A root in floats can just miss a whole number.
            values = np.where(np.rint(values) ** self.root == moments, np.rint(values), values)
        beyond_floats = values.max(initial=0) >= 2**53 or sizes[powers < 1e-300].any()
        if weights.rounded or beyond_floats:
            return None
        return Answers(values.astype(np.int64) if (values % 1 == 0).all() else values)

    @property
    def _is_total_weight(self) -> bool:
        return self.power == 1 and not self.context.deletions

    def _answer_from(self, estimate: Estimate, confidence: float) -> Answer:
        estimate = estimate.allow_for_rounding(self.power, self.context.deletions)
        value, lower, upper = map(self._exponentiate, (estimate.value, estimate.lower, estimate.upper))
        return Answer(value, lower, upper, confidence, note=estimate.weights.note if estimate.weights else None)

    def _exponentiate(self, logarithm: float) -> int | float:
        try:
            # Keep 13 digits, because the rest is rounding error from the logarithm.
            number = float(f"{math.exp(logarithm / self.root):.13g}")
        except OverflowError:
            hint = "NORM is its root" if self.root == 1 else "MOMENT is its power"
            raise LimitError("the answer is past the largest number, 1.8e308", hint=hint) from None
        return int(number) if number.is_integer() and number < 1e13 else number


class Norm(Moment):
    """Put it first among a class's bases to turn a method of MOMENT into one of NORM."""

    summary = "The p-th root of the sum over all items of |frequency|^p"
    purpose = (
        "Use it to measure how much two periods differ: weigh one period's rows by 1 and the other's by -1, under "
        "`WITH DELETIONS`. The norm is then the distance between their counts."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = NORM_PARAMETERS
