"""COMPONENTS beside SciPy, and the speed and size of the agm sketch: `python -m benchmarks.graphs [--scale 0.1]`."""

import argparse
import json
import math
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from benchmarks.datasets import FOLDER
from benchmarks.processes import Measurement, measure
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.graphs.connectivity.agm import ComponentsAgm

# Polars is the fastest loader at hand. SciPy is also told that the ids are 32-bit numbers from 0, which we are not.
SCIPY = """
import sys, numpy as np, polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
edges = pl.read_csv(sys.argv[1], separator=" ", has_header=False, schema={"u": pl.Int32, "v": pl.Int32})
u, v = edges["u"].to_numpy(), edges["v"].to_numpy()
del edges
n = max(u.max(), v.max()) + 1
print(connected_components(coo_array((np.ones(len(u), bool), (u, v)), shape=(n, n)), directed=False)[0])
"""
BATCH_ROWS = 250_000


def random_graph(vertices: int, edges: int) -> Path:
    path = FOLDER / f"edges_{vertices}_{edges}.txt"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        ends = np.random.default_rng(0).integers(0, vertices, (2, edges), np.int32)
        unfinished = path.with_suffix(".unfinished")
        pl.DataFrame({"u": ends[0], "v": ends[1]}).write_csv(unfinished, separator=" ", include_header=False)
        unfinished.rename(path)
    return path


def components_beside_scipy(vertices: int, edges: int, runs: int) -> None:
    path = str(random_graph(vertices, edges))
    query = "SELECT COMPONENTS() AS n FROM stream"
    commands = {
        "sql-stream": [sys.executable, "-m", "sql_stream", "--format", "jsonl", "-c", query, path],
        "Polars and SciPy": [sys.executable, "-c", SCIPY, path],
    }
    results: dict[str, list[Measurement]] = {name: [] for name in commands}
    for _ in range(runs):
        for name, command in commands.items():
            results[name].append(measure(command))
    ours, theirs = (measurements[0].output for measurements in results.values())
    if json.loads(ours)["n"]["value"] != int(theirs):
        raise SystemExit(f"the answers differ: {ours} and {theirs}")

    seconds = [median(run.seconds for run in measurements) for measurements in results.values()]
    peaks = [median(run.peak_mb for run in measurements) for measurements in results.values()]
    print(f"| COMPONENTS, {edges:,} edges over {vertices:,} vertices | Seconds | Peak MB |\n|---|---:|---:|")
    for name, time_taken, peak in zip(commands, seconds, peaks, strict=True):
        print(f"| {name} | {time_taken:.2f} | {peak:.0f} |")
    print(f"| Ratio | {seconds[0] / seconds[1]:.2f} | {peaks[0] / peaks[1]:.2f} |\n")


def agm_on_a_dense_graph(vertices: int) -> None:
    """Half of all pairs arrive in random order, and then those between odd and even vertices leave."""
    rng = np.random.default_rng(0)
    u, v = (ends.astype(np.int32) for ends in np.triu_indices(vertices, 1))
    inserted = rng.permutation(len(u))[: len(u) // 2]
    deleted = inserted[(u[inserted] + v[inserted]) % 2 == 1]
    rows = np.concatenate([inserted, deleted])
    weights = np.repeat([1, -1], [len(inserted), len(deleted)])
    call = Trial(ComponentsAgm, [u[rows], v[rows]], weights=weights, deletions=True)

    state, largest, start = call.new_state(), 0, time.perf_counter()
    for batch in call.batches(BATCH_ROWS):
        state.update(batch)
        largest = max(largest, state.size())
    updated = time.perf_counter()
    components = call.method.answer(state).value
    answered = time.perf_counter()
    if components != 2:
        raise SystemExit(f"agm found {components} components, not 2")

    print(f"| agm, {len(rows):,} updates over {vertices:,} vertices, one core | Measured |\n|---|---:|")
    print(f"| Million updates a second | {len(rows) / (updated - start) / 1e6:.2f} |")
    print(f"| Largest state, MB | {largest / 1e6:.0f} |")
    print(f"| Seconds to answer | {answered - updated:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="the share of the full number of edges")
    parser.add_argument("--runs", type=int, default=5, help="the runs of each process, of which the median is shown")
    options = parser.parse_args()
    components_beside_scipy(round(1e6 * options.scale), round(2e7 * options.scale), options.runs)
    agm_on_a_dense_graph(round(8192 * math.sqrt(options.scale)))


if __name__ == "__main__":
    main()
