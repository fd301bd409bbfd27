"""Small sets of points, rich in ties and in jumps of scale."""

import numpy as np
from hypothesis import strategies as st

COORDINATES = st.one_of(st.integers(-3, 3), st.integers(-90_000, 90_000).map(lambda number: number / 1000))


def clouds(dimensions, most=9):
    point = st.lists(COORDINATES, min_size=dimensions, max_size=dimensions)
    return st.lists(point, min_size=1, max_size=most).map(lambda points: np.array(points, float))
