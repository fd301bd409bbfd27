"""Selection from a shuffled stream: Guha and McGregor, "Stream Order and Order Statistics" (SIAM J. Comput., 2009).

Guarantee: if the rows come in uniformly random order, the rank is within about √(m·ln(1/delta)) of q·m, times a small
constant, with probability 1 - delta. In any other order it promises nothing.

The stream is cut into rounds, each a sample phase and then an estimate phase. The first takes the earliest rows that
lie between the filters as probes. The second counts how many of its rows lie below each probe, and the filters move in
as in a binary search. The paper knows m and takes one probe a round; here each round is twice as long as the last, so
that m is not needed, and takes a few probes, so that the filters close in as fast as the counts allow.

The bound: an estimate phase of n rows is a random sample of the stream, so by the Dvoretzky-Kiefer-Wolfowitz inequality
all its shares are within √(ln(2/d)/2n) of the truth except with probability d. Round j takes d = delta/((j+1)(j+2)).

Layout: the round's `probes`, and `counts` of the rows below and at or below each; the same for the round before.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sql_stream.plugin import Batch, Integers, Numbers, Plan, read_array, require_saved
from sql_stream_plugins.order.functions.quantile import FIXED_Q, RANK_EPS, Median, Quantile, Selection
from sql_stream_plugins.order.pending_rows import read_values
from sql_stream_plugins.order.positions import Bracket, Position, Shares, positions_of
from sql_stream_plugins.order.ranks import BYTES_PER_ENTRY, Ranks
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, Selector

_FIRST_ROUND = 256
_PROBES_PER_POSITION = 32
# Probes at these shares are carried from round to round too, so that a drift in the stream shows.
_LANDMARKS = tuple(step / 16 for step in range(1, 16))


def _sample_length(round_: int) -> int:
    """The first round has no sample phase: its rows are their own probes."""
    return _estimate_length(round_) // 4 if round_ else 0


def _estimate_length(round_: int) -> int:
    return _FIRST_ROUND << round_


def _radius(round_: int, rows: int, delta: float) -> float:
    """How far the shares among some rows of an estimate phase may be from those of the stream."""
    return math.sqrt(math.log(2 * (round_ + 1) * (round_ + 2) / delta) / (2 * rows))


class GuhaMcGregor(Selector):
    saved = ("extent", "round", "seen", "probes", "wanted", "counts", "last_probes", "last_counts", "shuffled")
    saved_like_new = ("round", "seen", "shuffled")

    def __init__(self, q: Shares, eps: float, delta: float) -> None:
        super().__init__()
        self.positions, self.eps, self.delta = positions_of(q), eps, delta
        self.round = 0
        # The rows of this round so far.
        self.seen = 0
        self.probes: Numbers = np.empty(0, np.int64)
        # For each position, its filters and how many more probes to take between them.
        self.wanted: list[tuple[int | float, int | float, int]] = []
        self.counts: Integers = np.zeros((2, 0), np.int64)
        self.last_probes, self.last_counts = self.probes, self.counts
        # False once two rounds have disagreed by more than chance allows.
        self.shuffled = True

    def update(self, batch: Batch) -> None:
        values, _ = self.extent.admit(batch)
        self.probes = self.probes.astype(values.dtype)
        self.last_probes = self.last_probes.astype(values.dtype)
        while len(values):
            if self._estimated == _estimate_length(self.round):
                self._move_filters()
            to_sample = _sample_length(self.round) - self.seen
            length = to_sample if to_sample > 0 else _estimate_length(self.round) - self._estimated
            (self._sample if to_sample > 0 else self._estimate)(values[:length])
            self.seen += min(length, len(values))
            values = values[length:]

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.round < 64, "rounds")
        for probes, counts in (("probes", "counts"), ("last_probes", "last_counts")):
            read_array(saved, counts, np.int64, 2, len(read_values(saved, probes)))

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        ranks, slack = self._best_ranks()
        found = [ranks.bracket(self.extent.rank(position), slack) for position in positions]
        if not self._looks_shuffled():
            return [Bracket(each.value, self.extent.least, self.extent.greatest) for each in found]
        return [each._replace(certain=not slack) for each in found]

    def describe_doubt(self) -> str:
        if not self._looks_shuffled():
            return "the rows are not in random order, so this value may be far off: use method='kll'"
        ranks, slack = self._best_ranks()
        misfits = (np.maximum(ranks.before - r, r - ranks.through).min() for r in map(self.extent.rank, self.positions))
        error = (slack + max(0, *misfits)) / self.extent.total
        short = f"; so few rows give a rank within {error:.2g} of the total, not eps={self.eps:g}"
        return "guha_mcgregor's bounds hold only if the rows are in random order" + (short if error > self.eps else "")

    def _sample(self, rows: Numbers) -> None:
        taken = []
        for index, (lower, upper, wanted) in enumerate(self.wanted):
            if wanted:
                taken.append(rows[(rows > lower) & (rows < upper)][:wanted])
                self.wanted[index] = lower, upper, wanted - len(taken[-1])
        self._start_counting(np.concatenate([self.probes, *taken]))

    def _estimate(self, rows: Numbers) -> None:
        if self.round == 0:
            rows = np.append(self.probes, rows)
            self._start_counting(rows)
        rows = np.sort(rows)
        self.counts = self.counts + np.array([rows.searchsorted(self.probes), rows.searchsorted(self.probes, "right")])

    def _start_counting(self, probes: Numbers) -> None:
        self.probes, self.counts = np.sort(probes), np.zeros((2, len(probes)), np.int64)

    def _move_filters(self) -> None:
        self.shuffled = self._looks_shuffled()
        ranks, slack = self._best_ranks()
        # With twice the slack, the filters still stand clear of the position when the next round counts them anew.
        filters = [ranks.bracket(self.extent.rank(position), 2 * slack) for position in self.positions]
        # A filter at an end of the stream so far is left open, as later rows may pass that end.
        self.wanted = [
            (
                each.lower if each.lower > self.extent.least else -math.inf,
                each.upper if each.upper < self.extent.greatest else math.inf,
                _PROBES_PER_POSITION,
            )
            for each in filters
        ]
        carried = [end for each in filters for end in each[:3]]
        carried += [ranks.bracket(share * ranks.total).value for share in _LANDMARKS]
        self.last_probes, self.last_counts = self.probes, self.counts
        self._start_counting(np.intersect1d(self.probes, np.array(carried, self.probes.dtype)))
        self.round, self.seen = self.round + 1, 0

    @property
    def _estimated(self) -> int:
        """The rows of this round's estimate phase so far."""
        return max(0, self.seen - _sample_length(self.round))

    @property
    def _last_estimated(self) -> int:
        return _estimate_length(self.round - 1) if self.round else 0

    def _ranks(self, probes: Numbers, counts: Integers, rows: int) -> Ranks:
        """The probes' estimated ranks, between the ends of the stream."""
        least, greatest = np.split(self.extent.ends(), 2)
        total = float(self.extent.total)
        before, through = (np.concatenate([[0], part * (total / rows), [total]]) for part in counts)
        return Ranks(np.concatenate([least, probes, greatest]), before, through, total)

    def _best_ranks(self) -> tuple[Ranks, float]:
        """The ranks from the longest estimate phase, and how far they may be off."""
        total, rows = self.extent.total, self._estimated
        if total <= _FIRST_ROUND:
            return Ranks.of_sorted(self.probes), 0
        if rows > self._last_estimated:
            return self._ranks(self.probes, self.counts, rows), _radius(self.round, rows, self.delta) * total
        rows = self._last_estimated
        return self._ranks(self.last_probes, self.last_counts, rows), _radius(self.round - 1, rows, self.delta) * total

    def _looks_shuffled(self) -> bool:
        """Whether every estimate phase has agreed with the one before on the probes that they share."""
        rows, last_rows = self._estimated, self._last_estimated
        if not (self.shuffled and rows and last_rows):
            return self.shuffled
        _, now, then = np.intersect1d(self.probes, self.last_probes, return_indices=True)
        drift = np.abs(self.counts[:, now] / rows - self.last_counts[:, then] / last_rows).max(initial=0)
        return bool(drift <= _radius(self.round, rows, self.delta) + _radius(self.round - 1, last_rows, self.delta))


