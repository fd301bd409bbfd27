"""One object that holds what a call has seen of all groups, as DataFusion's GroupsAccumulator does."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from sql_stream.plugin.arrays import Booleans, Integers
from sql_stream.plugin.batch import Batch


class Accumulator(ABC):
    """Groups are numbered from 0. An accumulator is copied with `copy.deepcopy`, and pickled within a cluster."""

    @abstractmethod
    def update(self, rows: Any, groups: Any) -> None:
        """Take in one or more rows, given the group of each."""

    @abstractmethod
    def absorb(self, other: Self, targets: Integers) -> None:
        """Add the other's group i to group targets[i], unless that is -1. Several may have one target.

        Those groups of the other are used up, and the rest stay as they were.
        """

    @abstractmethod
    def size(self) -> int:
        """About how many bytes are held. Called often, so it must be quick."""

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """The contents as plain values and arrays."""

    @abstractmethod
    def load(self, saved: dict[str, Any]) -> None:
        """Fill a new object from what `save` gave. That comes from a file, so raise ValueError if it is malformed."""


class GroupStates(Accumulator):
    """The states of many groups, which `State.for_groups` makes and `Method.answer_many` reads.

    The engine numbers the groups without gaps, and asks only about those that have had rows.
    """

    count = 0

    def grow(self, count: int) -> None:
        """Make room for this many groups in all. It is called before `update`, `absorb` or `load` needs them."""
        self.count = count

    @abstractmethod
    def update(self, rows: Batch, groups: Integers) -> None: ...

    @abstractmethod
    def export(self, group: int) -> dict[str, Any]:
        """One group, perhaps empty, as `State.load` takes it. The engine uses it for whatever this form lacks."""

    def accepts(self, rows: Batch) -> bool:
        """Whether `update` can take these rows. If not, every group goes on as a `State`."""
        return True

    def can_absorb(self, other: Self) -> bool:
        """Whether `absorb` can take the other's groups. If not, those go on as a `State` each."""
        return True

    def unfinished(self) -> Booleans:
        """For a plan of several passes: the groups whose state may ask for another."""
        return np.ones(self.count, bool)

    @classmethod
    def upgrade(cls, saved: dict[str, Any], version: int) -> dict[str, Any]:
        """What was saved under an older `State.version`, in today's form."""
        raise NotImplementedError(f"it has no upgrade from version {version}")
