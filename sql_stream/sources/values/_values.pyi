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
    column: Column, decimal_mark: str, thousands_marks: str, unit: bytes, markers: Column, as_floats: bool
) -> tuple[NDArray[Any], NDArray[np.uint8] | None, bool, bool]:
    """int64 if they all fit, else floats; each row's Outcome, unless all were read; whether all are whole; and whether
    one of the floats was written as an integer above 2^53.

    Among the thousands marks, ! allows commas where they leave no doubt.
    """

def read_times(
    column: Column, steps: NDArray[np.intc], least_year: int
) -> tuple[NDArray[np.int64], Mask, tuple[NDArray[np.uint8], NDArray[np.int32]] | None]:
    """The times, which rows fit, and under %Z the names of their zones: the bytes end to end, and each one's length.
    A time with a name is still local.
    """
