"""The half of a plugin that sees the data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from sql_stream.plugin.accumulator import GroupStates
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.saveable import Saveable

# The one key of what a default saves while it holds exact counts. Otherwise it saves just what its sketch does.
SAVED_COUNTS = "exact counts"


class State(Saveable, ABC):
    """A summary of the rows seen so far, made as `TheState(**plan.shape)`.

    The engine keeps one per thread and group, and copies it with `copy.deepcopy`. A state that names nothing in
    `saved` cannot be saved.
    """

    # Raise it when what is saved changes its meaning, and teach `upgrade` the older form.
    version: ClassVar[int] = 1

    @abstractmethod
    def update(self, batch: Batch) -> None:
        """Take in one or more rows. The batch's arrays are shared: copy what you keep or change."""

    def merge(self, other: Self) -> None:
        """Take in a state of the same shape that saw other rows. It is left unchanged, and nothing of it is shared."""
        raise NotImplementedError

    def next_pass(self) -> State | None:
        """A new state that needs to see all the rows again, or None if this one can answer in full.

        Each worker gets a copy of it and the copies are merged, so `merge` must add up only what the new pass saw.
        """
        return None

    def next_pass_bytes(self) -> int:
        """What `next_pass` would hold if the rows ended here. Exact counts give way only once they are larger."""
        return 0

    def for_groups(self) -> GroupStates | None:
        """An optional fast path: an empty object that holds states of this one's shape for many groups.

        The state must merge and load. A subclass may count differently, so it does not inherit this.
        """
        return None

    @classmethod
    def can_be_saved(cls) -> bool:
        return bool(cls.saved) or cls.save is not Saveable.save

    @classmethod
    def upgrade(cls, saved: dict[str, Any], version: int) -> dict[str, Any]:
        """What an older `version` saved, in today's form."""
        raise NotImplementedError(f"it has no upgrade from version {version}")
