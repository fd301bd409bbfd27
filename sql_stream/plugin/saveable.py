"""The parts of a state: what they save, and how much memory they hold."""

import sys
from typing import Any, ClassVar

import numpy as np

from sql_stream.plugin.saved_values import read_like


class Saveable:
    """Something whose contents are the attributes named in `saved`.

    Each is a numeric array, a plain value (None, a number, text, an item, or a list, tuple or dict of plain values and
    arrays), or another Saveable that the constructor makes. Whatever else it holds follows from its constructor.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    # Those that keep the form that the constructor gives them, which `load` then requires: an array's type and shape,
    # an int that is not negative, a float that is not NaN.
    saved_like_new: ClassVar[tuple[str, ...]] = ()

    def save(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.saved}
        return {name: value.save() if isinstance(value, Saveable) else value for name, value in values.items()}

    def load(self, saved: dict[str, Any]) -> None:
        """Fill a newly made object from what `save` gave. That comes from a file: raise ValueError if it is wrong."""
        for name in self.saved:
            part = getattr(self, name)
            if isinstance(part, Saveable):
                part.load(saved[name])
            else:
                setattr(self, name, read_like(saved, name, part) if name in self.saved_like_new else saved[name])

    def size(self) -> int:
        """About how many bytes are held now. Called often, so it must be quick."""
        return sum(map(size_of, vars(self).values()))


def size_of(value: object) -> int:
    """About how many bytes a value holds. A long collection is judged by a few of its members."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, Saveable):
        return value.size()
    if isinstance(value, dict):
        return sys.getsizeof(value) + size_of(list(value.values()))
    if isinstance(value, list | tuple) and value:
        sample = value[:: 1 + len(value) // 16]
        return sys.getsizeof(value) + sum(map(size_of, sample)) * len(value) // len(sample)
    return sys.getsizeof(value)
