"""A part of a sketch's state as one short cell."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

_MOST_MEMBERS = 32


def describe_part(part: Any) -> Any:
    """A plain value as it is, and anything that holds several as text."""
    if isinstance(part, Mapping | list | tuple | np.ndarray):
        return _spell(part)
    return part.item() if isinstance(part, np.generic) else part


def _spell(part: Any) -> str:
    if isinstance(part, np.ndarray):
        return _spell(part.tolist()) if part.size <= _MOST_MEMBERS else _spell_nonzero(part)
    if isinstance(part, Mapping):
        return "{" + _join((f"{_spell(key)}: {_spell(value)}" for key, value in part.items()), len(part)) + "}"
    if isinstance(part, list | tuple):
        members = _join(map(_spell, part), len(part))
        return f"[{members}]" if isinstance(part, list) else f"({members})"
    return "NULL" if part is None else str(part)


def _spell_nonzero(array: np.ndarray[Any, Any]) -> str:
    """A large array is given by its places that are not zero, which on a small input are few."""
    used = np.flatnonzero(array)
    places = (np.unravel_index(place, array.shape) for place in used)
    members = (f"{','.join(map(str, place))}: {_spell(array[place])}" for place in places)
    return "{" + _join(members, len(used)) + "}"


def _join(members: Iterable[str], count: int) -> str:
    shown = ", ".join(islice(members, _MOST_MEMBERS))
    return shown if count <= _MOST_MEMBERS else f"{shown}, … {count - _MOST_MEMBERS:,} more"
