"""Turn decoded rows into what each slot takes. Columns and hashes that several calls use are computed once."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.column import keep_rows, valid_in_all
from sql_stream.columns.compare import is_true
from sql_stream.errors import BadRows
from sql_stream.executor.batches.bad_rows import (
    filter_rows,
    locate_filtered,
    renumbering_bad_rows,
    retry_without_bad_rows,
)
from sql_stream.executor.batches.where import apply_where
from sql_stream.expressions import Expr
from sql_stream.plan.aggregation import Aggregation, BoundInput, SketchSlot, Slot
from sql_stream.plugin import Batch, Booleans, Integers, Items, Numbers, Takes, combine_hashes
from sql_stream.plugin.input_arrays import to_array, to_ordered
from sql_stream.sources.source import Rows
from sql_stream.sources.transport import _transport
from sql_stream.value_class import value_class


@value_class
class Values:
    """The rows for an exact aggregate. COUNT(*) has no column."""

    count: int
    column: Column | None
    weights: Numbers | None
    # Of two inputs, `column` is the second.
    first: Column | None = None

    def __len__(self) -> int:
        return self.count

    def take(self, rows: Integers) -> "Values":
        column, first = (None if each is None else each.take(rows) for each in (self.column, self.first))
        return Values(len(rows), column, None if self.weights is None else self.weights[rows], first)


@value_class
class Feed:
    """One slot's share of the prepared rows: all of them, or those in `mask`."""

    rows: Batch | Values
    mask: Booleans | None = None


@value_class
class Prepared:
    """The rows of one piece that passed WHERE."""

    count: int
    keys: list[Column]
    # Event times, if the query has windows.
    times: Column | None
    feeds: dict[int, Feed]
    locate: Callable[[int], str]
    skipped: Counter[str]


def prepare(aggregation: Aggregation, active: list[int], rows: Rows, entropy: tuple[int, ...]) -> Prepared:
    if not rows.frame.height:
        return Prepared(0, [], None, {}, rows.locate, rows.skipped)

    def select(rows: Rows) -> Prepared:
        where = None if rows.filtered else aggregation.where
        frame, mask = apply_where(where, rows.frame, aggregation.columns_after_where(active) if where else ())
        with renumbering_bad_rows(mask):
            return weigh(replace(rows, frame=frame, locate=locate_filtered(rows.locate, mask)))

    def weigh(rows: Rows) -> Prepared:
        if aggregation.weight is None:
            return compute(rows, None)
        weights = _evaluate_weights(aggregation.weight, rows.frame, aggregation.deletions)
        mask = weights != 0
        with renumbering_bad_rows(mask):
            return compute(filter_rows(rows, mask), weights if mask.all() else weights[mask])

    def compute(rows: Rows, weights: Numbers | None) -> Prepared:
        columns = _Columns(rows.frame, weights, aggregation.seed)
        feeds = {
            index: columns.feed(aggregation.slots[index], (*entropy, index))
            for index in aggregation.needed_slots(active)
        }
        if aggregation.salt is not None:
            for feed in feeds.values():
                _make_independent(feed.rows, aggregation.salt)
        keys = [columns.values(key) for key in aggregation.keys]
        times = columns.values(aggregation.window.time) if aggregation.window else None
        return Prepared(rows.frame.height, keys, times, feeds, rows.locate, rows.skipped)

    return retry_without_bad_rows(rows, select, aggregation.skips_errors)


def _make_independent(rows: Batch | Values, salt: int) -> None:
    """Files share a seed so that their hashes agree, but states that are merged must not have made the same draws.

    The rows enter too, in order and with their weights, since files may be saved under one name and then moved.
    """
    if isinstance(rows, Batch):
        arrays = [rows.weights, *(part.hashes if isinstance(part, Items) else part for part in rows.inputs.values())]
        content = (_transport.checksum(np.ravel(array).view(np.uint8).data) for array in arrays if array is not None)
        rows.entropy = (*rows.entropy, salt, *content)


def _evaluate_weights(weight: Expr, frame: Frame, deletions: bool) -> Numbers:
    """Each row's weight. A NULL weight counts for nothing."""
    column = weight.evaluate(frame)
    weights = to_array(Takes.ORDERED, [Column(column.dtype, column.values_or(0))])
    name = next(iter(weight.columns())) if len(weight.columns()) == 1 else None

    def refuse(bad: Booleans, cause: str, hint: str | None = None) -> None:
        if bad.any():
            raise BadRows(f"the weight {weights[bad][0]} {cause}", np.flatnonzero(bad).tolist(), name, hint)

    if weights.dtype.kind == "f":
        refuse(~np.isfinite(weights), "is not a finite number")
    elif weights.dtype.kind == "u":
        refuse(weights >= 2**63, "is above the limit of 2^63 - 1")
    if not deletions:
        refuse(weights < 0, "is negative", "write WEIGHT BY … WITH DELETIONS if rows may be taken back")
    return weights.astype(np.int64) if weights.dtype.kind == "u" else weights


