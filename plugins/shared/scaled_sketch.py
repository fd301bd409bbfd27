"""Precision sampling: a Count Sketch of randomly scaled frequencies, whose largest entries are a sample.

Andoni, Krauthgamer and Onak, "Streaming algorithms via precision sampling" (2011); one sketch serves all the draws, as
in Cohen, Pagh and Woodruff, "WOR and p's" (2020).

Let each item arrive again and again, at random times, at the rate |f|^p. The first n arrivals are then independent
draws in proportion to |f|^p. An item first arrives at E / |f|^p, for an exponential E taken from its hash, so the early
items are the largest entries of z = f / E^(1/p). The sketch finds those, and their later arrivals are simulated.

Items cannot be listed and looked up, so a bucket has a counter for each bit of a 128-bit label. An item adds z or −z to
each, as its scrambled label dictates. The signs of a bucket spell the label of an item that outweighs the rest, and
the mean of its counters under those signs estimates z. The state is rows × width such buckets of exact counters,
repeated in tiers to span the range of z.
"""

import heapq
import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from sql_stream.plugin import (
    Booleans,
    Counters,
    FixedPoint,
    Floats,
    Hashes,
    Saveable,
    Units,
    median_failure,
    random_words,
    smallest_where,
)
from sql_stream_plugins.shared import _shared
from sql_stream_plugins.shared._shared import LABEL_BITS, PRECISION_BITS, TIER_BITS

# For a smaller p, the scaled frequencies would overflow a float.
LEAST_P = 0.05


class Candidates(NamedTuple):
    """The items that the sketch can make out: their labels, estimated weights and exponentials."""

    labels: Hashes
    weights: Floats
    exponentials: Floats

    def select(self, kept: Booleans) -> "Candidates":
        return Candidates(self.labels[kept], self.weights[kept], self.exponentials[kept])


class ScaledSketch(Saveable):
    saved = ("weights", "table")

    def __init__(self, p: float, rows: int, width: int, seed: int) -> None:
        self.p, self._seed = p, seed
        self.weights = FixedPoint(factor_bits=TIER_BITS + PRECISION_BITS)
        self.table = Counters(rows, width, _count_tiers(p), LABEL_BITS)
        self._salts = random_words(seed, "precision sampling", 1 + rows)

    @staticmethod
    def bytes_for(p: float, rows: int, width: int) -> int:
        return 16 * rows * width * _count_tiers(p) * LABEL_BITS + 2048

    def add(self, labels: Hashes, units: Units) -> None:
        """Take in net weights from `self.weights`, with two words of label each."""
        _shared.add_scaled(self.table.units, self._salts, self.p, labels, units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.table.merge(other.table)

    def candidates(self) -> Candidates:
        """A few may be noise that happened to spell a label, but the other rows give those next to no weight."""
        rows, width = self.table.units.shape[:2]
        labels = np.empty((rows * width, 2), np.uint64)
        labels = np.unique(labels[: _shared.decode_labels(self.table.units, self._salts, labels)], axis=0)
        estimates, exponentials = np.empty((len(labels), rows)), np.empty(len(labels))
        _shared.estimate_weights(self.table.units, self._salts, self.p, labels, estimates, exponentials)
        weights = np.median(estimates, axis=1)
        return Candidates(labels, weights, exponentials).select(weights != 0)

    def draw(self, candidates: Candidates, n: int) -> list[int]:
        """The first n to arrive, as places among the candidates."""
        rates = np.abs(candidates.weights) ** self.p
        firsts = candidates.exponentials / rates
        earliest = np.argsort(firsts, kind="stable")[:n]
        arrivals = list(zip(firsts[earliest].tolist(), earliest.tolist(), strict=True))
        waits = -np.log((random_words(self._seed, "later arrivals", n) + 0.5) / 2.0**64)
        drawn = []
        for wait in waits.tolist() if arrivals else ():
            time, place = arrivals[0]
            drawn.append(place)
            heapq.heapreplace(arrivals, (time + wait / rates[place], place))
        return drawn


@lru_cache(maxsize=256)
def table_shape(p: float, draws: int, accuracy: float, failure: float, universe: int = 1 << 32) -> tuple[int, int]:
    """The rows and width at which the last draw is seldom missed, and is off by 1 ± accuracy with chance `failure`.

    Taking that draw's z as 1, about draws·x^−p items have z above x. One of them may share its bucket. Those below x
    add noise, which is treated as normal; its variance diverges at p=2, where only the number of items bounds it.
    """
    crowd = draws + 2 * math.sqrt(draws) + 2
    tail = min(p / (2 - p) if p < 2 else math.inf, math.log1p(universe / crowd))

    def noise_probabilities(level: float, width: int) -> tuple[float, float]:
        """The chances that one other item, and that the smaller ones together, move a counter by `level`."""
        above = crowd * level**-p
        return min(above, universe) / width, math.erfc(math.sqrt(width / (2 * min(above * tail, universe))))

    def suffices(rows: int, width: int) -> bool:
        collision, noise = noise_probabilities(1, width)
        unreadable = 1 - math.exp(-collision) * (1 - noise / 2) ** LABEL_BITS
        # The mean of a bucket's counters has 1 / √128 of the noise of each.
        inaccurate = sum(noise_probabilities(accuracy * math.sqrt(LABEL_BITS), width))
        return unreadable**rows <= accuracy / 2 and median_failure(rows, inaccurate) <= failure

    def width_for(rows: int) -> int:
        return smallest_where(lambda width: suffices(rows, width), 32)

    # Rows cost time as well as memory, so the exponent favours fewer, wider rows.
    return min(((rows, width_for(rows)) for rows in range(3, 32, 2)), key=lambda shape: shape[0] ** 1.3 * shape[1])


def _count_tiers(p: float) -> int:
    return math.ceil(2 / p)
