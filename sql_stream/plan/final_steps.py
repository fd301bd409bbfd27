"""What an aggregate query does with its groups between HAVING and ORDER BY."""

from sql_stream.doubt import Decision
from sql_stream.expressions import Expr
from sql_stream.plan.order import Order
from sql_stream.plan.unnest_plan import Unnesting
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
    unnestings: tuple[Unnesting, ...]

    def expressions(self) -> list[Expr]:
        lists = (each for unnesting in self.unnestings for each in unnesting.inputs.values())
        return [*self.windows.inputs.values(), *filter(None, [self.qualify]), *lists]

    @property
    def makes_estimates(self) -> bool:
        unnests_answer = any(unnesting.answers or unnesting.estimated for unnesting in self.unnestings)
        return unnests_answer or any(function.estimated for function in self.windows.functions)

    @property
    def decisions(self) -> tuple[Decision, ...]:
        choices = (answer.choice for unnesting in self.unnestings for answer in unnesting.answers)
        return tuple(filter(None, [self.qualify_in_doubt and self.qualify_in_doubt[1], *choices]))

    def describe(self) -> list[str]:
        """The steps for EXPLAIN, the last one first."""
        unnested = [unnesting.describe() for unnesting in reversed(self.unnestings)]
        return list(filter(None, [*unnested, "QUALIFY" if self.qualify else "", self.windows.describe()]))
