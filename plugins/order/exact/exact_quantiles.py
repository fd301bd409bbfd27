"""The methods of QUANTILE and MEDIAN that run munro_paterson.py: how they trade memory for passes, and their help."""

import math
from typing import NamedTuple

from sql_stream.plugin import Plan, Refusal
from sql_stream_plugins.order.functions.quantile import FIXED_Q, Median, Quantile, Selection
from sql_stream_plugins.order.ranks import BYTES_PER_ENTRY
from sql_stream_plugins.order.summary import OVERHEAD_BYTES

# More memory than this is taken only to meet a limit on passes, or for a long list of q.
_USUAL_MEMORY = 32 << 20
_USUAL_ROWS = 200_000_000
_USUAL_BATCH = 1 << 16
_LEAST_RESOLUTION = 256
_ALLOW_ERROR = "give an eps and name no method"


class _Layout(NamedTuple):
    """One way to spend some memory, and the passes that it should take."""

    sample_size: int
    run_length: int
    capacity: int
    resolution: int
    bytes: int
    passes: int


class _ByMunroPaterson(Selection):
    priority = 50
    exact = True
    deterministic = True

    def plan(self) -> Plan:
        # Every QUANTILE imports this module, so the algorithm is loaded only once this method is chosen.
        from sql_stream_plugins.order.exact.munro_paterson import MunroPaterson

        context = self.context
        if not context.allows(2):
            raise Refusal(
                "an exact answer in small memory takes at least 2 passes", hint=f"for one pass, {_ALLOW_ERROR}"
            )
        layout = self._choose_layout()
        if not context.allows(layout.passes) and context.estimated_rows is not None:
            raise Refusal(
                f"it needs {layout.passes} passes in this much memory, and the limit is {context.passes}",
                hint=f"raise --memory or --passes; or {_ALLOW_ERROR}",
            )
        shape = ("sample_size", "run_length", "capacity", "resolution")
        return Plan(
            MunroPaterson,
            {"q": self.shares} | {name: getattr(layout, name) for name in shape},
            bytes=layout.bytes,
            guarantee="exact",
            passes=min(layout.passes, context.passes or layout.passes),
            columns=self.columns,
        )

    def _choose_layout(self) -> _Layout:
        """The usual layout, or if that takes too many passes the first larger one that does not, or the largest."""
        scale = 1
        while True:
            memory = min(self.context.memory, _USUAL_MEMORY * scale)
            layout = self._make_layout(memory, scale)
            if self.context.allows(layout.passes) or (memory == self.context.memory and scale >= 1024):
                return layout
            scale *= 2

    def _make_layout(self, memory: int, scale: int) -> _Layout:
        from sql_stream_plugins.order.exact.buckets import Buckets
        from sql_stream_plugins.order.exact.filter_pairs import Filters
        from sql_stream_plugins.order.exact.munro_paterson import LEVELS

        wanted, grouped = len(self.shares or [0.5]), self.context.grouped
        rows = _USUAL_ROWS if self.context.estimated_rows is None else self.context.estimated_rows
        # Below this size a pass might not halve the weight between the filters.
        least_size = 4 * (LEVELS + 1) * wanted
        # Samples that grow as a square root balance the first pass's memory against the second's.
        usual_size = math.sqrt(wanted) * (1024 if grouped else max(4096, math.sqrt(rows / 2)))
        size = max(least_size, min(int(usual_size * scale), memory // (2 * LEVELS * BYTES_PER_ENTRY)))
        reserved = LEVELS * (size + 3) * BYTES_PER_ENTRY + 2 * wanted * Filters.BYTES_EACH + OVERHEAD_BYTES
        row_bytes = 16 if self.context.weighted else 8
        capacity = max(8 * size, min(memory - reserved, 256 * size * row_bytes * (16 if grouped else 1)) // row_bytes)
        run_length = min(capacity, 8 * size if grouped else 1 << 17)
        # The second pass keeps the rows in up to two gaps for each q. Those of the buckets may fill a quarter of it.
        resolution = max(_LEAST_RESOLUTION, math.ceil(8 * wanted * rows / capacity))
        passes, candidates = 1, float(rows)
        while passes < 2 or candidates > capacity:
            thinnings = 2 + math.log2(max(1, candidates / max(run_length, _USUAL_BATCH)))
            passes, candidates = passes + 1, candidates * min(1 if passes == 1 else 0.5, wanted * thinnings / size)
        # Buckets are used only if the second pass has room to spare, so that they never cost a pass.
        has_room = passes == 2 and candidates <= 3 / 8 * capacity and 2 * resolution <= size
        has_room &= Buckets.bytes_for(resolution) <= (capacity - 2 * run_length) * row_bytes
        return _Layout(
            size, run_length, capacity, resolution if has_room else 0, reserved + capacity * row_bytes, passes
        )


class QuantileMunroPaterson(_ByMunroPaterson, Quantile):
    """The exact quantile of any number of rows in flat memory, by Munro and Paterson's algorithm (1980).

    It is the smallest value whose cumulative weight reaches q·m, where m is the total weight and q is read as an exact
    decimal. A list of q gives rows `q value lower upper`. Numbers, dates and times are ordered, 64-bit integers and
    decimals of up to 18 digits stay exact, infinities are values and NaN is skipped. Times are kept to the
    microsecond, so finer digits are dropped.

    pick='linear' interpolates between the two rows around the place q·(m − 1), as SQL's PERCENTILE_CONT does, and needs
    whole weights. Every method of QUANTILE takes it.

    Weights with up to 9 decimal places add as decimals, so 0.1 and 0.2 tie with 0.3, and 1e12 + 0.5 outweighs 1e12. If
    their sums have too many digits to decide a near tie, the answer has bounds and is not marked exact. Sums of other
    weights, such as thirds, count as equal if they differ by no more than rounding can explain: 1 part in 10^16 for
    each row, up to 1 in 10^12.

    A few billion rows take two passes, in at most 32 MB a thread. One pass is enough for up to 131,072 rows, and often
    for far more if they have no trend. Less --memory costs more passes, and a limit on --passes more memory. If the
    passes end early the answer has true bounds and is not marked exact. With an eps, or where only one pass is
    possible, kll is used instead, or kll_ddsketch for tails. Under deletions uddsketch is used.
    """

    example = "SELECT QUANTILE(item, q=[0.25, 0.5, 0.75]) FROM RANGE(1000000)"
    parameters = (FIXED_Q,)


class MedianMunroPaterson(_ByMunroPaterson, Median):
    """The exact median of any number of rows in flat memory, by Munro and Paterson's algorithm (1980).

    Where the weight divides evenly between two values, as with an even count, it is their mean. (Opposite infinities
    have no mean, and give the lower.) Passes and memory are those of QUANTILE: usually two, in at most 32 MB a thread.
    With an eps, in a one-pass query or under deletions, another method is chosen, as for QUANTILE. Times are kept to
    the microsecond.
    """

    example = "SELECT MEDIAN(item) FROM RANGE(1000000)"
