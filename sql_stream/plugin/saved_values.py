"""Read the values that `load` is given. They come from a file, and compiled loops trust their indices and sizes.

Each function raises ValueError for a value that does not fit, which the engine reports as damage to that file.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sql_stream.plugin.arrays import Floats, Numbers

Saved = Mapping[Any, Any]


def require_saved(condition: object, what: str) -> None:
    """For a rule that spans several values, as in `require_saved(u != v, "edges")`."""
    if not condition:
        raise ValueError(f"the saved {what} are out of range")


def read_array(saved: Saved, name: Any, dtype: Any, *shape: int | None) -> Numbers:
    """An array of this type and shape. None stands for any length."""
    array = saved[name]
    if not (isinstance(array, np.ndarray) and array.dtype == dtype and array.ndim == len(shape)) or any(
        wanted not in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    ):
        raise ValueError(f"the saved {name} have the wrong type or size")
    return array


def read_counts(saved: Saved, name: str, least: int, most: int, *shape: int | None, dtype: Any = np.int64) -> Numbers:
    """An array of integers, each within limits, whose sum cannot wrap."""
    counts = read_array(saved, name, dtype, *shape)
    if counts.size:
        require_saved(least <= counts.min() and counts.max() <= most and counts.sum(dtype=float) < 2**62, name)
    return counts


def read_floats(saved: Saved, name: str, least: float, most: float, *shape: int | None) -> Floats:
    """An array of floats, each within limits, and so not NaN."""
    floats = read_array(saved, name, np.float64, *shape)
    require_saved(not floats.size or (least <= floats.min() and floats.max() <= most), name)
    return floats


def read_list(saved: Saved, name: str, length: int) -> list[Any]:
    values = saved[name]
    if not (isinstance(values, list) and len(values) == length):
        raise ValueError(f"the saved {name} have the wrong type or size")
    return values


def read_like(saved: Saved, name: str, new: Any) -> Any:
    """A value of the form that `new` has: an array of its type and shape, a count, or a number that is not NaN."""
    if isinstance(new, np.ndarray):
        if new.dtype == np.float64:
            return read_floats(saved, name, -math.inf, math.inf, *new.shape)
        return read_array(saved, name, new.dtype, *new.shape)
    value = saved[name]
    if type(new) is float:
        fits = type(value) in (int, float) and value == value
    else:
        fits = type(value) is type(new) and not (type(value) is int and value < 0)
    if not fits:
        raise ValueError(f"the saved {name} has the wrong type or is out of range")
    return value