class _ByGuhaMcGregor(Selection):
    priority = 20
    only_by_name = True
    weights = False
    merges = False
    order_dependent = True

    def plan(self) -> Plan:
        eps, delta = self.args["eps"], self.args["delta"]
        probes = _FIRST_ROUND + (_PROBES_PER_POSITION + 3) * len(positions_of(self.shares))
        # The longest estimate phase covers over a quarter of the stream, and the probes' spacing takes some of eps.
        rows = round(float(f"{5 * (_radius(30, 1, delta) / eps) ** 2:.1g}"))
        return Plan(
            GuhaMcGregor,
            {"q": self.shares, "eps": eps, "delta": delta},
            bytes=3 * BYTES_PER_ENTRY * probes + 2 * OVERHEAD_BYTES,
            guarantee=f"only in random order: a rank error near √m, within {eps:g} of the total from about "
            f"{rows:,} rows, with probability {1 - delta:.15g}",
            columns=self.columns,
        )


class QuantileGuhaMcGregor(_ByGuhaMcGregor, Quantile):
    """A quantile of a stream in random order, in a few kilobytes (Guha and McGregor, 2009).

    Its bounds hold only if the rows are shuffled. The rank is then off by a small multiple of √m for m rows, with
    probability 1 - delta. No setting makes that smaller: eps is the error to be met, and a note says when the stream
    was too short for it. Where the rows show a drift, a note says so and the bounds fall back to the minimum and
    maximum, but not every order that is not random can be noticed.

    It needs q before it reads, takes no weights, and does not merge. On real data, prefer kll.
    """

    example = (
        "SELECT QUANTILE(item, q=0.9, eps=0.05, method='guha_mcgregor') FROM ZIPF(rows=100000, universe=1000, s=1)"
    )
    parameters = (FIXED_Q, RANK_EPS)


class MedianGuhaMcGregor(_ByGuhaMcGregor, Median):
    """The median of a stream in random order, in a few kilobytes (Guha and McGregor, 2009).

    Its bounds hold only if the rows are shuffled. The rank is then off by a small multiple of √m for m rows, with
    probability 1 - delta, and a note says when that is more than eps·m. It takes no weights, and does not merge.
    """

    example = "SELECT MEDIAN(item, eps=0.05, method='guha_mcgregor') FROM ZIPF(rows=100000, universe=1000, s=1)"
    parameters = (RANK_EPS,)
