"""The two kinds of state that the functions can read."""

from abc import abstractmethod
from collections.abc import Sequence

from sql_stream.plugin import State
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import Bracket, Position
from sql_stream_plugins.order.ranks import Ranks

# An allowance for a state's scalars and the headers of its arrays.
OVERHEAD_BYTES = 2048


class Selector(State):
    """A state that answers QUANTILE and MEDIAN."""

    # The chance that a bracket which is not certain misses.
    delta = 0.0

    def __init__(self) -> None:
        self.extent = Extent()

    @abstractmethod
    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        """Brackets that hold together. The state has seen at least one row."""

    def caution(self) -> str | None:
        """What the user should know about an answer that is not exact."""
        return None


class RankSummary(Selector):
    """A state that can rank any value, and so answers CDF and HISTOGRAM too."""

    @abstractmethod
    def ranks(self) -> Ranks:
        """A table that runs from the least value to the greatest."""

    def slack(self, questions: int) -> float:
        """How far the table's bounds may be off at this many values, except with probability `delta`."""
        return 0

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        ranks, slack = self.ranks(), self.slack(len(positions))
        found = (ranks.bracket(self.extent.rank(each), slack + self.extent.rank_doubt) for each in positions)
        return [bracket._replace(certain=not slack) for bracket in found]
