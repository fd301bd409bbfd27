"""The two kinds of summary that the functions can read, and the states that are such summaries."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from sql_stream.plugin import State
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import Bracket, Position, Value
from sql_stream_plugins.order.ranks import Ranks

# An allowance for a state's scalars and the headers of its arrays.
OVERHEAD_BYTES = 2048


class Selectable(ABC):
    """A summary that answers QUANTILE and MEDIAN."""

    # The chance that a bracket which is not certain misses.
    delta = 0.0
    extent: Extent

    @abstractmethod
    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        """A bracket for each position. The confidence is for all of them at once. There has been at least one row."""

    def describe_doubt(self) -> str | None:
        """What the user should know about an answer that is not exact."""
        return None


class Rankable(Selectable):
    """A summary that can rank any value, and so answers CDF and HISTOGRAM too."""

    @property
    def inner_ends(self) -> tuple[Value, Value]:
        """An upper bound on the minimum, and a lower bound on the maximum."""
        return self.extent.least, self.extent.greatest

    @abstractmethod
    def ranks(self) -> Ranks:
        """A table that runs from the least value to the greatest."""

    def certain_ranks(self) -> "Rankable | None":
        """A second summary of the same rows, whose certain bounds may be narrower than this one's."""
        return None

    @property
    def total_doubt(self) -> float:
        """How far the total weight may be off, if the weights were rounded as they were read."""
        return 0

    def slack(self, questions: int) -> float:
        """How far the table's bounds may be off at this many values, except with probability `delta`."""
        return 0

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        ranks, slack = self.ranks(), self.slack(len(positions))
        found = (ranks.bracket(self.extent.rank(each), slack + self.extent.rank_doubt) for each in positions)
        return [bracket._replace(certain=not slack) for bracket in found]


class Selector(Selectable, State):
    """A state that answers QUANTILE and MEDIAN."""

    def __init__(self) -> None:
        self.extent = Extent()


class RankSummary(Rankable, Selector):
    """A state that answers all four functions."""
