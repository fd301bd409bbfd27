"""Sketches whose plugin has a many-groups form. Groups that outgrow the shared buffer get a place in one object."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from sql_stream.errors import BadRows, DataError
from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.sketches import SMALL_GROUP_ROWS, Sketches
from sql_stream.executor.groups.totals import padded
from sql_stream.plan.aggregation import SketchSlot
from sql_stream.plugin import Batch, Booleans, GroupStates, Integers, Numbers, State, read_array

_LEAST_ROW_BYTES = 12
# Up to this many groups are saved as a state each, which every release can read.
_MOST_GROUPS_SAVED_SINGLY = 1000


class SketchesTogether(Sketches):
    """A group has a `State` only for what the many-groups form lacks: a later pass, or rows that it does not accept."""

    def __init__(self, slot: SketchSlot) -> None:
        super().__init__(slot)
        self.group_states = self._new_group_states()
        # For each group, a positive mark is its place in `group_states` plus 1. Any other is minus its buffered rows.
        self._marks: Numbers = np.zeros(0, np.int32)
        self._placed = 0
        fewest, most = SMALL_GROUP_ROWS[0], SMALL_GROUP_ROWS[-1]
        self._rows_to_earn_place = (
            most if slot.ceiling is None else max(fewest, min(most, slot.ceiling // _LEAST_ROW_BYTES))
        )
        # What a file held, until it is absorbed: some groups, and their states.
        self._loaded: list[tuple[Integers, GroupStates]] = []

    def update(self, rows: Batch, groups: Integers | None) -> None:
        if self.group_states is None or groups is None:
            super().update(rows, groups)
            return
        self._make_marks(int(groups.max()) + 1)
        places = np.empty(len(groups), np.int64)
        self._placed, waiting = _groups.route(groups, self._marks, self._rows_to_earn_place, self._placed, places)
        if waiting == len(rows) or not self._accepts(rows):
            super().update(rows, groups)
        elif not waiting:
            self._update_places(rows, places)
        else:
            placed, rest = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
            try:
                self._update_places(rows.take(placed), places[placed])
            except BadRows as error:
                error.rows = placed[list(error.rows)].tolist()
                raise
            super().update(rows.take(rest, 1), groups[rest])

    def absorb(self, other: Self, targets: Integers) -> None:
        held = [] if other.group_states is None else [(other._owners(), other.group_states)]
        for groups, states in held + other._loaded:
            self._absorb_states(states, targets[groups])
        super().absorb(other, targets)

    def settle(self) -> None:
        """Leave each group in just one of the buffer, `group_states` and `states`."""
        super().settle()
        if self.states and self._placed:
            self._move_to_states(np.isin(self._owners(), list(self.states)))

    def next_pass(self) -> Sketches | None:
        if self.slot.multipass and self.group_states is not None and self._placed:
            with self.slot.plugin.blamed():
                unfinished = self.group_states.unfinished()
            self._move_to_states(unfinished)
        return super().next_pass()

    def places_of(self, groups: Integers) -> Integers:
        """Each group's place in `group_states`, or a negative number."""
        places: Integers = padded(self._marks, int(groups.max(initial=0)) + 1)[groups].astype(np.int64) - 1
        return places

    def sketch_small_groups(self, rows: Batch, starts: Integers) -> GroupStates | None:
        """States made on the spot for groups of the buffer, or None if the rows are not accepted."""
        states = self._new_group_states()
        with self.slot.plugin.blamed():
            if states is None or not states.accepts(rows):
                return None
            states.grow(len(starts) - 1)
            states.update(rows, np.repeat(np.arange(states.count), np.diff(starts)))
        return states

    def final_states(self, groups: Integers, passes: int | None) -> Iterator[State]:
        places = self.places_of(groups)
        others = super().final_states(groups[places < 0], passes)
        for place in places.tolist():
            yield next(others) if place < 0 or self.group_states is None else self._export(self.group_states, place)

    def size(self) -> int:
        return super().size() + self._marks.nbytes + (0 if self.group_states is None else self.group_states.size())

    def save(self) -> dict[str, Any]:
        owners, small = self._owners(), np.flatnonzero(self.buffer.counts())
        if len(owners) + len(small) <= _MOST_GROUPS_SAVED_SINGLY:
            return self._save_states(np.sort(np.append(owners, self._groups_with_rows())))
        with self.slot.plugin.blamed():
            blocks = (
                [{"groups": owners, "states": self.group_states.save()}] if self.group_states and len(owners) else []
            )
            singly = [np.array(list(self.states), np.int64)]
            for groups in self.buffer.split_groups(small):
                if states := self.sketch_small_groups(*self.buffer.rows_of(groups)):
                    blocks.append({"groups": groups, "states": states.save()})
                else:
                    singly.append(groups)
        return self._save_states(np.sort(np.concatenate(singly))) | ({"blocks": blocks} if blocks else {})

    def _load_blocks(self, blocks: list[dict[str, Any]], version: int) -> None:
        for block in blocks:
            groups, states = read_array(block, "groups", np.int64, None), self._new_group_states()
            if states is None:
                super()._load_blocks(blocks, version)
                return
            with self.slot.plugin.blamed():
                states.grow(len(groups))
                is_current = version == self.slot.state.version
                states.load(block["states"] if is_current else states.upgrade(block["states"], version))
            self._loaded.append((groups, states))

    def _absorb_states(self, states: GroupStates, targets: Integers) -> None:
        """`targets` has a group, or -1, for each place of the states."""
        wanted = np.flatnonzero(targets >= 0)
        if not len(wanted):
            return
        with self.slot.plugin.blamed():
            if self.group_states is None or not self.group_states.can_absorb(states):
                for place in wanted.tolist():
                    self._merge(int(targets[place]), self._export(states, place))
                return
            places = np.full(len(targets), -1)
            places[wanted] = self._give_places(targets[wanted])
            self.group_states.grow(self._placed)
            self.group_states.absorb(states, places)

    def _find_outgrown(self) -> Booleans:
        if self.group_states is None:
            return super()._find_outgrown()
        counts = self.buffer.counts()
        outgrown: Booleans = (counts >= self._rows_to_earn_place) | (padded(self._marks, len(counts)) > 0)
        return outgrown

    def _flush(self, outgrown: Booleans) -> None:
        if self.group_states is not None and self.buffer.counts()[outgrown].any():
            for groups, rows in self.buffer.remove(outgrown).drain(outgrown):
                if not self._accepts(rows):
                    self.buffer.append(rows, groups)
                    continue
                try:
                    self._update_places(rows, self._give_places(groups))
                except BadRows as error:
                    # Buffered rows have lost their line numbers, so this error cannot name one.
                    raise DataError(error.message, hint=error.hint) from None
        if self.group_states is None:
            # Groups that have just been given a state must leave the buffer too.
            outgrown = padded(outgrown, len(self.buffer.counts()))
            outgrown[[group for group in self.states if group < len(outgrown)]] = True
            super()._flush(outgrown)

    def _accepts(self, rows: Batch) -> bool:
        """Whether the many-groups form takes the rows. The first time that it does not, it is given up."""
        if self.group_states is not None:
            with self.slot.plugin.blamed():
                if self.group_states.accepts(rows):
                    return True
                self.group_states.grow(self._placed)
            self._move_to_states(np.ones(self._placed, bool))
            self.group_states = None
        return False

    def _update_places(self, rows: Batch, places: Integers) -> None:
        assert self.group_states is not None
        with self.slot.plugin.blamed():
            self.group_states.grow(self._placed)
            self.group_states.update(rows, places)

    def _give_places(self, groups: Numbers) -> Integers:
        self._make_marks(int(groups.max()) + 1)
        places = np.empty(len(groups), np.int64)
        self._placed, _ = _groups.route(groups.astype(np.int64, copy=False), self._marks, 1, self._placed, places)
        return places

    def _move_to_states(self, leaving: Booleans) -> None:
        """Give a `State` to the groups in some places, and number the remaining places anew."""
        old, owners = self.group_states, self._owners()
        if old is None or not leaving.any():
            return
        with self.slot.plugin.blamed():
            for place in np.flatnonzero(leaving).tolist():
                self._merge(int(owners[place]), self._export(old, place))
        self.group_states, self._marks[owners], self._placed = self._new_group_states(), 0, 0
        self._absorb_states(old, np.where(leaving, -1, owners))

    def _owners(self) -> Integers:
        """The group in each place."""
        groups, owners = np.flatnonzero(self._marks > 0), np.empty(self._placed, np.int64)
        owners[self._marks[groups] - 1] = groups
        return owners

    def _make_marks(self, count: int) -> None:
        if count > len(self._marks):
            self._marks = padded(self._marks, count + count // 4)

    def _export(self, states: GroupStates, place: int) -> State:
        state = self.slot.new_state()
        state.load(states.export(place))
        return state

    def _new_group_states(self) -> GroupStates | None:
        with self.slot.plugin.blamed():
            return self.slot.new_state().for_groups()
