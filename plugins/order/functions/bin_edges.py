"""Where HISTOGRAM's bins meet."""

from datetime import datetime
from typing import NamedTuple

from sql_stream.plugin import Context
from sql_stream_plugins.order.positions import DAY, LARGEST_COUNTABLE, Value


class Binning(NamedTuple):
    """How a call asked for its bins."""

    bins: int
    is_log: bool
    is_round: bool
    context: Context

    def find_edges(
        self, least: Value, greatest: Value, finite: tuple[Value, Value] | None, positive: Value
    ) -> list[Value]:
        """All edges, ascending. `finite` is the range of the finite values, and infinities join the outer bins.

        `positive` is the least value above zero, or 0 if there is none.
        """
        edges = self._divide(*finite, positive) if finite and finite[0] < finite[1] else []
        low, high = min([least, *edges[:1]]), max([greatest, *edges[-1:]])
        return [low, *sorted({cut for cut in edges[1:-1] if least < cut <= greatest and cut < high}), high]

    def _divide(self, first: Value, last: Value, positive: Value) -> list[Value]:
        if self.is_log and first <= 0 < positive <= last and self.bins > 1:
            rest = (
                self._replace(bins=self.bins - 1)._divide(positive, last, positive) if positive < last else [last] * 2
            )
            return [first, *rest]
        edges: list[Value] = []
        if self.is_log or self.is_round:
            from sql_stream_plugins.order.functions import round_edges

            if self.context.types[0].temporal:
                edges = round_edges.find_round_times(int(first), int(last), self.bins, _holds_dates(self.context))
            elif self.is_log and first > 0:
                find = round_edges.find_round_log_edges if self.is_round else round_edges.find_log_edges
                edges = find(first, last, self.bins)
            elif self.is_round:
                edges = round_edges.find_round_numbers(first, last, self.bins)
        return edges or [first, *_cut_evenly(first, last, self.bins, self.context), last]


def _holds_dates(context: Context) -> bool:
    return not isinstance(context.as_input(0), datetime)


def _cut_evenly(first: Value, last: Value, bins: int, context: Context) -> list[Value]:
    """The cuts that divide a finite range into equal parts, ascending. Each is found exactly, and rounded once."""
    (low, low_scale), (high, high_scale) = first.as_integer_ratio(), last.as_integer_ratio()
    low, high, scale = low * high_scale, high * low_scale, low_scale * high_scale * bins
    scaled = [low * bins + (high - low) * step for step in range(1, bins)]
    if context.types[0].temporal:
        unit = DAY if _holds_dates(context) else 1
        return sorted({-(-cut // (scale * unit)) * unit for cut in scaled})
    if isinstance(first, float):
        return sorted({cut / scale for cut in scaled})
    too_long_for_floats = max(-first, last) > LARGEST_COUNTABLE
    return sorted({-(-cut // scale) if too_long_for_floats or not cut % scale else cut / scale for cut in scaled})
