from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, Mask

class Outcome(IntEnum):
    READ = 0
    MISSING = 1
    UNREADABLE = 2

def find_missing(column: Column, markers: Column) -> Mask: ...
def read_numbers(
    column: Column, decimal_mark: str, thousands_marks: str, markers: Column, as_floats: bool
) -> tuple[NDArray[Any], NDArray[np.uint8] | None, bool]:
    """int64 if they all fit, else floats; each row's Outcome, unless all were read; and whether all are whole.

    Among the thousands marks, ! allows commas where they leave no doubt.
    """

def read_times(column: Column, steps: NDArray[np.intc], least_year: int) -> tuple[NDArray[np.int64], Mask]: ...
