"""Memory at a hundred million rows, and what a cluster would have to move: `python -m benchmarks.scale`."""

import json
import math
import shlex

import numpy as np
import polars as pl

from benchmarks.datasets import FOLDER, hits
from benchmarks.peers import COMMAND
from benchmarks.processes import measure
from benchmarks.works import WORKS, our_query
from sql_stream import Session
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.cluster import tasks
from sql_stream.executor.scan.cluster.cluster_pass import MERGE_FAN_IN
from sql_stream.executor.scan.cluster.code_version import describe_version
from sql_stream.language import parse_script
from sql_stream.planner import plan_query
from sql_stream.settings import format_size
from sql_stream.sources.file_reader import SPLIT_SIZE
from sql_stream.sources.source import Scan

ROWS = 100_000_000
TERABYTE = 1 << 40


def exact_median() -> None:
    """The values drift upwards, so the first pass cannot settle the answer as it can for rows in no order."""
    path = FOLDER / f"drifting_{ROWS}.parquet"
    values = np.random.default_rng(0).lognormal(3, 1, ROWS) + np.linspace(0, 100, ROWS)
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        pl.DataFrame({"x": values}).write_parquet(path)
    query = "SELECT MEDIAN(x) AS median FROM stream"
    run = measure([COMMAND, "--format", "jsonl", "-c", query, str(path)])
    explained = measure([COMMAND, "--format", "jsonl", "-c", f"EXPLAIN ANALYZE {query}", str(path)])
    passes = json.loads(explained.output)["passes_made"]
    right = json.loads(run.output)["median"]["value"] == np.median(values)
    title = f"exact median in {passes} passes, {'equal to' if right else 'NOT'} numpy's"
    print(f"| {title} | {ROWS:,} | {run.seconds:.1f} | {run.peak_mb:.0f} |")


def live_windows(rows: int) -> None:
    query = "SELECT TUMBLE(line // 1000, '1 minute') AS w, DISTINCT(line) FROM stream GROUP BY w EMIT EVERY 1 SECONDS"
    run = measure(["sh", "-c", f"seq {rows} | {shlex.join([COMMAND, '--format', 'jsonl', '-c', query])}"])
    print(f"| live windows of 60,000 rows, from a pipe | {rows:,} | {run.seconds:.1f} | {run.peak_mb:.0f} |")


def cluster_traffic(title: str, sql: str, rows: int = 20_000_000) -> None:
    """A worker's own task is run here on one split, and the rest is arithmetic."""
    with Session(hits(rows, "csv")) as session:
        (query,) = parse_script(sql)
        plan = plan_query(query, session.environment(query))
        table = GroupTable(plan.aggregation)
        split = plan.source.splits(Scan(plan.aggregation.columns(table.active)))[0]
        start, packed = tasks.pack(tasks.Counted(table)), tasks.pack((split, {}))
        state = len(tasks.scan(start, packed, 0, session.settings.memory, describe_version()))
    levels = [TERABYTE // SPLIT_SIZE]
    while levels[-1] > 1:
        levels.append(math.ceil(levels[-1] / MERGE_FAN_IN))
    moved = sum(levels) * state
    cells = (
        title,
        format_size(state),
        f"{levels[0]:,}",
        len(levels) - 1,
        format_size(moved),
        f"{moved / TERABYTE:.2%}",
    )
    print("|", " | ".join(map(str, cells)), "|")


def main() -> None:
    print("| Work | Rows | Seconds | Peak MB |\n|---|--:|--:|--:|")
    exact_median()
    for rows in (ROWS // 10, ROWS):
        live_windows(rows)
    print("\n| Query | State | Splits | Merge depth | Moved, at most | Of the input |\n|---|--:|--:|--:|--:|--:|")
    cluster_traffic("top-10 + distinct + p99", our_query(WORKS["csv"]))
    cluster_traffic("distinct + p99 in 200 groups", our_query(WORKS["groups"]))


if __name__ == "__main__":
    main()
