"""Match the streamed side of a join against the held table, a batch at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.column import take_rows
from sql_stream.columns.compare import is_true
from sql_stream.executor.batches.bad_rows import filter_rows, retry_without_bad_rows
from sql_stream.executor.relations.held_table import HeldTable
from sql_stream.expressions import Expr
from sql_stream.plugin import Integers
from sql_stream.sources.source import Piece, Rows, Split, split_batch
from sql_stream.value_class import value_class

# However many rows match, a batch of the result has about this many bytes at most.
_MOST_BATCH_BYTES = 8 << 20
_PAIR = "\0pair"
_NO_ROWS = np.zeros(0, np.int64)


class Keeps(Enum):
    """Which rows of one side come out by themselves, without a partner."""

    NONE = "none"
    MATCHED = "matched"
    UNMATCHED = "unmatched"


@value_class
class Matching:
    """What a join gives, in terms of its streamed and its held side."""

    gives_pairs: bool
    streamed: Keeps
    held: Keeps
    # What a pair must meet besides equal keys.
    condition: Expr | None
    # For EXCEPT ALL and INTERSECT ALL: a row is used up by its first match.
    one_to_one: bool
    skips_errors: bool


class Probe:
    """One scan of a join. Any thread may decode a piece."""

    def __init__(self, matching: Matching, table: HeldTable, streamed: Sequence[str], held: Sequence[str]) -> None:
        """`streamed` and `held` name the columns of the result."""
        self._matching, self._table, self._streamed, self._held = matching, table, streamed, held
        tested = matching.condition.columns() if matching.condition else frozenset()
        self._held_tested, self._streamed_tested = tested & table.columns.keys(), tested - table.columns.keys()
        self._most_pairs = _MOST_BATCH_BYTES // (16 * (len(streamed) + len(held) + len(tested) + 4))
        self._matched_rows = np.zeros(table.height + 1, bool)
        self._matched_keys = np.zeros(len(table.counts), bool)
        self._unused, self._lock = table.counts.copy() if matching.one_to_one else table.counts, Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Probe, (self._matching, self._table, self._streamed, self._held)

    def pieces(self, streamed: Split) -> Iterator[Piece]:
        return (partial(self.decode, piece) for piece in streamed())

    def decode(self, piece: Piece) -> Iterator[Rows]:
        for rows in piece():
            # What was counted for a batch, and its position, go with the last batch that it gives.
            mark = rows.mark and rows.mark.for_first_rows()
            last = None
            for joined in self._join_batch(Rows(rows.frame, rows.locate, mark=mark)):
                yield from [last] if last else []
                last = joined
            last = last or self._pair_up(Rows(rows.frame, rows.locate), _NO_ROWS, _NO_ROWS)
            yield replace(last, skipped=last.skipped + rows.skipped, size=rows.size, mark=rows.mark)

    def list_held_rows(self, name: str, nulls: Frame) -> Iterator[Rows]:
        """The held rows that come out by themselves, beside `nulls`. Every piece must have been decoded."""
        table, keys = self._table, self._table.key_of_row
        if self._matching.one_to_one:
            matched = _rank_among_equals(keys) < (table.counts - self._unused)[keys]
        else:
            matched = self._matched_rows[:-1] if self._matching.condition else self._matched_keys[keys] & (keys >= 0)
        chosen = np.flatnonzero(matched == (self._matching.held == Keeps.MATCHED))
        for start in range(0, len(chosen), self._most_pairs):
            part = chosen[start : start + self._most_pairs]
            columns = {each: nulls[each].broadcast(len(part)) for each in self._streamed} | table.take(self._held, part)
            yield from _limit_text(Rows(Frame(columns, len(part)), lambda row: name))

    def _join_batch(self, rows: Rows) -> Iterator[Rows]:
        if not rows.frame.height:
            return
        matching, keys = self._matching, self._table.find_keys(rows.frame)
        if matching.condition:
            matched = np.zeros(len(keys), bool)
            yield from self._test_pairs(rows, keys, matched)
        else:
            matched = self._use_up(keys) if matching.one_to_one else keys >= 0
            if matching.held != Keeps.NONE:
                self._matched_keys[keys] = True
            if matching.gives_pairs:
                yield from self._list_equal_pairs(rows, keys, matched)
        if not matching.gives_pairs and matching.streamed != Keeps.NONE:
            yield filter_rows(self._select_streamed(rows), matched == (matching.streamed == Keeps.MATCHED))

    def _list_equal_pairs(self, rows: Rows, keys: Integers, matched: Mask) -> Iterator[Rows]:
        is_outer = self._matching.streamed == Keeps.UNMATCHED
        if self._table.is_unique:
            result = self._select_streamed(rows)
            if not (is_outer or matched.all()):
                result, keys = filter_rows(result, matched), keys[matched]
            result.frame.columns.update(
                self._table.take(self._held, self._table.rows_by_key[keys] if self._held else keys)
            )
            yield from _limit_text(result, self._held)
            return
        for own, partners in self._list_candidates(keys, ~matched & is_outer):
            yield from _limit_text(self._pair_up(rows, own, partners))

    def _test_pairs(self, rows: Rows, keys: Integers, matched: Mask) -> Iterator[Rows]:
        """In an outer join each row's last candidate is the row of NULLs, so that the rows stay in their order."""
        matching = self._matching
        is_outer = matching.gives_pairs and matching.streamed == Keeps.UNMATCHED
        for own, partners in self._list_candidates(keys, np.full(len(keys), is_outer)):
            is_real = partners != self._table.height
            passed, skipped = self._apply_condition(rows, own[is_real], partners[is_real])
            kept = np.zeros(len(own), bool)
            kept[np.flatnonzero(is_real)[passed]] = True
            matched[own[kept]] = self._matched_rows[partners[kept]] = True
            kept = (kept | (~is_real & ~matched[own])) & matching.gives_pairs
            if kept.any() or skipped:
                yield from _limit_text(replace(self._pair_up(rows, own[kept], partners[kept]), skipped=skipped))

    def _apply_condition(self, rows: Rows, own: Integers, partners: Integers) -> tuple[Integers, Counter[str]]:
        """Which of some pairs meet the condition, and how many were skipped for a bad value."""
        condition = self._matching.condition
        assert condition

        def test(pairs: Rows) -> tuple[Integers, Counter[str]]:
            return pairs.frame[_PAIR].values[is_true(condition.evaluate(pairs.frame))], pairs.skipped

        columns = {name: rows.frame[name].take(own) for name in self._streamed_tested}
        columns |= self._table.take(self._held_tested, partners) | {_PAIR: Column.of(np.arange(len(own)))}
        pairs = Rows(Frame(columns, len(own)), lambda row: rows.locate(int(own[row])))
        return retry_without_bad_rows(pairs, test, self._matching.skips_errors)

    def _list_candidates(self, keys: Integers, with_nulls: Mask) -> Iterator[tuple[Integers, Integers]]:
        """The streamed and the held row of each pair with equal keys, a bounded number at a time."""
        table = self._table
        counts, starts = table.counts[keys], table.starts[keys]
        ends = np.cumsum(counts + with_nulls)
        begins = ends - counts - with_nulls
        for start in range(0, int(ends[-1]), self._most_pairs):
            end = min(start + self._most_pairs, int(ends[-1]))
            first, last = np.searchsorted(ends, [start, end - 1], side="right")
            lengths = np.minimum(ends[first : last + 1], end) - np.maximum(begins[first : last + 1], start)
            own = np.repeat(np.arange(first, last + 1), lengths)
            within = np.arange(start, end) - take_rows(begins, own)
            places = np.where(within < take_rows(counts, own), take_rows(starts, own) + within, -1)
            yield own, table.rows_by_key[places]

    def _use_up(self, keys: Integers) -> Mask:
        ranks = _rank_among_equals(keys)
        with self._lock:
            matched: Mask = ranks < self._unused[keys]
            np.subtract.at(self._unused, keys[matched], 1)
        return matched

    def _select_streamed(self, rows: Rows) -> Rows:
        return replace(rows, frame=Frame({name: rows.frame[name] for name in self._streamed}, rows.frame.height))

    def _pair_up(self, rows: Rows, own: Integers, partners: Integers) -> Rows:
        columns = {name: rows.frame[name].take(own) for name in self._streamed} | self._table.take(self._held, partners)
        return replace(rows, frame=Frame(columns, len(own)), locate=lambda row: rows.locate(int(own[row])))


def _limit_text(rows: Rows, repeated: Sequence[str] | None = None) -> Iterator[Rows]:
    """A long text that many rows point to is small here, but whoever copies the batch would get it once for each."""
    columns = (rows.frame[name] for name in (rows.frame.columns if repeated is None else repeated))
    size = sum(column.nbytes for column in columns if column.buffers)
    return split_batch(rows, max(min(size // _MOST_BATCH_BYTES, rows.frame.height), 1))


def _rank_among_equals(keys: Integers) -> Integers:
    """For each row, how many earlier rows have its key."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.int64)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks
