"""Draw the measured error of some methods against their eps: `python -m benchmarks.accuracy.eps_plot`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.accuracy.case import INSTALLED
from sql_stream.plugin.trial import Trial

ROWS, DELTA, EPSILONS = 100_000, 0.05, (0.2, 0.1, 0.05, 0.02)
PICTURE = Path(__file__).parents[2] / "docs" / "error_against_eps.png"
ZIPF = np.random.default_rng(0).zipf(1.1, ROWS)
ITEMS, COUNTS = np.unique(ZIPF, return_counts=True)


def distinct_error(count: float) -> float:
    return abs(count / len(ITEMS) - 1)


def moment_error(moment: float) -> float:
    return float(abs(moment / (COUNTS**2).sum() - 1))


def count_error(entries: list[dict[str, Any]]) -> float:
    return max(abs(entry["count"] - int(count)) for entry, count in zip(entries, COUNTS, strict=False)) / ROWS


def rank_error(median: float) -> float:
    return abs(median / ROWS - 0.5)


# For each method: its stream, its other parameters, and the error of an answer in the unit of its eps.
Study = tuple[Any, dict[str, Any], Callable[[Any], float]]
STUDIES: dict[str, Study] = {
    **dict.fromkeys(["distinct.hll", "distinct.bjkst", "distinct.theta"], (ZIPF, {}, distinct_error)),
    "moment.tug_of_war": (ZIPF, {"k": 2}, moment_error),
    **dict.fromkeys(
        ["frequency.count_min", "frequency.misra_gries"], (ZIPF, {"of": ITEMS[:100].tolist()}, count_error)
    ),
    **dict.fromkeys(["median.kll", "median.gk"], (np.arange(ROWS), {}, rank_error)),
}


def measure_error(method: str, eps: float, seeds: int) -> float:
    items, args, error_of = STUDIES[method]
    args = args | {"eps": eps, "delta": DELTA}
    orders = (np.random.default_rng(seed).permutation(items) for seed in range(seeds))
    trials = (Trial(INSTALLED[method].load(), [rows], args, seed=seed, passes=1) for seed, rows in enumerate(orders))
    return float(np.quantile([error_of(trial.run(4096).value) for trial in trials], 1 - DELTA))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy.eps_plot", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="runs behind each point (default 100)")
    parser.add_argument("-o", "--output", type=Path, default=PICTURE)
    options = parser.parse_args()
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.loglog(EPSILONS, EPSILONS, "k--", label="error = eps")
    for method in STUDIES:
        axes.loglog(EPSILONS, [measure_error(method, eps, options.seeds) for eps in EPSILONS], "o-", label=method)
    axes.set(xlabel="eps", ylabel="error, in the unit of the method's eps")
    axes.set_xticks(EPSILONS, list(map(str, EPSILONS)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(options.output)


if __name__ == "__main__":
    main()
