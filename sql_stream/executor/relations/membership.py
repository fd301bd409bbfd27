"""`x IN (subquery)` and `(x, y) IN (subquery)`, with SQL's rules for NULL."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import reduce
from itertools import chain
from threading import Event
from typing import Any

import numpy as np

from sql_stream.columns import Column, Mask
from sql_stream.columns.column import broadcast_length, valid_in_all
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.executor.relations.inner_answers import InnerAnswer
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.expressions import Expr
from sql_stream.expressions.estimates.interval import evaluate_or_null
from sql_stream.memory_guard import needing_memory
from sql_stream.plugin import Hashes, KeyIndex
from sql_stream.plugin.hashing import combine_hashes, hash_column
from sql_stream.sources.source import Source

_HOLDING = "IN (SELECT …)", "filter the subquery"
# The places of the columns that are not NULL.
Pattern = frozenset[int]


class RowSet:
    """The distinct rows of a subquery, told apart by their hashes."""

    def __init__(self) -> None:
        self._index, self._hash_bytes = KeyIndex(), 0
        # Rows of several columns keep the hash of each, because a NULL is compared on the other columns.
        self._by_pattern: dict[Pattern, list[list[Hashes]]] = {}
        self._partial_indexes: dict[tuple[Pattern, Pattern], KeyIndex] = {}

    def add(self, columns: Sequence[Column], asked: KeyIndex | None) -> None:
        """With `asked`, other values are not kept."""
        hashes = [hash_column(column, 0) for column in columns]
        whole = reduce(combine_hashes, hashes)
        is_new = np.zeros(len(whole), bool)
        is_new[self._index.add(whole if asked is None else whole[asked.find(whole) >= 0])[1]] = True
        for pattern, rows in _list_patterns(columns):
            chunks = self._by_pattern.setdefault(pattern, [])
            if len(columns) > 1:
                chunks.append([each[rows & is_new] for each in hashes])
                self._hash_bytes += sum(each.nbytes for each in chunks[-1])

    def size(self) -> int:
        return self._index.size() + self._hash_bytes

    def test(self, columns: Sequence[Column]) -> Column:
        """True if some row is equal, and otherwise NULL if some row differs in no column that both have a value in."""
        hashes = [hash_column(column, 0) for column in columns]
        found = self._index.find(reduce(combine_hashes, hashes)) >= 0
        if (valid := valid_in_all(*columns)) is not None:
            found &= valid
        unknown = np.zeros(len(found), bool)
        for own, rows in _list_patterns(columns):
            for held in self._by_pattern:
                if not (shared := own & held):
                    unknown |= rows
                elif len(shared) < len(columns):
                    unknown |= rows & (self._index_partly(held, shared).find(_combine(hashes, shared)) >= 0)
        return Column.of(found, found | ~unknown)

    def _index_partly(self, held: Pattern, shared: Pattern) -> KeyIndex:
        if (held, shared) not in self._partial_indexes:
            index = KeyIndex()
            for hashes in self._by_pattern[held]:
                index.add(_combine(hashes, shared))
            self._partial_indexes[held, shared] = index
        return self._partial_indexes[held, shared]


class Membership:
    """Reads the set. If the outer input is much the smaller, only the values that it asks about are kept."""

    def __init__(self, source: Source, keys: Sequence[Expr], reader: SideReader, small_outer: Source | None) -> None:
        self._source = Projected(source, {f"key {place}": key for place, key in enumerate(keys)}, None)
        self._reader, self._outer = reader, small_outer
        self._operands: set[Expr] = set()
        self.answer = InnerAnswer(self._read_set)

    def add_operand(self, operand: Expr) -> None:
        self._operands.add(operand)
        if self._outer and not operand.columns() <= {column.name for column in self._outer.columns}:
            self._outer = None

    def _read_set(self, stop: Event) -> RowSet:
        rows, names = RowSet(), list(self._source.outputs)
        with needing_memory(*_HOLDING):
            asked = self._read_operands(self._outer, stop) if self._outer else None
            with closing(self._reader.read_frames(self._source, names, stop)) as frames:
                for frame in frames:
                    rows.add([frame[name] for name in names], asked)
                    self._check_memory(rows.size())
        return rows

    def _read_operands(self, outer: Source, stop: Event) -> KeyIndex:
        asked, names = KeyIndex(), set(chain.from_iterable(each.columns() for each in self._operands))
        # The query reads this input again, and gives its notes then.
        quiet = replace(self._reader, note=lambda note: None)
        with closing(quiet.read_frames(outer, names, stop)) as frames:
            for frame in frames:
                for operand in self._operands:
                    asked.add(hash_column(evaluate_or_null(operand, frame), 0))
                self._check_memory(asked.size())
        return asked

    def _check_memory(self, size: int) -> None:
        if not self._reader.reserve(self, size):
            raise self._reader.explain_limit(*_HOLDING)


def is_in_answer(*arguments: Any) -> Column:
    """Takes the operands' columns, and then the subquery's answer."""
    *columns, answer = arguments
    rows: RowSet = answer.get()
    return rows.test([column.broadcast(broadcast_length(*columns)) for column in columns])


def _list_patterns(columns: Sequence[Column]) -> list[tuple[Pattern, Mask]]:
    """Each pattern that occurs, and its rows."""
    parts: list[tuple[Pattern, Mask]] = [(frozenset(), np.ones(len(columns[0]), bool))]
    for place, column in enumerate(columns):
        valid = column.is_valid()
        halves = (((known | {place}, rows & valid), (known, rows & ~valid)) for known, rows in parts)
        parts = [half for pair in halves for half in pair if half[1].any()]
    return parts


def _combine(hashes: Sequence[Hashes], places: Pattern) -> Hashes:
    return reduce(combine_hashes, (hashes[place] for place in sorted(places)))
