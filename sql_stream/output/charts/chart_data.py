"""Choose what to draw of a result: bars or lines, along which column, and with which values and bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from sql_stream.answer_columns import AnswerColumns, BoundedColumn
from sql_stream.columns import Column
from sql_stream.columns.combine import choose
from sql_stream.columns.polars_bridge import from_polars
from sql_stream.columns.python_values import to_python
from sql_stream.errors import QueryError, did_you_mean
from sql_stream.output.flat import FlatField, flat_fields
from sql_stream.output.frames.flat_frame import flat_frame
from sql_stream.output.text.value_text import text_of
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.value_class import value_class

BARS, LINE = "bars", "line"
_ENDS = ("lower", "upper")
_LIST_MEASURES = ("count", "value", "weight")
# Along numbers, more rows than this make a line.
_MOST_NUMBERED_BARS = 30
# A column of integers with more values than this is not taken for a second key.
_MOST_KEY_VALUES = 20


@value_class
class Series:
    """One measure of one group. Its text comes from the data, so escape it for wherever it is drawn."""

    measure: str
    # What tells it from the other lines of its measure, such as a country; or empty.
    group: str
    # For bars, labels in the result's order. For a line, dates, times or numbers in ascending order.
    x: list[Any]
    # None stands for NULL, NaN and infinity.
    values: list[float | None]
    # None where an end is unknown. Both ends of a certain value are that value.
    lower: list[float | None]
    upper: list[float | None]

    @property
    def name(self) -> str:
        return f"{self.measure}: {self.group}" if self.group else self.measure

    @property
    def is_estimated(self) -> bool:
        return not self.lower == self.values == self.upper


@value_class
class Chart:
    kind: str
    x_name: str
    series: list[Series]
    # What was left out.
    notes: list[str]


def choose_chart(
    columns: Sequence[OutputColumn],
    blocks: Sequence[Block],
    kind: str | None = None,
    values: Sequence[str] = (),
    by: Sequence[str] = (),
) -> Chart:
    """`values` and `by` name the columns to draw and to draw them along. What is not given is chosen from the data."""
    if kind not in (None, BARS, LINE):
        raise QueryError(f"a chart is {BARS} or {LINE}, not {kind}")
    if not sum(map(len, blocks)):
        raise QueryError("there is nothing to draw: the result has no rows")
    drawn, along = ([_find_column(columns, name) for name in names] for names in (values, by))
    table = _Table(columns, [block for block in blocks if len(block)], drawn)
    keys, measures = table.split_list(along) if table.list_column else table.split_columns(drawn, along)
    if not measures:
        hint = "count or add something first, as in SELECT x, COUNT(*) FROM … GROUP BY x"
        listed = table.list_column
        reason = f"the entries of {listed.name} have no counts or values" if listed else "the result has no numbers"
        raise QueryError(f"there is nothing to draw: {reason}", hint=hint)
    axis = next((key for key in keys if table.holds_times(key)), None)
    if kind is None and axis:
        kind = LINE if len(set(table.values[axis.name])) > 1 else BARS
    elif kind is None:
        is_numbered = len(keys) <= 1 and all(map(table.holds_numbers, keys)) and not table.list_column
        kind = LINE if is_numbered and table.height > _MOST_NUMBERED_BARS else BARS
    return _make_line(table, axis, keys, measures) if kind == LINE else _make_bars(table, keys, measures)


class _Table:
    """The flat columns of a result, with one of its lists at most."""

    def __init__(self, columns: Sequence[OutputColumn], blocks: Sequence[Block], drawn: Sequence[str]) -> None:
        lists = [each for each in columns if each.entries and (each.name in drawn or not drawn)]
        self.list_column = next(iter(lists), None)
        self._rows = sum(map(len, blocks))
        self.notes = [f"only the list {lists[0].name} is drawn"] if lists and len(drawn or lists) > 1 else []
        kept = [at for at, each in enumerate(columns) if not each.entries or each is self.list_column]
        bounded = {at for at in kept if any(isinstance(block.columns[at], BoundedColumn) for block in blocks)}
        columns = [replace(columns[at], method="expression") if at in bounded else columns[at] for at in kept]
        blocks = [
            Block([_as_cells(block.columns[at]) if at in bounded else block.columns[at] for at in kept])
            for block in blocks
        ]
        self._frame = flat_frame(columns, blocks)
        self._fields = flat_fields(columns)
        self.height = self._frame.height
        self.values = {series.name: to_python(from_polars(series)) for series in self._frame}

    def holds_numbers(self, field: FlatField) -> bool:
        return self._frame.schema[field.name].is_numeric()

    def holds_times(self, field: FlatField) -> bool:
        return any(isinstance(value, date) for value in self.values[field.name])

    def split_list(self, along: Sequence[str]) -> tuple[list[FlatField], list[FlatField]]:
        """The keys and the measure of a list's entries. The keys of its group come before their own."""
        parts = [each for each in self._fields if each.column is self.list_column and each.part not in _ENDS]
        measures = [each for each in parts if each.part in _LIST_MEASURES and self.holds_numbers(each)][:1]
        outside = [each for each in self._list_plain_fields() if each.column.name in along]
        if self._rows > 1 and not along:
            outside = self._find_keys(self._list_plain_fields())
        return outside + [each for each in parts if each not in measures], measures

    def split_columns(self, drawn: Sequence[str], along: Sequence[str]) -> tuple[list[FlatField], list[FlatField]]:
        """The keys and the measures."""
        fields = {each.column.name: each for each in self._list_plain_fields()}
        for name in (*drawn, *along):
            if name not in fields or (name in drawn and not self.holds_numbers(fields[name])):
                raise QueryError(f"cannot draw {name}: it {'holds no numbers' if name in fields else 'is a list'}")
        others = [each for name, each in fields.items() if name not in (*drawn, *along)]
        spare = [each for each in others if self.holds_numbers(each)]
        # Where nothing is known to be a measure, the last column of numbers is kept back to be one.
        reserved = [] if drawn or any(each.column.method or each.column.aggregated for each in spare) else spare[-1:]
        keys = [fields[name] for name in along] or self._find_keys([each for each in others if each not in reserved])
        return keys, [fields[name] for name in drawn] or [each for each in spare if each not in keys]

    def read_measure(self, field: FlatField, rows: Sequence[int]) -> list[list[float | None]]:
        """The values of some rows, and their lower and upper ends."""
        own = {each.part: each for each in self._fields if each.column is field.column}
        parts = [self.values[each.name] for each in (field, *(own.get(end, field) for end in _ENDS))]
        return [[_as_finite(part[row]) for row in rows] for part in parts]

    def label_row(self, keys: Sequence[FlatField], row: int) -> str:
        texts = {key.part if key.column.entries else f".{key.name}": _label(self.values[key.name][row]) for key in keys}
        if "low" in texts and "high" in texts:
            texts["low"] += f" to {texts.pop('high')}"
        return " · ".join(texts.values())

    def _list_plain_fields(self) -> list[FlatField]:
        return [each for each in self._fields if each.part == "value" and not each.column.entries]

    def _find_keys(self, fields: Sequence[FlatField]) -> list[FlatField]:
        """Whatever is not a number, and then as many columns of numbers as it takes to tell the rows apart."""
        candidates = [each for each in fields if not (each.column.method or each.column.aggregated)]
        keys = [each for each in candidates if not self.holds_numbers(each)]
        for each in filter(self.holds_numbers, candidates):
            if self._count_distinct(keys) == self._rows:
                break
            is_category = (
                self._frame.schema[each.name].is_integer() and self._count_distinct([each]) <= _MOST_KEY_VALUES
            )
            if is_category or not keys:
                keys.append(each)
        return [each for each in candidates if each in keys]

    def _count_distinct(self, keys: Sequence[FlatField]) -> int:
        return len(set(zip(*(map(text_of, self.values[key.name]) for key in keys), strict=True))) or 1


