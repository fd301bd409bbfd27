"""What an aggregate query needs in order to bound its answers, where it computes with estimates."""

from sql_stream.doubt import Decision
from sql_stream.expressions import Expr
from sql_stream.plan.order import Order
from sql_stream.value_class import value_class


@value_class
class Companions:
    """The further calls that bound a call over estimates, by their places among the query's calls."""

    # Sums over the rows: of their risks, and of those that are not settled.
    risk: int
    unsettled: int
    # The calls that give the least and the most that it could be.
    ends: tuple[int, int] | None = None
    # The number of rows that make those two unusable, if any row can.
    unbounded: int | None = None


@value_class
class EstimatesPlan:
    companions: dict[int, Companions]
    # The decisions that chose the rows, or placed them in groups.
    on_rows: tuple[Decision, ...]
    # By the column of each key that is an estimate.
    on_keys: dict[str, Decision]
    weighted: bool
    # HAVING, and the order under a LIMIT, if they look at estimates.
    having: tuple[Expr, Decision] | None
    order: tuple[Order, Decision] | None
    # The decisions of the steps between those two.
    on_steps: tuple[Decision, ...] = ()

    @property
    def on_groups(self) -> list[Decision]:
        having, order = ([clause[1]] if clause else [] for clause in (self.having, self.order))
        return [*having, *self.on_steps, *order]

    @property
    def before_windows(self) -> list[Decision]:
        """Those that chose the groups on which window functions work."""
        return [*self.on_rows, *([self.having[1]] if self.having else [])]

    def pass_on_decisions(self, grouped: bool) -> tuple[Decision, ...]:
        """Those that an outer query inherits. Without GROUP BY there is one row, whichever rows went into it."""
        return (*(decision.uncountable() for decision in self.on_rows if grouped), *self.on_groups)
