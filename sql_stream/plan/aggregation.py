"""What an aggregate query computes from each row. It holds no data, and travels to a cluster's workers."""

from dataclasses import field
from typing import Any

from sql_stream.expressions import Expr, WhereFilter
from sql_stream.plugin import State, Takes
from sql_stream.plugin.method import ExactStart
from sql_stream.schema import Type
from sql_stream.sketch_registry import Plugin
from sql_stream.value_class import value_class


@value_class
class BoundInput:
    name: str
    takes: Takes
    expressions: tuple[Expr, ...]
    # Its ids are another set than the other input's, even where they are spelled alike.
    other_side: bool = False
    # As in `Context`.
    places: int | None = None


@value_class
class SketchSlot:
    """A state that is kept for each group. Calls whose slots are equal share it."""

    state: type[State]
    shape: dict[str, Any]
    inputs: tuple[BoundInput, ...]
    filter: Expr | None
    multipass: bool
    plugin: Plugin = field(compare=False)
    merges: bool = field(compare=False)
    # The most that one state holds, or None if it grows with the data.
    ceiling: int | None = field(compare=False)
    exact_start: ExactStart | None = None

    def expressions(self) -> list[Expr]:
        return [expression for bound in self.inputs for expression in bound.expressions]

    def __hash__(self) -> int:
        return hash((self.state, self.inputs, self.filter))

    def new_state(self) -> State:
        if self.exact_start is None:
            return self.state(**self.shape)
        from sql_stream.plugin.counts_first import CountsFirst

        return CountsFirst(self.state, self.shape, self.exact_start)

    @property
    def may_hold_groups_together(self) -> bool:
        return self.merges and "for_groups" in vars(self.state) and not self.exact_start


@value_class
class ExactSlot:
    """An exact aggregate, by its key in `exact_aggregates.AGGREGATES`."""

    function: str
    inputs: tuple[Expr, ...]
    filter: Expr | None
    # Of the last input. A slot that is filled from saved sketches has no expression to tell it.
    type: Type | None = None

    def expressions(self) -> list[Expr]:
        return list(self.inputs)


Slot = SketchSlot | ExactSlot


@value_class
class Window:
    """A group key that is the start of a stretch of event time. Lengths are in microseconds."""

    key: int
    time: Expr
    size: int
    slide: int
    # A time at which one of the windows starts, counted from 1970.
    origin: int = 0


@value_class
class Subtotals:
    """ROLLUP, CUBE or GROUPING SETS."""

    # Each set holds the places of its keys.
    sets: tuple[frozenset[int], ...]
    # The limit on the groups of all the sets together.
    memory: int


@value_class
class Aggregation:
    slots: tuple[Slot, ...]
    keys: tuple[Expr, ...] = ()
    where: Expr | None = None
    weight: Expr | None = None
    deletions: bool = False
    window: Window | None = None
    seed: int = 0
    # Whether a row with an unusable value is dropped and counted.
    skips_errors: bool = False
    # Set when the states will be saved: a number of the file's own, which keeps its random draws apart from others'.
    salt: int | None = None
    subtotals: Subtotals | None = None
    # SELECT DISTINCT, UNION or the like, if the groups are there to drop its repeated rows.
    distinct_for: str | None = None

    @property
    def row_filter(self) -> WhereFilter | None:
        return WhereFilter(self.where) if self.where else None

    def list_expressions(self) -> list[Expr]:
        of_slots = (each for slot in self.slots for each in (*slot.expressions(), slot.filter))
        return [each for each in (*self.keys, self.where, self.weight, *of_slots) if each]

    def needed_slots(self, active: list[int]) -> list[int]:
        """The slots whose inputs a pass computes. A bad value must drop the same rows in every pass."""
        return list(range(len(self.slots))) if self.skips_errors else active

    def columns(self, active: list[int]) -> list[str]:
        """The columns that a pass reads."""
        return sorted(self.columns_after_where(active).union(self.where.columns() if self.where else ()))

    def columns_after_where(self, active: list[int]) -> set[str]:
        expressions = [*self.keys, self.weight]
        for index in self.needed_slots(active):
            expressions += [*self.slots[index].expressions(), self.slots[index].filter]
        return {name for expression in expressions if expression for name in expression.columns()}
