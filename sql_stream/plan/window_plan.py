"""Window functions, as the executor computes them. Their expressions name the columns of `Windows.inputs`."""

from collections.abc import Callable

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.columns import Frame
from sql_stream.expressions import Expr
from sql_stream.plan.order import SortKey
from sql_stream.schema import Type
from sql_stream.value_class import value_class

RANKS = ("row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile")
SHIFTS = ("lag", "lead")
# These give the value of one other row.
PICKS = (*SHIFTS, "first_value", "last_value", "nth_value")
SPREADS = ("var_samp", "var_pop", "stddev_samp", "stddev_pop")
# These work on any frame. Every other aggregate needs the whole partition.
FRAME_AGGREGATES = ("count", "sum", "avg", "min", "max", *SPREADS)
# The column in which an aggregate of whole partitions is given each row's partition, and the one that it answers in.
PARTITION, ANSWER = "partition", "answer"


@value_class
class Sorting:
    """Functions whose sortings are equal share one sort."""

    partition_by: tuple[Expr, ...]
    order_by: tuple[SortKey, ...]


@value_class
class RangeEnd:
    """An end such as RANGE 5 PRECEDING: a row's key, and the key at which its frame ends, in one type."""

    key: Expr
    reach: Expr


@value_class
class FramePlan:
    """An end is None if it is unbounded. A number counts rows, or else groups of peers, and is negative before."""

    counts_rows: bool
    start: int | RangeEnd | None
    end: int | RangeEnd | None

    @property
    def is_whole(self) -> bool:
        return self.start is None and self.end is None

    @property
    def range_ends(self) -> list[RangeEnd]:
        return [end for end in (self.start, self.end) if isinstance(end, RangeEnd)]


@value_class
class WindowFunction:
    column: str
    text: str
    name: str
    type: Type
    sorting: Sorting
    frame: FramePlan
    # The value, and for LAG and LEAD the default after it.
    arguments: tuple[Expr, ...] = ()
    # NTILE's buckets, NTH_VALUE's place, or how far LAG and LEAD look.
    amount: int = 1
    filter: Expr | None = None
    ignore_nulls: bool = False
    # For an aggregate of whole partitions. It gives a row for each partition, and adds to a list of notes.
    aggregate: Callable[[Frame, list[str]], Frame] | None = None
    # Whether its values may rest on estimates, and so come with the parts of their intervals.
    estimated: bool = False

    @property
    def follows_order(self) -> bool:
        return self.name in RANKS or self.name in PICKS or not self.frame.is_whole

    def list_operands(self) -> list[Expr]:
        keys = [key.expression for key in self.sorting.order_by if self.follows_order]
        return [*self.arguments, *filter(None, [self.filter]), *self.sorting.partition_by, *keys]

    def list_inputs(self) -> frozenset[str]:
        """The columns that it needs once the rows are sorted. Only its bounds look at the keys again."""
        operands = self.list_operands() if self.estimated else [*self.arguments, *filter(None, [self.filter])]
        parts = (
            part_column(name, part) for each in operands if each.estimated for name in each.columns() for part in PARTS
        )
        return frozenset(parts).union(*(each.columns() for each in operands))


@value_class
class Windows:
    # What the functions need of each row, with the parts of any intervals.
    inputs: dict[str, Expr]
    functions: list[WindowFunction]

    def describe(self) -> str:
        return ", ".join(function.text for function in self.functions)
