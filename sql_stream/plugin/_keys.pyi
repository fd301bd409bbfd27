import numpy as np
from numpy.typing import NDArray

_Words = NDArray[np.uint64]
_Ids = NDArray[np.int64]

def hash_texts(stream_capsule: object, seed: int, out: _Words) -> None:
    """Hash an Arrow stream of string views. The places of nulls are left as they were."""

def copy_short_texts(stream_capsule: object, out: NDArray[np.uint8], lengths: _Ids) -> None:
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
