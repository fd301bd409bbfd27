import numpy as np
from numpy.typing import NDArray

def count(groups: NDArray[np.int32], counts: NDArray[np.int64]) -> None:
    """Add each group's rows to its count."""

def scatter(
    groups: NDArray[np.int32], cursors: NDArray[np.int64], rows: NDArray[np.uint8], out: NDArray[np.uint8]
) -> None:
    """Copy each row to its group's cursor, and move that on."""
