"""A fingerprint of the frequency vector, after Lipton, "Fingerprinting sets" (1989).

Each item is a monomial: the product of eight variables, one chosen by each byte of its hash. The stream is the
polynomial Σ f·monomial, and the fingerprint is its value at a random point, modulo a random prime of 63 bits. Two
different streams differ in some coefficient. Below 2^128, that difference has at most two such prime factors, out of
10^17; and a polynomial of degree 8 that is not zero vanishes at a random point with probability at most 8/2^62
(Schwartz and Zippel).

The state is one residue. It is linear in f, so order does not matter and a deletion leaves no trace.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from sql_stream.plugin import HASH, Answer, Batch, Hashes, Method, Plan, State, Yields, random_words
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.entries import OVERHEAD_BYTES
from sql_stream_plugins.frequency.row_weights import Weights

# The true chance of a collision is smaller, but a float could not hold 1 minus it.
_FAILURE = 1e-15
# The Miller-Rabin test with these bases is never wrong below 2^64.
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
# One odd number in 22 is prime here, so this many tries never run out.
_TRIES = 4096


class _Field(NamedTuple):
    prime: int
    # The prime's inverse modulo 2^64.
    inverse: int
    # The value of each variable: a row for each byte of a hash.
    point: Hashes


@lru_cache(maxsize=16)
def _field(seed: int) -> _Field:
    odd_numbers = (word >> 2 | 1 << 62 | 1 for word in random_words(seed, "fingerprint prime", _TRIES).tolist())
    prime = next(filter(_is_prime, odd_numbers))
    # Two words for each value make it uniform modulo the prime.
    words = random_words(seed, "fingerprint point", 2 * 8 * 256).reshape(-1, 2).tolist()
    point = np.array([(high << 64 | low) % prime for high, low in words], np.uint64)
    return _Field(prime, pow(prime, -1, 1 << 64), point.reshape(8, 256))


def _is_prime(odd: int) -> bool:
    twos = ((odd - 1) & (1 - odd)).bit_length() - 1
    return all(
        pow(base, (odd - 1) >> twos, odd) == 1
        or any(pow(base, (odd - 1) >> shift, odd) == odd - 1 for shift in range(1, twos + 1))
        for base in _WITNESSES
    )


class Polynomial(State):
    saved = ("weights", "residue")
    saved_like_new = ("residue",)

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.weights = Weights()
        self.residue = 0

    def update(self, batch: Batch) -> None:
        prime, inverse, point = _field(self._seed)
        self._add(_frequency.evaluate_terms(point, prime, inverse, batch.hashes, self.weights.units_or_none(batch)))

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self._add(other.residue)

    def _add(self, terms: int) -> None:
        self.residue = (self.residue + terms) % _field(self._seed).prime


class FingerprintPolynomial(Method):
    """Sixteen hex digits that depend only on how often each item occurs, and not on the order of the rows.

    Streams with equal counts always get equal fingerprints, and others get different ones except with probability below
    10⁻¹⁵, barring a collision of two items' 64-bit hashes. Compare only fingerprints made with the same seed. An empty
    stream gives NULL, and so does one whose weights all cancel. Someone who knows the seed can construct a collision.

    Lipton, "Fingerprinting sets" (1989).
    """

    summary = "A short text that is the same for streams with the same counts, in any order"
    purpose = "Use it to check that two copies of a table hold the same rows, without sorting either."
    example = "SELECT FINGERPRINT(item) FROM RANGE(1000)"
    inputs = HASH
    yields = Yields.TEXT
    merges = weights = deletions = True
    lower_bound = "a certain test of equality needs as much memory as the counts themselves; allow a delta above 0"

    def plan(self) -> Plan:
        guarantee = f"equal for equal counts, and otherwise different except with probability {_FAILURE:g}"
        return Plan(Polynomial, {"seed": self.context.seed}, bytes=OVERHEAD_BYTES, guarantee=guarantee)

    def answer(self, state: Polynomial) -> Answer:
        digits = f"{state.residue:016x}" if state.residue else None
        answer = Answer(digits, confidence=1 - _FAILURE)
        if self.context.deletions:
            return state.weights.allow_for_cancelling(answer)
        return replace(answer, note=state.weights.note)
