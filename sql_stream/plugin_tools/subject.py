"""What is checked: a method, with arguments and rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sql_stream.errors import Refusal
from sql_stream.plugin import Method, Takes
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools.example_call import example_call
from sql_stream.plugin_tools.sample_rows import sample_columns

_ROWS = 2000


@dataclass(frozen=True)
class Subject:
    method: type[Method]
    # By default, those of the method's example.
    args: Mapping[str, Any] | None = None
    # A list or array for each input. By default they are generated.
    data: Sequence[Any] | None = None
    # The true answer, or a function from the columns to it. For a list, a mapping from item or q to the true number.
    exact: Callable[..., Any] | object = None

    @cached_property
    def columns(self) -> list[Any]:
        return self.columns_of(_ROWS)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def on_edges(self) -> bool:
        return self.method.inputs[0].takes == Takes.VERTEX

    def columns_of(self, rows: int) -> list[Any]:
        """The supplied columns, or else generated ones of about this length."""
        if self.data is not None:
            return [np.asarray(column) for column in self.data]
        declared, named = self.method.inputs, example_call(self.method).inputs
        inputs = [each for place, each in enumerate(declared) if place < named or not each.optional]
        coordinates = named - len(inputs) + 1 if declared[0].takes == Takes.POINT and named else 2
        return sample_columns(inputs, rows, coordinates)

    def trial(self, rows: Any = slice(None), **context: Any) -> Trial:
        """A trial on some of the rows. `context` is as for Trial."""
        return self.trial_on([column[rows] for column in self.columns], **context)

    def trial_on(self, columns: list[Any], **context: Any) -> Trial:
        return Trial(self.method, columns, self._args, **context)

    @cached_property
    def has_one_pass_form(self) -> bool:
        try:
            return self.trial(passes=1).plan.passes == 1
        except Refusal:
            return False

    @property
    def can_be_saved(self) -> bool:
        return self.has_one_pass_form and self.trial(passes=1).plan.state.can_be_saved()

    @cached_property
    def truth(self) -> Any:
        return self.exact(*self.columns) if callable(self.exact) else self.exact

    @cached_property
    def _args(self) -> Mapping[str, Any]:
        return example_call(self.method).args if self.args is None else self.args
