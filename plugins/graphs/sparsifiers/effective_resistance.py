"""Upper bounds on the effective resistance across each edge of a connected graph, by solving with SciPy."""

import math
from typing import Any

import numpy as np

from sql_stream.plugin import Floats, Integers

# Random projections may understate a resistance, so their estimates are multiplied by this.
PROJECTION_SLACK = 2

_SMALL_GRAPH = 2048
# A dense inverse is trusted up to this condition number, where rounding stays within the margin that is added.
_MOST_CONDITION = 1e11
_ROUNDING_MARGIN = 1.001
_MOST_ITERATIONS = 1000


def suits_dense_solver(n: int, m: int) -> bool:
    """Whether an n-by-n matrix is small, or not much larger than the edges themselves."""
    return n <= _SMALL_GRAPH or n * n <= 6 * m


def resistance_bounds(
    n: int, u: Integers, v: Integers, weights: Floats, failure: float, rng: np.random.Generator
) -> Floats | None:
    """Bounds that all hold except with probability `failure`; None if the Laplacian is too ill-conditioned to solve."""
    from scipy import sparse

    scale = weights.max()
    weights = weights / scale
    adjacency = sparse.coo_array((weights, (u, v)), shape=(n, n)).tocsr()
    adjacency += adjacency.T
    laplacian = sparse.diags_array(adjacency.sum(axis=1), format="csr") - adjacency
    if suits_dense_solver(n, len(u)):
        resistances = _solve_by_inverse(laplacian, u, v)
    else:
        resistances = _solve_by_projection(laplacian, u, v, weights, failure, rng)
    return None if resistances is None else resistances / scale


def _solve_by_inverse(laplacian: Any, u: Integers, v: Integers) -> Floats | None:
    """With one vertex grounded and G the inverse of what is left, the resistance is G[u,u] + G[v,v] − 2·G[u,v]."""
    from scipy.linalg import lapack

    degrees = laplacian.diagonal()
    ground = degrees.argmax()
    matrix = laplacian.toarray(order="F")
    # Grounding one vertex makes the Laplacian positive definite without changing any effective resistance.
    matrix[ground, ground] *= 2
    factor, failed = lapack.dpotrf(matrix, overwrite_a=True)
    if failed:
        return None
    inverse, failed = lapack.dpotri(factor, overwrite_c=True)
    diagonal = inverse.diagonal()
    if failed or not degrees @ diagonal < _MOST_CONDITION:
        return None
    resistances: Floats = diagonal[u] + diagonal[v] - 2 * inverse[np.minimum(u, v), np.maximum(u, v)]
    return _ROUNDING_MARGIN * resistances


def _solve_by_projection(
    laplacian: Any, u: Integers, v: Integers, weights: Floats, failure: float, rng: np.random.Generator
) -> Floats | None:
    """Drive a Gaussian current along every edge. The voltage across an edge then has its resistance as its variance."""
    from scipy import sparse
    from scipy.sparse.linalg import cg

    n, degrees = laplacian.shape[0], laplacian.diagonal()
    if not degrees.min() > 0:
        return None
    # Chernoff's bound on the lower tail of a chi-square, for every edge at once.
    probes = math.ceil(2 * math.log(len(u) / failure) / (math.log(PROJECTION_SLACK) + 1 / PROJECTION_SLACK - 1))
    preconditioner, strengths, squares = sparse.diags_array(1 / degrees), np.sqrt(weights), np.zeros(len(u))
    for _ in range(probes):
        currents = strengths * rng.standard_normal(len(u))
        injected = np.bincount(u, currents, n) - np.bincount(v, currents, n)
        voltages, failed = cg(laplacian, injected, rtol=1e-10, maxiter=_MOST_ITERATIONS, M=preconditioner)
        if failed:
            return None
        squares += (voltages[u] - voltages[v]) ** 2
    return PROJECTION_SLACK * squares / probes
