"""Read the times of a whole batch, before WHERE has removed the rows that may have no usable one."""

import numpy as np

from sql_stream.columns import Frame
from sql_stream.errors import BadRows
from sql_stream.executor.batches.bad_rows import usable_rows
from sql_stream.executor.batches.windows import NEVER, microseconds
from sql_stream.expressions import Expr
from sql_stream.plugin import Integers


def read_times(time: Expr, frame: Frame) -> Integers:
    """Each row's time in microseconds, or NEVER if it is NULL or cannot be read."""
    times, rows = np.full(frame.height, NEVER), np.arange(frame.height)
    frame = Frame({name: frame[name] for name in time.columns()}, frame.height)
    while frame.height:
        try:
            times[rows] = microseconds(time.evaluate(frame))
            break
        except BadRows as error:
            if not len(error.rows):
                break
            usable = usable_rows(error, frame.height)
            frame, rows = frame.filter(usable), rows[usable]
    return times
