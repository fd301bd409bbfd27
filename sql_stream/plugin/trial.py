"""Run one method on columns in memory, as the engine would but without SQL: for tests and accuracy profiles."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes, polars_bridge
from sql_stream.columns.python_values import from_python
from sql_stream.errors import Refusal
from sql_stream.plugin.answer import Answer
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.context import Context
from sql_stream.plugin.counts_first import CountsFirst, answer_either
from sql_stream.plugin.input_arrays import to_array
from sql_stream.plugin.items import Items
from sql_stream.plugin.method import Method, Plan, Rewrite
from sql_stream.plugin.state import State
from sql_stream.schema import Type


class Rewritten(Refusal):
    """The method has no state to try, because the call is another function's."""

    def __init__(self, rewrite: Rewrite, context: Context) -> None:
        super().__init__(f"the call is rewritten as {rewrite.function}")
        self.rewrite, self.context = rewrite, context


class Trial:
    """A call and its rows: `Trial(DistinctHll, [[1, 2, 2]], {"eps": 0.1}, seed=7).run()`.

    `columns` has a list or array per input, without NULLs; points are one array with a row each. `context` overrides
    fields of the `Context`.
    """

    def __init__(
        self,
        method: type[Method],
        columns: list[Any],
        args: Mapping[str, Any] | None = None,
        *,
        weights: Any = None,
        **context: Any,
    ) -> None:
        given = {spec: _parts_of(column) for spec, column in zip(method.inputs, columns, strict=False)}
        types = tuple(Type(part.dtype.kind) for part in given[method.inputs[0]])
        names = tuple(spec.name for spec in given)
        self.context = replace(Context(types, names, weighted=weights is not None), **context)
        self.method = method(args or {}, self.context)
        plan = self.method.plan()
        if isinstance(plan, Rewrite):
            raise Rewritten(plan, self.context)
        if not isinstance(plan, Plan):
            raise TypeError(f"plan gave a {type(plan).__name__}, not a Plan")
        self.plan = plan
        inputs = {
            spec.name: Items(parts, [False] * len(parts), self.context.seed)
            if spec.takes.hashed
            else to_array(spec.takes, parts)
            for spec, parts in given.items()
        }
        self.rows = Batch(inputs, None if weights is None else np.asarray(weights), (self.context.seed,))

    def new_state(self, shape: Mapping[str, Any] | None = None) -> State:
        shape = self.plan.shape if shape is None else shape
        if self.plan.exact_start and not self.context.by_name:
            return CountsFirst(self.plan.state, shape, self.plan.exact_start)
        return self.plan.state(**shape)

    def answer(self, state: State) -> Answer:
        return answer_either(self.method, state)

    def batches(self, size: int = 1 << 16, pass_number: int = 1) -> Iterator[Batch]:
        rows = self.rows.take(slice(None), pass_number)
        for start in range(0, len(rows), size):
            yield rows.take(slice(start, start + size), start)

    def final_state(self, batch_size: int = 1 << 16, splits: int = 1) -> State:
        """Make every pass, dealing the batches to `splits` states and merging those."""
        start = self.new_state()
        for pass_number in count(1):
            state, *others = states = [start, *(deepcopy(start) for _ in range(splits - 1))]
            for index, batch in enumerate(self.batches(batch_size, pass_number)):
                states[index % splits].update(batch)
            for other in others:
                state.merge(other)
            may_continue = self.plan.passes > 1 and self.context.allows(pass_number + 1)
            following = state.next_pass() if may_continue else None
            if following is None:
                break
            start = following
        return state

    def run(self, batch_size: int = 1 << 16, splits: int = 1) -> Answer:
        return self.answer(self.final_state(batch_size, splits))


def _parts_of(column: Any) -> list[Column]:
    if isinstance(column, list):
        return [from_python(column)]
    if isinstance(column, np.ndarray) and column.ndim == 2:
        return [part for vector in column.T for part in _parts_of(vector)]
    if isinstance(column, np.ndarray) and column.dtype.isnative and column.dtype.str[1:] in dtypes.BY_STORAGE:
        return [Column.of(np.array(column))]
    return [polars_bridge.from_polars(polars_bridge.pl.Series(column, strict=False))]
