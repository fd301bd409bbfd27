"""The state of a default call: exact counts while they are the smaller, and the method's sketch from then on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from sql_stream.plugin.answer import EXACT_METHOD, Answer
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.exact_counts import ExactCounts
from sql_stream.plugin.method import ExactStart, Method
from sql_stream.plugin.state import SAVED_COUNTS, State

_FEW_ITEMS = 1024


class CountsFirst(State):
    def __init__(self, sketch: type[State], shape: Mapping[str, Any], start: ExactStart) -> None:
        self._sketch, self._shape, self._start = sketch, shape, start
        self.held: State = ExactCounts(start.keeps_items)
        self._most_bytes = start.most_bytes
        self._items_at_last_sweep = 0

    def update(self, batch: Batch) -> None:
        is_unweighted = isinstance(self.held, ExactCounts) and not self._start.weighs
        self.held.update(Batch(batch.inputs) if is_unweighted else batch)
        self._keep_the_smaller()

    def merge(self, other: Self) -> None:
        if isinstance(other.held, ExactCounts) and not isinstance(self.held, ExactCounts):
            _feed(self.held, other.held)
            return
        if not isinstance(other.held, ExactCounts):
            self.held = self.as_sketch()
        self.held.merge(other.held)
        self._keep_the_smaller()

    def next_pass(self) -> State | None:
        return self.held.next_pass()

    def as_sketch(self) -> State:
        if not isinstance(self.held, ExactCounts):
            return self.held
        return _feed(self._sketch(**self._shape), self.held)

    def size(self) -> int:
        return self.held.size()

    def save(self) -> dict[str, Any]:
        if isinstance(self.held, ExactCounts) and not self._start.keeps_items:
            return {SAVED_COUNTS: self.held.save()}
        return self.as_sketch().save()

    def load(self, saved: dict[str, Any]) -> None:
        if SAVED_COUNTS not in saved:
            self.held = self._sketch(**self._shape)
        self.held.load(saved.get(SAVED_COUNTS, saved))

    def _keep_the_smaller(self) -> None:
        counts = self.held
        if not isinstance(counts, ExactCounts):
            return
        if counts.most_bytes() > self._most_bytes or len(counts) > 2 * self._items_at_last_sweep + _FEW_ITEMS:
            counts.forget_cancelled()
            self._items_at_last_sweep = len(counts)
        if counts.most_bytes() > self._most_bytes:
            sketch = self.as_sketch()
            self._most_bytes = sketch.next_pass_bytes()
            if counts.most_bytes() > self._most_bytes:
                self.held = sketch


def answer_either(method: Method, state: State) -> Answer:
    """The answer from exact counts or from a sketch. If the call names its method, counts become a sketch first."""
    if isinstance(state, CountsFirst):
        state = state.as_sketch() if method.context.by_name else state.held
    if isinstance(state, ExactCounts):
        return replace(method.answer_counts(state), method=EXACT_METHOD)
    return method.answer(state)


def _feed(sketch: State, counts: ExactCounts) -> State:
    for batch in counts.as_batches():
        sketch.update(batch)
    return sketch
