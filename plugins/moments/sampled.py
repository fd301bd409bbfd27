"""What the methods that average samples share: their size depends on the number of distinct items, the universe."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

from sql_stream.plugin import (
    Batch,
    DataError,
    ExactCounts,
    LimitError,
    Number,
    Parameter,
    Plan,
    Refusal,
    State,
    largest_where,
)
from sql_stream_plugins.moments.moment_method import MOMENT_PARAMETERS, Estimate, Moment
from sql_stream_plugins.shared.support import Support

UNIVERSE = Number(
    "universe",
    "the most distinct items that there can be; without it, a first pass finds out",
    None,
    whole=True,
    at_least=1,
    at_most=10**18,
)
# Counts the universe to within a fifth or so.
_SUPPORT_WIDTH = 256
SUPPORT_BYTES = Support.bytes_for(_SUPPORT_WIDTH)
# The share of delta that goes to each bound from the first pass.
SURVEY_SHARE = 0.05


class Sampler(State):
    """A state sized for a universe. It counts the items too, so that a universe given too small cannot pass unseen."""

    def __init__(self, seed: int) -> None:
        self.support = Support(_SUPPORT_WIDTH, seed)

    @abstractmethod
    def estimate(self) -> Estimate | None: ...

    def check_universe(self, universe: int) -> None:
        count, lower, _ = self.support.estimate(1e-9)
        if lower > universe:
            message = f"there are about {round(count):,} distinct items, more than universe={universe}"
            raise DataError(message, hint="raise it, or leave it out")


class Survey(Sampler):
    """The first pass, when the universe is not given."""

    # With deletions, exact counts must hold every item that is ever present, and the survey does not know how many.
    signed: ClassVar[bool] = False

    def __init__(self, k: float, error: float, delta: float, seed: int, memory: int, may_count: bool) -> None:
        """With `may_count`, exact counts take the sampler's place if they are smaller."""
        super().__init__(seed)
        self.k, self.error, self.delta, self.seed, self.memory = k, error, delta, seed, memory
        self.may_count = may_count

    @abstractmethod
    def sampler_plan(self, universe: int) -> Plan: ...

    def update(self, batch: Batch) -> None:
        self.support.update(batch)

    def merge(self, other: Self) -> None:
        self.support.merge(other.support)

    def next_pass(self) -> State | None:
        if not (universe := self._bound_universe()):
            return None
        plan = self.sampler_plan(universe)
        counts = Plan(ExactCounts, bytes=ExactCounts.ITEM_BYTES * universe, guarantee="exact")
        if self.may_count and counts.bytes < plan.bytes and not self.signed:
            plan = counts
        if plan.bytes > self.memory:
            needs = f"a power of {self.k:g} over up to {universe:,} distinct items needs {plan.bytes / 2**20:,.0f} MB"
            share = f"this call's share of --memory is {self.memory / 2**20:,.0f} MB"
            hint = "raise eps or --memory"
            if self.may_count and counts.bytes < plan.bytes:
                hint = f"raise --memory: exact counts need {counts.bytes / 2**20:,.0f} MB, more if many were deleted"
            raise LimitError(f"{needs}, and {share}", hint=hint)
        return plan.state(**plan.shape)

    def next_pass_bytes(self) -> int:
        return min(self.sampler_plan(max(self._bound_universe(), 1)).bytes, self.memory)

    def estimate(self) -> Estimate | None:
        nothing = Estimate(-math.inf, -math.inf, -math.inf, self.support.weights)
        return nothing if self.support.exact_count() == 0 else None

    def _bound_universe(self) -> int:
        return min(math.ceil(self.support.estimate(SURVEY_SHARE * self.delta)[2]), self.support.rows)


class SampledMoment(Moment):
    parameters: ClassVar[tuple[Parameter, ...]] = (*MOMENT_PARAMETERS, UNIVERSE)
    survey: ClassVar[type[Survey]]

    @abstractmethod
    def sampler_plan(self, universe: int) -> Plan: ...

    def plan_sketch(self) -> Plan:
        if universe := self.args["universe"]:
            plan = self.sampler_plan(universe)
            return replace(plan, guarantee=f"{self.promise()} for up to {universe:,} items, {plan.guarantee}")
        if not self.context.allows(2):
            hint = "give universe=, the most distinct items that there can be"
            raise Refusal("its size depends on the number of distinct items, which takes a second pass", hint=hint)
        shape: dict[str, Any] = {"k": self.power, "error": self.error, "delta": self.args["delta"]}
        shape |= {"seed": self.context.seed, "memory": self.context.memory, "may_count": not self.context.by_name}
        guarantee = f"{self.promise()}; the first pass finds how many samples that takes"
        # What even one item would take, so that a hopeless eps is refused before any reading.
        least = self.sampler_plan(1).bytes
        return Plan(self.survey, shape, bytes=least, guarantee=guarantee, grows=True, passes=2, single_copy=True)

    def estimate(self, state: Sampler) -> Estimate | None:
        if self.args["universe"]:
            state.check_universe(self.args["universe"])
        return state.estimate()


def samples_for(spread: float, error: float, delta: float) -> int:
    """How many samples, each between 0 and `spread` times their mean, average to within 1 ± error of it (Chernoff)."""
    return math.ceil(spread * math.log(2 / delta) / _chernoff_exponent(error))


def error_of(samples: int, spread: float, delta: float) -> float:
    """The inverse of `samples_for`."""
    needed = spread * math.log(2 / delta) / samples
    return largest_where(lambda error: _chernoff_exponent(error) <= needed, 0, 1)


def _chernoff_exponent(error: float) -> float:
    # The series is for small errors, where the difference would cancel.
    return (1 + error) * math.log1p(error) - error if error > 1e-4 else error**2 / 2 - error**3 / 6
