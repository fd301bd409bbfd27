"""Names for the arrays that plugins handle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Hashes = NDArray[np.uint64]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Booleans = NDArray[np.bool_]
# Integers or floats, whichever the input holds.
Numbers = NDArray[Any]
