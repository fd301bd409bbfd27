from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from confluent_kafka import Message
from numpy.typing import NDArray

class Collector:
    offsets: array[int]
    lengths: array[int]
    timestamps: array[int] | None
    keys: list[bytes | None] | None
    def __init__(self, capacity: int, with_timestamps: bool, with_keys: bool) -> None: ...
    def take_text(self) -> bytes: ...

def collect(received: list[Message], collectors: Mapping[int, Collector], only: int | None) -> list[Message]: ...
def join_values(values: list[Any], as_lines: bool = True) -> tuple[bytes, NDArray[np.int64]]: ...
