"""A batch of rows, as named columns."""

import numpy as np

from sql_stream.columns.column import Column, Mask, RowNumbers


class Frame:
    """The height is stored, because a frame may have rows but no columns, as for COUNT(*)."""

    __slots__ = ("columns", "height")

    def __init__(self, columns: dict[str, Column], height: int) -> None:
        self.columns = columns
        self.height = height

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def take(self, rows: RowNumbers | slice) -> "Frame":
        height = len(range(self.height)[rows] if isinstance(rows, slice) else rows)
        return Frame({name: column.take(rows) for name, column in self.columns.items()}, height)

    def filter(self, mask: Mask) -> "Frame":
        height = int(np.count_nonzero(mask))
        if height == len(mask):
            return self
        return Frame({name: column.filter(mask) for name, column in self.columns.items()}, height)

    def compact(self) -> "Frame":
        return Frame({name: column.compact() for name, column in self.columns.items()}, self.height)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self.columns.values())

    @property
    def held_bytes(self) -> int:
        """About how much memory the frame keeps alive, counting the blocks and dictionaries that it points into."""
        buffers = {id(buffer): len(buffer) for column in self.columns.values() for buffer in column.buffers}
        return 16 * self.height * len(self.columns) + sum(buffers.values())