def _make_bars(table: _Table, keys: list[FlatField], measures: list[FlatField]) -> Chart:
    rows = range(table.height)
    if not keys and table.height == 1:
        parts = zip(*(table.read_measure(each, rows) for each in measures), strict=True)
        names = [each.column.name for each in measures]
        joined = [[value for (value,) in part] for part in parts]
        return Chart(BARS, "", _require_numbers([Series("", "", names, *joined)]), table.notes)
    labels = [table.label_row(keys, row) or str(row + 1) for row in rows]
    series = [Series(each.column.name, "", labels, *table.read_measure(each, rows)) for each in measures]
    x_name = ", ".join(key.part if key.column.entries else key.name for key in keys).replace("low, high", "range")
    return Chart(BARS, x_name or "row", _require_numbers(series), table.notes)


def _make_line(table: _Table, axis: FlatField | None, keys: list[FlatField], measures: list[FlatField]) -> Chart:
    axis = axis or next(filter(table.holds_numbers, keys), None)
    if keys and not axis:
        raise QueryError(f"a line needs times or numbers to run along, and {keys[0].name} has neither")
    places: list[Any] = table.values[axis.name] if axis else list(range(1, table.height + 1))
    places = [each if isinstance(each, date) else _as_finite(each) for each in places]
    # A histogram's line runs along the low ends of its bins.
    others = [key for key in keys if key is not axis and not (key.part == "high" and axis and axis.part == "low")]
    groups: dict[str, list[int]] = {}
    for row in sorted((row for row, place in enumerate(places) if place is not None), key=places.__getitem__):
        groups.setdefault(table.label_row(others, row), []).append(row)
    series = [
        Series(each.column.name, group, [places[row] for row in rows], *table.read_measure(each, rows))
        for each in measures
        for group, rows in groups.items()
    ]
    x_name = "row" if axis is None else axis.part if axis.column.entries else axis.name
    unplaced = [f"rows with no {x_name} are left out: {places.count(None):,}"] if None in places else []
    return Chart(LINE, x_name, _require_numbers(series), table.notes + unplaced)


def _require_numbers(series: list[Series]) -> list[Series]:
    if all(value is None for each in series for value in each.values):
        raise QueryError("there is nothing to draw: every value is NULL or not finite")
    return series


def _find_column(columns: Sequence[OutputColumn], wanted: str) -> str:
    """By its name in any case, or by its number from 1."""
    names = [column.name for column in columns]
    spellings = {str(place): name for place, name in enumerate(names, 1)} | {name.lower(): name for name in names}
    if found := wanted if wanted in names else spellings.get(wanted.lower()):
        return found
    hint = did_you_mean(wanted, names) or f"its columns are {', '.join(names)}"
    raise QueryError(f"the result has no column {wanted}", hint=hint)


def _as_cells(data: Column | Cells) -> AnswerColumns:
    """An expression over estimates, with its interval where a sketch has its bounds."""
    assert isinstance(data, Column)
    value, ends = data, [data, data]
    if isinstance(data, BoundedColumn):
        value = data.plain
        ends = [choose(data.parts["settled"].values, value, data.parts[end]) for end in _ENDS]
    return AnswerColumns(value, ends[0], ends[1], np.zeros(len(data)), np.zeros(len(data), bool))


def _as_finite(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float | Decimal) and math.isfinite(value) else None


def _label(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = text_of(value)
    return "NULL" if text is None else text or "''"
