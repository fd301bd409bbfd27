from typing import Any

import numpy as np
from numpy.typing import NDArray

def count(groups: NDArray[Any], counts: NDArray[np.int64]) -> None:
    """Add each group's rows to its count."""

def scatter(
    groups: NDArray[np.int32], cursors: NDArray[np.int64], rows: NDArray[np.uint8], out: NDArray[np.uint8]
) -> None:
    """Copy each row to its group's cursor, and move that on."""

def add_values(groups: NDArray[np.int64], values: NDArray[Any], sums: NDArray[Any]) -> None: ...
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
) -> None: ...
