"""The distribution of |X|^p for a symmetric p-stable X, which has no closed form for most p.

By Chambers, Mallows and Stuck, "A method for simulating stable random variables" (1976), X = A(θ) · W^(1 − 1/p) for a
uniform angle θ and an exponential W. So log |X|^p is a sum of two independent terms, and its distribution is the
convolution of theirs. Everything here is in terms of that logarithm, less its median.
"""

from functools import lru_cache

import numpy as np

from sql_stream.plugin import Floats

_STEP = 2**-9
# Each term is cut off at ±32, so that their sum fits in twice as many points.
_POINTS = 1 << 15
# Rarer values are lost in the convolution's rounding, and follow the tail's power law instead.
_RAREST = 1e-9


class StableLaw:
    def __init__(self, p: float) -> None:
        edges = (np.arange(_POINTS + 1, dtype=np.float64) - _POINTS / 2 - 0.5) * _STEP
        spectra = [np.fft.rfft(-np.diff(tail), 2 * _POINTS) for tail in (_angle_tail(p, edges), _wait_tail(p, edges))]
        masses = np.maximum(np.fft.irfft(spectra[0] * spectra[1]), 0)
        tails = np.cumsum(masses[::-1])[::-1]
        known = tails > _RAREST
        self._surprises = -np.log(tails[known])
        self._logs = np.flatnonzero(known) * _STEP
        self._logs -= np.interp(np.log(2), self._surprises, self._logs)

    def tail(self, log_size: float) -> float:
        """The probability of a larger value."""
        return float(np.exp(-np.interp(log_size, self._logs, self._surprises)))

    def exceeded(self, tails: Floats | float) -> Floats:
        """The value that is exceeded with each probability."""
        surprises = -np.log(tails)
        beyond = np.maximum(surprises - self._surprises[-1], 0)
        return np.asarray(np.interp(surprises, self._surprises, self._logs) + beyond)


@lru_cache(maxsize=16)
def stable_law(p: float) -> StableLaw:
    return StableLaw(p)


def _angle_tail(p: float, edges: Floats) -> Floats:
    """P(p · log A(θ) > edge). A rises with θ, so it is tabulated, closely at both ends, and inverted."""
    logits = np.linspace(-25, 33, 1 << 13)
    rest = np.pi / 2 / (1 + np.exp(logits))
    angle = np.pi / 2 - rest
    logs = p * np.log(np.sin(p * angle)) - np.log(np.sin(rest)) + (1 - p) * np.log(np.cos((1 - p) * angle))
    return np.asarray(1 / (1 + np.exp(np.interp(edges, np.maximum.accumulate(logs), logits))))


def _wait_tail(p: float, edges: Floats) -> Floats:
    """P((p − 1) · log W > edge)."""
    if p == 1:
        return (edges < 0).astype(np.float64)
    waits = np.exp(np.minimum(edges / (p - 1), 10))
    return np.asarray(np.exp(-waits) if p > 1 else -np.expm1(-waits))
