"""Per-core rates on items in memory, beside the `datasketches` package: `python -m benchmarks.kernels`.

Our time includes hashing and reading the answer. The peer is fed by its quickest route: an array where it takes one,
and otherwise a ready-made list, an item at a time. Times are processor time, the least of several runs.
"""

import argparse
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import datasketches
import numpy as np

from benchmarks.accuracy.case import INSTALLED
from sql_stream.plugin.trial import Trial

BATCH_ROWS = 1 << 18
RUNS = 3


@dataclass(frozen=True)
class Work:
    method: str
    args: Mapping[str, Any]
    data: str
    # Makes the peer's sketch, sized for the same error.
    peer: Callable[[], Any] | None = None


def peer_count_min() -> Any:
    sketch = datasketches.count_min_sketch
    return sketch(sketch.suggest_num_hashes(0.99), sketch.suggest_num_buckets(0.001))


WORK = [
    Work("distinct.hll", {"eps": 0.01}, "uniform integers", lambda: datasketches.hll_sketch(16, datasketches.HLL_8)),
    Work("distinct.hll", {"eps": 0.01}, "Zipf text", lambda: datasketches.hll_sketch(16, datasketches.HLL_8)),
    Work("frequency.count_min", {"of": [1], "eps": 0.001}, "Zipf integers", peer_count_min),
    Work("top.misra_gries", {"eps": 0.001}, "Zipf integers", lambda: datasketches.frequent_items_sketch(12)),
    Work("top.misra_gries", {"eps": 0.001}, "Zipf text", lambda: datasketches.frequent_strings_sketch(12)),
    Work("quantile.kll", {"q": 0.99, "eps": 0.0133}, "log-normal", lambda: datasketches.kll_doubles_sketch(200)),
    Work("kcenter.guha", {"k": 10}, "uniform points"),
    Work("kcenter.guha", {"k": 10}, "clustered points"),
    Work("kcenter.doubling", {"k": 10}, "uniform points"),
    Work("enclosing_ball.directions", {}, "uniform points"),
    Work("enclosing_ball.directions", {}, "clustered points"),
]


def make_data(rows: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    zipf = rng.zipf(1.2, rows) % 5_000_000
    return {
        "uniform integers": rng.integers(0, 5_000_000, rows),
        "Zipf integers": zipf,
        "Zipf text": [f"/page/{item}" for item in zipf.tolist()],
        "log-normal": rng.lognormal(4, 1, rows),
        "uniform points": rng.random((rows, 2)),
        "clustered points": rng.choice(rng.uniform(0, 100, (10, 2)), rows) + rng.normal(size=(rows, 2)),
    }


def rate(run: Callable[[], object], rows: int) -> float:
    """Millions of rows a second."""

    def seconds() -> float:
        start = time.process_time()
        run()
        return time.process_time() - start

    return rows / min(seconds() for _ in range(RUNS)) / 1e6


def our_rate(work: Work, data: Any) -> float:
    trial = Trial(INSTALLED[work.method].load(), [data], work.args, passes=1)
    return rate(lambda: trial.run(BATCH_ROWS), len(data))


def peer_rate(make: Callable[[], Any], data: Any) -> float:
    if isinstance(make(), datasketches.kll_doubles_sketch):
        return rate(lambda: make().update(data), len(data))
    items = data if isinstance(data, list) else data.tolist()
    return rate(lambda: deque(map(make().update, items), maxlen=0), len(items))


def table(rows: int) -> Iterator[str]:
    data = make_data(rows)
    yield "| Method | Data | Million a second | datasketches | Ratio |"
    yield "| --- | --- | --: | --: | --: |"
    for work in WORK:
        ours = our_rate(work, data[work.data])
        theirs = peer_rate(work.peer, data[work.data]) if work.peer else None
        beside = f"{theirs:.1f} | {ours / theirs:.1f}×" if theirs else "– | –"
        yield f"| `{work.method}` | {work.data} | {ours:.1f} | {beside} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kernels", description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    for line in table(parser.parse_args().rows):
        print(line, flush=True)


if __name__ == "__main__":
    main()
