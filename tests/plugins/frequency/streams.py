"""Streams for the frequency tests, with their true counts."""

from collections import Counter
from fractions import Fraction

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

quick = settings(derandomize=True, deadline=None, max_examples=60)
ITEMS = st.integers(0, 12) | st.just(0)
WEIGHTS = st.sampled_from([1, 2, 7, 0.1, 0.2, 0.3, 2.5])
WEIGHTED_ROWS = st.lists(st.tuples(ITEMS, WEIGHTS), min_size=1, max_size=40)


def zipf(rows=30_000, seed=0):
    return np.random.default_rng(seed).zipf(1.2, rows) % 10_000


def late_heavy(rows=20_000):
    """Distinct items, among which -1 starts too rarely to keep a counter and ends up heavy."""
    items = np.arange(rows)
    items[0] = items[-rows // 10 :] = -1
    return items


def churned(items, ghosts=2_000):
    """The items' rows, between the arrival and the departure of heavier ones."""
    names, sizes = -1 - np.arange(ghosts), 1 + 50_000 // np.arange(1, ghosts + 1)
    return np.concatenate([names, items, names]), np.concatenate([sizes, np.ones(len(items), np.int64), -sizes])


def true_counts(items, weights=None):
    """Net weights, with fractions taken as the decimals that they print as."""
    items = np.asarray(items).tolist()
    if weights is None:
        return Counter(items)
    totals = Counter()
    for item, weight in zip(items, np.asarray(weights).tolist(), strict=True):
        totals[item] += weight if isinstance(weight, int) else Fraction(str(weight))
    return totals


def heavy(truth, k):
    total = truth.total()
    return {item: int(n) if n == int(n) else float(n) for item, n in truth.items() if n * k > total}


def counts(answer):
    return {entry["item"]: entry["count"] for entry in answer.value}


def encloses(answer, truth):
    return all(entry["lower"] <= float(truth[entry["item"]]) <= entry["upper"] for entry in answer.value)


def widest(answer):
    return max((entry["upper"] - entry["lower"] for entry in answer.value), default=0)
