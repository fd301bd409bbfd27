from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

_Buffers = tuple[NDArray[np.uint8], ...]

class Chunk:
    """One column of one row group."""

    codec: int
    value_count: int
    start: int
    size: int
    uncompressed_size: int
    is_encrypted: bool
    # Both sizes are 0 without a page index.
    offset_index_start: int
    offset_index_size: int
    column_index_start: int
    column_index_size: int
    # Negative if unknown.
    null_count: int
    minimum: bytes | None
    maximum: bytes | None
    # The deprecated bounds, which writers found by comparing every type as signed.
    signed_minimum: bytes | None
    signed_maximum: bytes | None

class Footer:
    column_count: int
    group_rows: list[int]
    # Lists in Thrift.
    schema: bytes
    column_orders: bytes
    # In Base64.
    arrow_schema: bytes
    writer: bytes
    def __init__(self, data: bytes) -> None: ...
    def chunk(self, group: int, column: int, with_statistics: bool = False) -> Chunk: ...

class _File(Protocol):
    size: int
    def read(self, start: int, size: int, ahead_to: int = 0) -> memoryview: ...

class _Leaf(Protocol):
    physical_type: int
    storage: np.dtype[Any]
    definition_level: int
    is_text: bool

class Pages:
    def __init__(self, file: _File, chunk: Chunk, codec: tuple[Callable[[Any, Any], int] | None, int]) -> None: ...
    def count_first_values(self) -> int:
        """How many values the first page of data has."""

    def check_sizes(self, value_count: int) -> int:
        """Go through the headers of the pages that hold so many values, and give the place where they end."""

class Cursor:
    # The entries and their buffers, once `read` has given codes.
    dictionary: tuple[NDArray[Any], _Buffers]
    def __init__(self, pages: Pages, rows: int, leaf: _Leaf, budget: int) -> None: ...
    def read(self, start: int, count: int) -> tuple[NDArray[Any], NDArray[np.bool_] | None, _Buffers, bool]:
        """Values, validity, buffers, and whether the values are codes. A NULL's code is the size of the dictionary.

        There are fewer rows than `count`, but at least one, where codes give way to values or the rows exceed the
        budget in bytes.
        """

    def jump(self, first_row: int, position: int) -> None:
        """Go to a page that the page index lists, if it lies ahead."""

def read_thrift(data: bytes | memoryview, is_list: bool = False) -> Any:
    """A struct comes as a dict by field number, and a single byte as a numpy integer."""

def big_endian_integers(column: Any) -> NDArray[np.int64] | None:
    """Of a plain column of bytes. None if a number needs more than 64 bits."""

def fixed_width_views(values: NDArray[np.uint8]) -> tuple[NDArray[np.int32], _Buffers]: ...
def spell_uuids(values: NDArray[np.uint8]) -> NDArray[np.uint8]: ...
