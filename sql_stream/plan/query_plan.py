"""What the planner hands over."""

from typing import TYPE_CHECKING

from sql_stream.answer_columns import PARTS, BoundedColumn, part_column
from sql_stream.columns import Column, Frame
from sql_stream.expressions import Expr
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.order import Order
from sql_stream.plugin import Method, Plan
from sql_stream.result import OutputColumn
from sql_stream.saved.header import Header
from sql_stream.schema import Type
from sql_stream.sketch_registry import Plugin
from sql_stream.sources.source import Source
from sql_stream.value_class import value_class

if TYPE_CHECKING:
    from sql_stream.plan.estimates_plan import EstimatesPlan
    from sql_stream.plan.final_steps import FinalSteps


@value_class
class Sketch:
    """The method chosen for a call."""

    plugin: Plugin
    method: Method
    plan: Plan
    why: str


@value_class
class Call:
    """An aggregate in a query. It is exact if it has no `sketch`."""

    function: str
    text: str
    slot: int
    type: Type
    sketch: Sketch | None = None


def key_column(key: int) -> str:
    return f"key {key}"


def call_column(call: int) -> str:
    return f"call {call}"


@value_class
class Finishing:
    """From groups to the answer. Its expressions name columns by `key_column` and `call_column`."""

    calls: list[Call]
    # For each column of the answer, an expression, or the call whose cells it shows.
    outputs: list[Expr | int]
    having: Expr | None
    # The query's own order, and then the keys'.
    order: Order
    # Whether the query has ORDER BY or LIMIT, which a live query applies to each window by itself.
    by_window: bool = False
    # None unless the query computes with estimates, or decides by them.
    estimates: "EstimatesPlan | None" = None
    # None unless the query has window functions, QUALIFY or UNNEST.
    steps: "FinalSteps | None" = None


@value_class
class SavedPart:
    path: str
    header: Header
    # For each of the plan's slots, its place in this file.
    slots: list[int]


@value_class
class SavedSketches:
    """The files of a query on saved sketches. Its WHERE and keys name their keys by `key_column`."""

    parts: list[SavedPart]
    key_types: list[Type]

    @property
    def name(self) -> str:
        return self.parts[0].path + (f" and {len(self.parts) - 1} more" if len(self.parts) > 1 else "")


@value_class
class Last:
    """The most recent stretch of time, which is kept as panes. Lengths are in microseconds."""

    length: int
    # Each row's time, or None for its time of arrival.
    time: Expr | None = None
    # The same, but NULL in the rows that WHERE leaves out for their time alone. None if it has no such condition.
    clock: Expr | None = None

    @property
    def pane(self) -> int:
        return max(self.length // 60, 1)

    @property
    def most_panes(self) -> int:
        return -(-self.length // self.pane) + 1


@value_class
class AggregatePlan:
    columns: list[OutputColumn]
    source: Source | SavedSketches
    aggregation: Aggregation
    finishing: Finishing
    # The passes expected, and the most allowed.
    passes: int = 1
    pass_limit: int | None = None
    # Whether each thread has states of its own; if not, they take turns in order on one.
    state_per_thread: bool = True
    live: bool = False
    emit_rows: int | None = None
    emit_seconds: float | None = None
    last: Last | None = None


@value_class
class RowPlan:
    columns: list[OutputColumn]
    # The answer's columns, then any that only the order needs, then the parts of the answer's intervals.
    source: Source
    order: Order
    live: bool = False

    def pick_answer(self, frame: Frame) -> list[Column]:
        """The answer's columns, from some rows of the source."""
        return [
            BoundedColumn(values, Frame({part: frame[part_column(name, part)] for part in PARTS}, frame.height))
            if column.estimated
            else values
            for column, (name, values) in zip(self.columns, frame.columns.items(), strict=False)
        ]
