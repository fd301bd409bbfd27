"""One sketch for each group: a state for those that have outgrown the shared buffer, and rows for the rest."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import count
from typing import Any, Self

import numpy as np

from sql_stream.errors import BadRows, DataError, QueryError
from sql_stream.executor.groups.row_buffer import RowBuffer
from sql_stream.plan.aggregation import SketchSlot
from sql_stream.plugin import Accumulator, Batch, Booleans, Integers, State
from sql_stream.plugin.state import SAVED_COUNTS

# Rows are buffered until there are about _ROWS_PER_STATE for each state, within these limits, because each call to a
# state has a fixed cost.
_ROWS_BETWEEN_FLUSHES = 1 << 18
_MOST_ROWS_BETWEEN_FLUSHES = 1 << 20
_ROWS_PER_STATE = 1 << 12
# If the rows are longer than this on average, the buffer is flushed by its size in bytes instead.
_LONG_ROW_BYTES, _BYTES_BETWEEN_FLUSHES = 128, 16 << 20
# The limits on how many rows a group may have before it leaves the buffer.
SMALL_GROUP_ROWS = range(32, 513)
_STATE_OVERHEAD_BYTES = 400


class Sketches(Accumulator):
    def __init__(self, slot: SketchSlot, states: dict[int, State] | None = None) -> None:
        """With `states`, this is a later pass, which only those groups take part in."""
        self.slot = slot
        self.states = states or {}
        self.buffer = RowBuffer()
        self._later_pass = states is not None
        self._sizes: dict[int, int] = {}
        self._state_bytes = 0
        self._flush_at = _ROWS_BETWEEN_FLUSHES
        self._bytes_kept = 0
        self._empty_state_bytes: int | None = None

    def update(self, rows: Batch, groups: Integers | None) -> None:
        if groups is None:
            self._update(0, rows)
            return
        if self._later_pass:
            wanted = np.flatnonzero(np.isin(groups, list(self.states), kind="table"))
            if len(wanted) < len(groups):
                rows, groups = rows.take(wanted), groups[wanted]
        if len(rows):
            self.buffer.append(rows, groups)
        if self.buffer.rows >= self._flush_at or self.buffer.bytes >= self._find_flush_bytes():
            outgrown = self._find_outgrown()
            # Taking rows out copies all those that stay, so wait until a quarter of them can leave.
            if 4 * self.buffer.counts()[outgrown].sum() >= self.buffer.rows:
                self._flush(outgrown)
            worthwhile = min(_ROWS_PER_STATE * len(self.states), _MOST_ROWS_BETWEEN_FLUSHES)
            self._flush_at = self.buffer.rows + max(worthwhile, _ROWS_BETWEEN_FLUSHES)
            self._bytes_kept = self.buffer.bytes

    def absorb(self, other: Self, targets: Integers) -> None:
        for group in [group for group in other.states if targets[group] >= 0]:
            target, state = int(targets[group]), other.states.pop(group)
            other._state_bytes -= other._sizes.pop(group, 0)
            if target in self.states and not self.slot.merges:
                raise QueryError(
                    f"{self.slot.plugin} cannot merge, so its files and groups can only be read one by one"
                )
            self._merge(target, state)
        self.buffer.absorb(other.buffer, targets)

    def settle(self) -> None:
        """Leave each group wholly in a state, or wholly in the buffer."""
        if self.buffer.rows:
            outgrown = self._find_outgrown()
            outgrown[[group for group in self.states if group < len(outgrown)]] = True
            self._flush(outgrown)

    def next_pass(self) -> "Sketches | None":
        """The states that some groups need for another pass, if any does."""
        if not self.slot.multipass:
            return None
        with self.slot.plugin.blamed():
            following = {group: state.next_pass() for group, state in self.states.items()}
        wanted = {group: state for group, state in following.items() if state is not None}
        return Sketches(self.slot, wanted) if wanted else None

    def adopt(self, later: "Sketches") -> None:
        """Replace states by those of a later pass."""
        for group, state in later.states.items():
            self.states[group] = state
            self._measure(group, state)

    def final_states(self, groups: Integers, passes: int | None) -> Iterator[State]:
        """Each group's state. For a group in the buffer it is built now, with all its passes, from the rows."""
        rows, starts = self.buffer.by_group() if self.buffer.rows and len(groups) else (None, np.zeros(1, np.int64))
        for group in groups.tolist():
            if group in self.states:
                yield self.states[group]
            elif rows is None or group + 1 >= len(starts) or starts[group] == starts[group + 1]:
                yield self.slot.new_state()
            else:
                yield self._replay_rows(rows.take(slice(starts[group], starts[group + 1]), group), passes)

    def size(self) -> int:
        return self._state_bytes + self.buffer.bytes

    def save(self) -> dict[str, Any]:
        return self._save_states(self._groups_with_rows())

    def load(self, saved: dict[str, Any]) -> None:
        version, current = saved["version"], self.slot.state.version
        if version > current:
            raise self.slot.plugin.error(f"reads states up to version {current}, and this one has version {version}")
        if "blocks" in saved:
            self._load_blocks(saved["blocks"], version)
        with self.slot.plugin.blamed():
            for group, contents in zip(saved["groups"].tolist(), saved["states"], strict=True):
                self.states[group] = state = self.slot.new_state()
                is_current = version == current or SAVED_COUNTS in contents
                state.load(contents if is_current else self.slot.state.upgrade(contents, version))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        copy = object.__new__(type(self))
        memo[id(self.slot)] = self.slot
        with self.slot.plugin.blamed():
            vars(copy).update(deepcopy(vars(self), memo))
        return copy

    def _groups_with_rows(self) -> Integers:
        return np.sort(np.append(np.array(list(self.states), np.int64), np.flatnonzero(self.buffer.counts())))

    def _save_states(self, groups: Integers) -> dict[str, Any]:
        with self.slot.plugin.blamed():
            states = [state.save() for state in self.final_states(groups, 1)]
        return {"version": self.slot.state.version, "groups": groups, "states": states}

    def _load_blocks(self, blocks: list[dict[str, Any]], version: int) -> None:
        raise self.slot.plugin.error("has no many-groups form, and the states were saved in one")

    def _merge(self, group: int, state: State) -> None:
        with self.slot.plugin.blamed():
            if group in self.states:
                self.states[group].merge(state)
            self._measure(group, self.states.setdefault(group, state))

    def _find_flush_bytes(self) -> int:
        return max(self._bytes_kept + _BYTES_BETWEEN_FLUSHES, _LONG_ROW_BYTES * self.buffer.rows)

    def _find_outgrown(self) -> Booleans:
        """The groups whose rows should leave the buffer."""
        return self.buffer.counts() >= self._small_group_rows()

    def _replay_rows(self, rows: Batch, passes: int | None) -> State:
        state = self.slot.new_state()
        for pass_number in count(1):
            state.update(rows if pass_number == 1 else rows.take(slice(None), pass_number))
            following = state.next_pass() if self.slot.multipass and pass_number != passes else None
            if following is None:
                break
            state = following
        return state

    def _small_group_rows(self) -> int:
        """The rows below which a group costs less in the buffer than in a state."""
        if self._later_pass:
            return 1
        if self._empty_state_bytes is None:
            with self.slot.plugin.blamed():
                self._empty_state_bytes = self.slot.new_state().size()
        row_bytes = self.buffer.bytes // self.buffer.rows
        fewest, most = SMALL_GROUP_ROWS[0], SMALL_GROUP_ROWS[-1]
        if self.slot.ceiling is not None:
            most = min(most, self.slot.ceiling // row_bytes)
        if self.slot.exact_start:
            # Exact counts start empty, but rows cost less time until there are enough to be worth a call.
            most = min(_ROWS_PER_STATE, self.slot.exact_start.most_bytes // row_bytes)
        return max(fewest, most, self._empty_state_bytes // row_bytes)

    def _flush(self, outgrown: Booleans) -> None:
        groups = np.flatnonzero(outgrown & (self.buffer.counts() > 0))
        if not len(groups):
            return
        rows, starts = self.buffer.remove(outgrown).by_group()
        bounds = starts.tolist()
        for group in groups.tolist():
            try:
                self._update(group, rows.take(slice(bounds[group], bounds[group + 1]), group))
            except BadRows as error:
                # Buffered rows have lost their line numbers, so this error cannot name one.
                raise DataError(error.message, hint=error.hint) from None

    def _update(self, group: int, rows: Batch) -> None:
        with self.slot.plugin.blamed():
            if group not in self.states:
                self.states[group] = self.slot.new_state()
            self.states[group].update(rows)
            self._measure(group, self.states[group])

    def _measure(self, group: int, state: State) -> None:
        size = state.size() + _STATE_OVERHEAD_BYTES
        self._state_bytes += size - self._sizes.get(group, 0)
        self._sizes[group] = size