class _Columns:
    """Expressions over one frame, each evaluated and hashed at most once."""

    def __init__(self, frame: Frame, weights: Numbers | None, seed: int, mask: Booleans | None = None) -> None:
        """With a mask, only those rows count. A column is filtered once an expression needs it."""
        self._unfiltered, self._mask = frame, mask
        self._frame = frame if mask is None else Frame({}, int(np.count_nonzero(mask)))
        self._weights = weights if weights is None or mask is None else keep_rows(weights, mask)
        self._seed = seed
        self._values: dict[Expr, Column] = {}
        self._items: dict[tuple[Expr, ...], Items] = {}
        self._exact_feeds: dict[Expr, Feed] = {}
        self._filters: dict[Expr, tuple[Booleans, _Columns]] = {}

    def values(self, expression: Expr) -> Column:
        if expression not in self._values:
            if self._mask is not None:
                for name in expression.columns() - self._frame.columns.keys():
                    self._frame.columns[name] = self._unfiltered[name].filter(self._mask)
            self._values[expression] = expression.evaluate(self._frame)
        return self._values[expression]

    def feed(self, slot: Slot, entropy: tuple[int, ...]) -> Feed:
        if slot.filter is None:
            return self._feed(slot, entropy)
        if slot.filter not in self._filters:
            mask = is_true(slot.filter.evaluate(self._frame))
            self._filters[slot.filter] = mask, _Columns(self._frame, self._weights, self._seed, mask)
        mask, columns = self._filters[slot.filter]
        with renumbering_bad_rows(mask):
            feed = columns._feed(slot, entropy)
        return replace(feed, mask=combine_masks(mask, feed.mask))

    def _feed(self, slot: Slot, entropy: tuple[int, ...]) -> Feed:
        if isinstance(slot, SketchSlot):
            return self._sketch_feed(slot.inputs, entropy)
        if slot.function == "count distinct":
            return self._sketch_feed((BoundInput("x", Takes.HASH, slot.inputs),), entropy)
        if not slot.inputs:
            return Feed(Values(self._frame.height, None, self._weights))
        if len(slot.inputs) == 2:
            return self._paired_feed(*map(self.values, slot.inputs))
        if slot.inputs[0] not in self._exact_feeds:
            self._exact_feeds[slot.inputs[0]] = self._exact_feed(self.values(slot.inputs[0]))
        return self._exact_feeds[slot.inputs[0]]

    def _exact_feed(self, column: Column) -> Feed:
        if (valid := column.valid) is None:
            return Feed(Values(len(column), column, self._weights))
        present = column.expand().filter(valid)
        return Feed(Values(len(present), present, self._weights_of(valid)), valid)

    def _paired_feed(self, first: Column, second: Column) -> Feed:
        if (valid := valid_in_all(first, second)) is not None:
            first, second = first.filter(valid), second.filter(valid)
        return Feed(Values(len(first), second, self._weights_of(valid), first), valid)

    def _weights_of(self, mask: Booleans | None) -> Numbers | None:
        return self._weights if self._weights is None or mask is None else keep_rows(self._weights, mask)

    def _sketch_feed(self, inputs: tuple[BoundInput, ...], entropy: tuple[int, ...]) -> Feed:
        masks = [mask for bound in inputs for mask in self._presence(bound)]
        mask = reduce(np.logical_and, masks) if masks else None
        with renumbering_bad_rows(mask):
            made = {bound.name: self._input(bound, mask) for bound in inputs}
        columns = {name: values for name, (values, _) in made.items()}
        weights = self._weights_of(mask)
        # Calls share these arrays, so one plugin's slip must not change another's answer.
        for array in (weights, *(part.hashes if isinstance(part, Items) else part for part in columns.values())):
            if array is not None:
                array.flags.writeable = False
        return Feed(Batch(columns, weights, entropy, min(rounded_from for _, rounded_from in made.values())), mask)

    def _presence(self, bound: BoundInput) -> list[Booleans]:
        """Masks of the rows in which the input has a value. A composite item keeps its NULLs."""
        if bound.takes == Takes.CONDITION or (bound.takes.hashed and len(bound.expressions) > 1):
            return []
        columns = [self.values(expression) for expression in bound.expressions]
        masks = [column.valid for column in columns if column.valid is not None]
        first = columns[0]
        has_floats = first.dtype.is_float or first.dtype is dtypes.MIXED_NUMBERS
        if (
            has_floats
            and bound.takes in (Takes.NUMBER, Takes.ORDERED)
            and (missing := first.values != first.values).any()
        ):
            masks.append(~missing)
        return masks

    def _input(self, bound: BoundInput, mask: Booleans | None) -> tuple[Items | Numbers, float]:
        """The input, and its `Batch.rounded_from`."""
        columns = [self.values(expression) for expression in bound.expressions]
        if not bound.takes.hashed:
            columns = columns if mask is None else [each.expand().filter(mask) for each in columns]
            if bound.takes == Takes.ORDERED:
                return to_ordered(columns[0], bound.places)
            return to_array(bound.takes, columns), math.inf
        written = [expression.type.written for expression in bound.expressions]
        if bound.expressions not in self._items:
            self._items[bound.expressions] = Items(columns, written, self._seed)
        hashes = self._items[bound.expressions].hashes
        if bound.other_side:
            hashes = combine_hashes(hashes, hashes)
        parts = [] if bound.takes == Takes.HASH else columns
        if mask is not None:
            parts, hashes = [part.filter(mask) for part in parts], keep_rows(hashes, mask)
        return Items(parts, written, self._seed, hashes), math.inf


def combine_masks(mask: Booleans | None, inner: Booleans | None) -> Booleans | None:
    """The rows that a mask keeps and that a second mask, over those, keeps too."""
    if mask is None or inner is None:
        return inner if mask is None else mask
    both = mask.copy()
    both[mask] = inner
    return both
