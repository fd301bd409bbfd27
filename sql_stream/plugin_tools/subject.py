"""What is checked: a method, with arguments and rows."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sql_stream.errors import DataError, LimitError, QueryError
from sql_stream.plugin import Answer, ItemParameter, Method, Takes, Yields
from sql_stream.plugin.trial import Rewritten, Trial
from sql_stream.plugin_tools.example_call import example_call
from sql_stream.plugin_tools.rewrites import follow_rewrite
from sql_stream.plugin_tools.sample_rows import sample_columns

_ROWS = 2000
# A state of b bytes has room for at most b/8 items, and b/2 crowded rows have twice as many.
_BYTES_PER_CROWDED_ROW = 2
_CROWDED_ROWS = range(6000, 60_001)
_COARSEST_EPS = 0.25
_MOST_GROWN_BYTES = 16 << 20
# Few enough items for any summary to count exactly.
_PROBE = {1: 11, 2: 5, 3: 2}
_NOT_THE_LARGEST = re.compile(r"least (frequent|common|often)|rare|smallest|fewest|random|sampl", re.IGNORECASE)


@dataclass(frozen=True)
class Subject:
    method: type[Method]
    # By default, those of the method's example.
    args: Mapping[str, Any] | None = None
    # A list or array for each input. By default they are generated.
    data: Sequence[Any] | None = None
    # The true answer, or a function from the columns to it. For a list, a mapping from item or q to the true number.
    exact: Callable[..., Any] | object = None
    # False checks the method as a default, which may count exactly first, and not as method='…' would choose it.
    by_name: bool = True

    @cached_property
    def columns(self) -> list[Any]:
        return self.columns_of(_ROWS)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def on_edges(self) -> bool:
        return self.method.inputs[0].takes == Takes.VERTEX

    def columns_of(self, rows: int, crowded: bool = False) -> list[Any]:
        """The supplied columns, or else generated ones of about this length."""
        if self.data is not None:
            return [np.asarray(column) for column in self.data]
        declared, named = self.method.inputs, example_call(self.method).inputs
        inputs = [each for place, each in enumerate(declared) if place < named or not each.optional]
        coordinates = named - len(inputs) + 1 if declared[0].takes == Takes.POINT and named else 2
        return sample_columns(inputs, rows, coordinates, crowded)

    def trial(self, rows: Any = slice(None), **context: Any) -> Trial:
        """A trial on some of the rows. `context` is as for Trial."""
        return self.trial_on([column[rows] for column in self.columns], **context)

    def trial_on(self, columns: list[Any], **context: Any) -> Trial:
        """A call that is rewritten is tried with the method that a query would get."""
        context = {"by_name": self.by_name} | context
        try:
            return Trial(self.method, columns, self._args, **context)
        except Rewritten as rewritten:
            method, args = follow_rewrite(rewritten)
        return Trial(method, columns, args, **context)

    def forms(self) -> list["Subject"]:
        """The method by name and, if that differs, as a default."""
        return [self, replace(self, by_name=False)] if self.trial(slice(1)).plan.exact_start else [self]

    @cached_property
    def serving(self) -> type[Method]:
        """The method whose state sees the rows."""
        return type(self.trial(slice(1)).method)

    @cached_property
    def crowded(self) -> "Subject":
        """The same call on rows that overflow its state, with a larger eps if that would take too many.

        Rows that the author supplied stay as they are, and so does a graph.
        """
        if self.data is not None or self.on_edges:
            return self
        subject, most_bytes = self, _BYTES_PER_CROWDED_ROW * _CROWDED_ROWS[-1]
        while subject.trial(slice(1)).plan.bytes > most_bytes and (coarser := subject._coarser()):
            subject = coarser
        rows = min(subject.trial(slice(1)).plan.bytes, most_bytes) // _BYTES_PER_CROWDED_ROW
        data = self.columns_of(max(rows, _CROWDED_ROWS[0]), crowded=True)
        subject = replace(subject, data=data, exact=self.exact if callable(self.exact) else None)
        try:
            trial = subject.trial()
            size = trial.final_state().size()
        except (LimitError, DataError):
            # The example's arguments may limit its input, as a greatest number of items does.
            return self
        # A state that grows this much to suit its rows will not overflow, and would only make the checks slow.
        return self if trial.plan.grows and size > _MOST_GROWN_BYTES else subject

    @property
    def pass_limits(self) -> list[int | None]:
        """The limits on passes to try. A later pass can hide a fault in the first, so one pass is tried too."""
        return [None, 1] if self.trial(slice(1)).plan.passes > 1 and self.has_one_pass_form else [None]

    def remember(self, key: Hashable, find: Callable[[], Answer]) -> Answer:
        """An answer that several checks need."""
        if key not in self._answers:
            self._answers[key] = find()
        return self._answers[key]

    @cached_property
    def has_one_pass_form(self) -> bool:
        try:
            return self.trial(passes=1).plan.passes == 1
        except QueryError:
            return False

    @property
    def can_be_saved(self) -> bool:
        return self.has_one_pass_form and self.trial(passes=1).plan.state.can_be_saved()

    @cached_property
    def truth(self) -> Any:
        """None if it is not known."""
        if self.exact is None and self._counts_items():
            return Counter(self.columns[0].tolist())
        return self.exact(*self.columns) if callable(self.exact) else self.exact

    @property
    def answers_with_an_item(self) -> bool:
        return self.serving.yields == Yields.INPUT and self.serving.inputs[0].takes.hashed

    @cached_property
    def lists_the_largest(self) -> bool:
        """Whether the method chooses the items of its list, and its summary names no other rule for that."""
        is_asked = any(isinstance(parameter, ItemParameter) for parameter in self.serving.parameters)
        is_other = _NOT_THE_LARGEST.search(self.method.summary)
        return "item" in self.trial(slice(1)).plan.columns and not (is_asked or is_other)

    def _counts_items(self) -> bool:
        """Whether the answer lists items with bounds on their counts, going by a few rows."""
        has_bounds = {"item", "lower", "upper"} <= set(self.trial(slice(1)).plan.columns)
        if not (has_bounds and self.serving.merges and len(self.columns) == 1 and self.columns[0].ndim == 1):
            return False
        entries = self.trial_on([np.repeat(list(_PROBE), list(_PROBE.values()))]).run().value or []
        numbers = [(entry["item"], [entry[key] for key in entry if key != "item"]) for entry in entries]
        return any(item in _PROBE for item, _ in numbers) and all(_PROBE.get(item, 0) in rest for item, rest in numbers)

    def _coarser(self) -> "Subject | None":
        eps = self._args.get("eps", next((each.default for each in self.method.parameters if each.name == "eps"), None))
        if not (isinstance(eps, float) and 0 < 2 * eps <= _COARSEST_EPS):
            return None
        coarser = replace(self, args={**self._args, "eps": 2 * eps})
        try:
            coarser.trial(slice(1))
        except QueryError:
            return None
        return coarser

    @cached_property
    def _answers(self) -> dict[Hashable, Answer]:
        return {}

    @cached_property
    def _args(self) -> Mapping[str, Any]:
        return example_call(self.method).args if self.args is None else self.args
