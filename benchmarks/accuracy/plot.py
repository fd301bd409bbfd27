"""Draw error against memory beside the `datasketches` package: `python -m benchmarks.accuracy.plot`.

Memory is the size of the saved sketch, which both sides can report. Each sketch is built from two halves and merged,
as it is by two threads. (A `datasketches` HLL that is never merged has a somewhat better estimator.)
"""

import argparse
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import datasketches
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.accuracy.case import INSTALLED
from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import encode

ROWS = 200_000
QUANTILES = [percent / 100 for percent in range(1, 100)]
PICTURE = Path(__file__).parents[2] / "docs" / "error_against_memory.png"

# From a size parameter and a seed, the bytes of one sketch and its error.
Measure = Callable[[Any, int], tuple[int, float]]


def ranks(seed: int) -> Any:
    """The whole numbers below ROWS, shuffled: each is its own rank."""
    return np.random.default_rng(seed).permutation(ROWS)


def rank_error(quantiles: Iterable[float]) -> float:
    return max(abs((value + 1) / ROWS - q) for value, q in zip(quantiles, QUANTILES, strict=True))


def ours(method: str, items: Any, args: dict[str, Any], seed: int) -> tuple[int, Any]:
    trial = Trial(INSTALLED[method].load(), [items], args, seed=seed, passes=1)
    state = trial.final_state(ROWS // 8, splits=2)
    return len(encode(state.save())), trial.method.answer(state).value


def our_distinct(method: str, eps: float, seed: int) -> tuple[int, float]:
    # Each item comes twice, or else capping the estimate at the row count would flatter it.
    size, count = ours(method, ranks(seed).repeat(2), {"eps": eps}, seed)
    return size, count / ROWS - 1


def our_quantiles(method: str, eps: float, seed: int) -> tuple[int, float]:
    size, entries = ours(method, ranks(seed), {"eps": eps, "q": QUANTILES}, seed)
    return size, rank_error(entry["value"] for entry in entries)


def peer_union(union: Any, make: Callable[[], Any], seed: int) -> Any:
    """The peer's hash is fixed, so each seed brings new items instead."""
    for half in (0, 1):
        sketch = make()
        deque(map(sketch.update, range(seed * ROWS + half, (seed + 1) * ROWS, 2)), maxlen=0)
        union.update(sketch)
    return union


def peer_hll(kind: Any, log_size: int, seed: int) -> tuple[int, float]:
    make = partial(datasketches.hll_sketch, log_size, kind)
    sketch = peer_union(datasketches.hll_union(log_size), make, seed).get_result(kind)
    return len(sketch.serialize_compact()), sketch.get_estimate() / ROWS - 1


def peer_theta(log_size: int, seed: int) -> tuple[int, float]:
    make = partial(datasketches.update_theta_sketch, log_size)
    sketch = peer_union(datasketches.theta_union(log_size), make, seed).get_result()
    return len(sketch.serialize()), sketch.get_estimate() / ROWS - 1


def peer_kll(k: int, seed: int) -> tuple[int, float]:
    sketch, other = datasketches.kll_doubles_sketch(k), datasketches.kll_doubles_sketch(k)
    for part, half in zip((sketch, other), np.array_split(ranks(seed).astype(float), 2), strict=True):
        part.update(half)
    sketch.merge(other)
    return len(sketch.serialize()), rank_error(sketch.get_quantiles(QUANTILES))


Curves = dict[str, tuple[Measure, Sequence[float], str]]
DISTINCT: Curves = {
    "sql-stream hll": (partial(our_distinct, "distinct.hll"), (0.1, 0.05, 0.025, 0.0125), "C0o-"),
    "datasketches HLL_8": (partial(peer_hll, datasketches.HLL_8), (10, 12, 14, 16), "C1s--"),
    "datasketches HLL_4": (partial(peer_hll, datasketches.HLL_4), (10, 12, 14, 16), "C3s--"),
    "sql-stream theta": (partial(our_distinct, "distinct.theta"), (0.15, 0.08, 0.04, 0.02), "C2o-"),
    "datasketches theta": (peer_theta, (8, 10, 12, 14), "C4s--"),
}
QUANTILE: Curves = {
    "sql-stream kll": (partial(our_quantiles, "quantile.kll"), (0.04, 0.015, 0.005, 0.002), "C0o-"),
    "datasketches KLL": (peer_kll, (64, 200, 600, 2000), "C1s--"),
    "sql-stream gk": (partial(our_quantiles, "quantile.gk"), (0.02, 0.008, 0.003, 0.001), "C2o-"),
}


def draw(axes: Axes, curves: Curves, seeds: int, title: str, error: str) -> None:
    for label, (measure, sizes, style) in curves.items():
        runs = np.array([[measure(size, seed) for seed in range(seeds)] for size in sizes])
        kilobytes, percent = runs[..., 0].mean(axis=1) / 1000, 100 * np.sqrt((runs[..., 1] ** 2).mean(axis=1))
        axes.loglog(kilobytes, percent, style, label=label, markersize=4)
    axes.set(title=title, xlabel="saved size, kB", ylabel=f"{error}, % (RMS)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy.plot", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="runs behind each point (default 100)")
    parser.add_argument("-o", "--output", type=Path, default=PICTURE)
    options = parser.parse_args()
    figure = Figure((11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(left, DISTINCT, options.seeds, "Distinct count", "relative error")
    draw(right, QUANTILE, options.seeds, "Quantiles", "worst rank error of 99 percentiles")
    figure.suptitle(f"{ROWS:,} different items in two merged halves, {options.seeds} runs a point; lower is better")
    figure.savefig(options.output, dpi=100)


if __name__ == "__main__":
    main()
