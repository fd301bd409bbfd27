from typing import Any

import numpy as np
from numpy.typing import NDArray

def join_values(values: list[Any], as_lines: bool = True) -> tuple[bytes, NDArray[np.int64]]: ...
