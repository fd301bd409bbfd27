"""A query's WHERE, in the forms that let a source read less."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sql_stream.columns import Column, Frame, Mask
from sql_stream.plugin import Condition


class ValueRanges(NamedTuple):
    """What is known of one column in each of some stretches of rows, such as row groups or pages."""

    # In the dtype of the column. No value lies below or above them, NaN aside; NULL says that the bound is unknown.
    minimum: Column
    maximum: Column
    may_have_nulls: Mask
    may_have_values: Mask


class RowFilter(ABC):
    """It is sent to a cluster's workers, so it must be picklable."""

    # The columns that `select` reads.
    columns: frozenset[str]
    # Those whose ranges `may_match` can use.
    range_columns: frozenset[str]

    @abstractmethod
    def select(self, frame: Frame) -> Mask | None:
        """The rows that are wanted. None if a value is bad: hand over the whole batch, and the engine reports it."""

    @abstractmethod
    def may_match(self, ranges: Mapping[str, ValueRanges], count: int) -> Mask:
        """Which of `count` stretches may hold a wanted row. A column missing from `ranges` may hold anything."""

    @abstractmethod
    def may_match_values(self, frame: Frame) -> Mask:
        """Which rows may be wanted, going only by the columns that the frame has."""

    @abstractmethod
    def without(self, columns: Collection[str]) -> "RowFilter | None":
        """A looser filter that needs none of these columns, if there is one."""

    @abstractmethod
    def conditions(self) -> list[Condition]:
        """Some simple conditions that every wanted row meets."""
