"""What an aggregate query does with its groups between HAVING and ORDER BY."""

from sql_stream.doubt import Decision
from sql_stream.expressions import Expr
from sql_stream.plan.order import Order
from sql_stream.plan.window_plan import Windows
from sql_stream.value_class import value_class


@value_class
class FinalSteps:
    # The order of the keys. Window functions meet the groups in it, so that ties fall alike in every run.
    by_key: Order
    windows: Windows
    qualify: Expr | None
    # QUALIFY with its estimates traced, if it looks at any.
    qualify_in_doubt: tuple[Expr, Decision] | None

    def expressions(self) -> list[Expr]:
        return [*self.windows.inputs.values(), *filter(None, [self.qualify])]

    @property
    def makes_estimates(self) -> bool:
        return any(function.estimated for function in self.windows.functions)

    @property
    def decisions(self) -> tuple[Decision, ...]:
        return (self.qualify_in_doubt[1],) if self.qualify_in_doubt else ()

    def describe(self) -> list[str]:
        """The steps for EXPLAIN, the last one first."""
        return ["QUALIFY"] * bool(self.qualify) + list(filter(None, [self.windows.describe()]))
