"""The half of a plugin that sees the data."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

if TYPE_CHECKING:
    from sql_stream.plugin.batch import Batch


class Saveable:
    """Something whose contents are the attributes named in `saved`.

    Each is a numeric array, a plain value (None, a number, text, an item, or a list, tuple or dict of plain values and
    arrays), or another Saveable that the constructor makes. Whatever else it holds follows from its constructor.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def save(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.saved}
        return {name: value.save() if isinstance(value, Saveable) else value for name, value in values.items()}

    def load(self, saved: dict[str, Any]) -> None:
        """Fill a newly made object from what `save` gave."""
        for name in self.saved:
            part = getattr(self, name)
            if isinstance(part, Saveable):
                part.load(saved[name])
            else:
                setattr(self, name, saved[name])

    def size(self) -> int:
        """About how many bytes are held now. Called often, so it must be quick."""
        return sum(map(size_of, vars(self).values()))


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

    @classmethod
    def can_be_saved(cls) -> bool:
        return bool(cls.saved) or cls.save is not Saveable.save

    @classmethod
    def upgrade(cls, saved: dict[str, Any], version: int) -> dict[str, Any]:
        """What an older `version` saved, in today's form."""
        raise NotImplementedError(f"it has no upgrade from version {version}")


def size_of(value: object) -> int:
    """About how many bytes a value holds. A long collection is judged by a few of its members."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, Saveable):
        return value.size()
    if isinstance(value, dict):
        return sys.getsizeof(value) + size_of(list(value.values()))
    if isinstance(value, list | tuple) and value:
        sample = value[:: 1 + len(value) // 64]
        return sys.getsizeof(value) + sum(map(size_of, sample)) * len(value) // len(sample)
    return sys.getsizeof(value)
