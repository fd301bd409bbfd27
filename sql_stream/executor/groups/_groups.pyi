from typing import Any

import numpy as np
from numpy.typing import NDArray

def count(groups: NDArray[Any], counts: NDArray[np.int64]) -> int:
    """Add each group's rows to its count."""

def route(
    groups: NDArray[np.int64], marks: NDArray[np.int32], patience: int, placed: int, places: NDArray[np.int64]
) -> tuple[int, int]:
    """Find each row's place, which is negative if its group has none. A group gets one with its `patience`-th row.

    A group's mark is its place plus 1, or else minus the number of its rows. Gives the number of places in use, and of
    rows that have none.
    """

def scatter(
    groups: NDArray[np.int32], cursors: NDArray[np.int64], rows: NDArray[np.uint8], out: NDArray[np.uint8]
) -> None:
    """Copy each row to its group's cursor, and move that on."""

def add_values(groups: NDArray[np.int64], values: NDArray[Any], sums: NDArray[Any]) -> int: ...
def add_deviations(
    groups: NDArray[np.int64],
    values: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    firsts: NDArray[np.float64] | None,
    seconds: NDArray[np.float64] | None,
    origins: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    """Add rows to STDDEV's sums. With `firsts` and `seconds`, each row is another set of sums about its value."""

def keep_extremes(
    groups: NDArray[np.int64] | None, values: NDArray[Any], largest: bool, best: NDArray[Any], seen: NDArray[np.uint8]
) -> int: ...
def add_pairs(
    groups: NDArray[np.int64],
    y: NDArray[np.float64],
    x: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    out: NDArray[np.float64],
) -> None:
    """Add rows to CORR's sums. `out` has eight numbers for each group."""

def merge_pairs(groups: NDArray[np.int64], rows: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...
