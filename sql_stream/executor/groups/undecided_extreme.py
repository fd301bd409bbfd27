"""MIN and MAX of a column whose sample did not tell whether it holds numbers, times or text."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.python_values import from_python
from sql_stream.errors import BadRows
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups.exact import Exact
from sql_stream.expressions.types import conversions
from sql_stream.plugin import Integers
from sql_stream.schema import Spelling

_TEXT = "text"
_CONVERSIONS = {"number": conversions.parse_numbers, "time": conversions.parse_times}


class UndecidedExtreme(Exact):
    """Keeps three extremes, reading the text as numbers, times and text. A reading that a value fails is dropped."""

    def __init__(self, extreme: type[Exact], spelling: Spelling) -> None:
        self._spelling, self._gives_key = spelling, not extreme.takes_first
        self._readings = {name: extreme() for name in (*_CONVERSIONS, _TEXT)}

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        text = conversions.format_values(rows.column)
        for name, extreme in list(self._readings.items()):
            try:
                column = text if name == _TEXT else _CONVERSIONS[name](text, self._spelling)
            except BadRows:
                del self._readings[name]
            else:
                extreme.update(replace(rows, column=column), groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        self._readings = {name: extreme for name, extreme in self._readings.items() if name in other._readings}
        for name, extreme in self._readings.items():
            extreme.absorb(other._readings[name], targets)

    def values(self, count: int) -> Column:
        # No value is both a number and a time, so if both are left, all values were markers such as NA.
        only_marks = _CONVERSIONS.keys() <= self._readings.keys()
        values = self._readings[_TEXT if only_marks else next(iter(self._readings))].values(count)
        return conversions.dates_if_whole(values) if self._gives_key and values.dtype.is_timestamp else values

    def size(self) -> int:
        return sum(extreme.size() for extreme in self._readings.values())

    def save(self) -> dict[str, Any]:
        """The first reading is also saved as a plain MIN or MAX, so that it merges with files of a known type."""
        readings = {name: extreme.save() for name, extreme in self._readings.items()}
        return next(iter(readings.values())) | {"readings": readings}

    def load(self, saved: dict[str, Any]) -> None:
        if "readings" in saved:
            self._readings = {name: extreme for name, extreme in self._readings.items() if name in saved["readings"]}
            for name, extreme in self._readings.items():
                extreme.load(saved["readings"][name])
        elif saved["group"]:
            values = from_python(saved["value"])
            carried = None if self._gives_key else from_python(saved["carried"])
            self.update(Values(len(values), values, None, carried), np.array(saved["group"], np.int64))
