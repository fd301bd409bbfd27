import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.uint64]
_Ids = NDArray[np.int64]

def hash_texts(column: object, seed: int, out: _Words) -> None: ...
def read_spelled_integers(column: object, integers: NDArray[np.int64], spelled: NDArray[np.uint8]) -> None:
    """Marks the texts that are exactly how a 64-bit integer prints."""

def copy_short_texts(column: object, out: NDArray[np.uint8], lengths: _Ids) -> None:
    """Copy each text that fits a row of `out`, and note its length."""

def hash_integers(values: _Ids, seed: int, out: _Words) -> None: ...
def hash_floats(values: NDArray[np.float64], seed: int, out: _Words) -> None: ...
def combine_hashes(left: _Words, right: _Words, out: _Words) -> None: ...
def add_keys(
    slots: _Words, count: int, room: int, keys: _Words, start: int, ids: _Ids, new_rows: _Ids
) -> tuple[int, int]:
    """Add keys from `start` until the table holds `room`. Returns the next row, and how many keys were new."""

def find_keys(slots: _Words, keys: _Words, ids: _Ids) -> None: ...
def move_keys(old: _Words, slots: _Words) -> None: ...
