"""Seeded k-wise independent hash functions: random polynomials modulo 2^61 − 1 (Wegman and Carter, 1981)."""

from zlib import crc32

import numpy as np

from sql_stream.plugin.arrays import Hashes, Integers
from sql_stream.plugin.toolkit import _kernels

PRIME = (1 << 61) - 1


def random_words(seed: int, label: str, count: int) -> Hashes:
    """Uniform words that are the same in every release, and independent between labels."""
    words = np.empty(count, np.uint64)
    _kernels.fill_random(seed % (1 << 64), crc32(label.encode()), words)
    return words


def field_keys(hashes: Hashes) -> Hashes:
    """Items' hashes modulo the prime: the keys that polynomials take and cells give back."""
    return hashes % np.uint64(PRIME)


class HashFamily:
    """`copies` independent functions of an item's hash, each `independence`-wise independent.

    Every method gives a row per copy and a column per item. A copy's bucket and sign come from different bits of one
    value, so they are independent of each other.
    """

    def __init__(self, seed: int, label: str, copies: int = 1, independence: int = 2) -> None:
        words = random_words(seed, label, copies * independence)
        self.coefficients = field_keys(words).reshape(copies, independence)

    def values(self, hashes: Hashes) -> Hashes:
        """Uniform below `PRIME`."""
        return self._evaluate(hashes, 0)

    def buckets(self, hashes: Hashes, width: int) -> Integers:
        """Uniform below `width`."""
        return self._evaluate(hashes, width).view(np.int64)

    def signs(self, hashes: Hashes) -> Integers:
        """Uniform over −1 and 1."""
        return 1 - 2 * (self.values(hashes).view(np.int64) & 1)

    def _evaluate(self, hashes: Hashes, width: int) -> Hashes:
        values = np.empty((len(self.coefficients), len(hashes)), np.uint64)
        _kernels.evaluate(self.coefficients, np.ascontiguousarray(hashes), width, values)
        return values
