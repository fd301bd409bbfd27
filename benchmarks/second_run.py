"""What a run from a checkpoint costs when the data has grown by 1%: `python -m benchmarks.second_run`.

It times whole processes, and gives the least processor time and the least wall time of several runs.
"""

import argparse
import resource
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.datasets import hits
from benchmarks.processes import measure

QUERY = """SELECT COUNT(*) AS n, TOP(url, n=10), DISTINCT(user_id, eps=0.02), QUANTILE(latency, q=0.99, eps=0.005)
    FROM stream"""
_NEW_SHARE = 0.01


def time_query(path: Path, *flags: str) -> tuple[float, float, int]:
    """Processor seconds, wall seconds, and the rows counted."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = measure(
        [sys.executable, "-m", "sql_stream", "--format", "csv", "--passes", "1", *flags, "-c", QUERY, str(path)]
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return processor, run.seconds, int(run.output.splitlines()[1].partition(",")[0])


def time_round(data: Path, rows: int, folder: Path) -> dict[str, tuple[float, float, int]]:
    log, small, mark = folder / "hits.csv", folder / "small.csv", folder / "mark"
    mark.unlink(missing_ok=True)
    shutil.copy(data, log)
    with open(log, "r+b") as file:
        header = file.readline()
        file.seek(round(data.stat().st_size / (1 + _NEW_SHARE)))
        file.readline()
        end, new = file.tell(), file.read()
        file.truncate(end)
    small.write_bytes(header + b"".join(new.splitlines(keepends=True)[:100]))
    times = {"start-up: 100 rows, no checkpoint": time_query(small)}
    small.write_bytes(header + new)
    times |= {"the new 1% alone, no checkpoint": time_query(small), "the rest, no checkpoint": time_query(log)}
    times["first run"] = time_query(log, "--checkpoint", str(mark))
    with open(log, "ab") as file:
        file.write(new)
    times["second run, with 1% more"] = time_query(log, "--checkpoint", str(mark))
    times["third run, with nothing new"] = last = time_query(log, "--checkpoint", str(mark))
    if last[2] != rows:
        raise SystemExit(f"the checkpoint holds {last[2]:,} rows of {rows:,}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.second_run", description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    data = hits(given.rows, "csv")
    with tempfile.TemporaryDirectory(dir=data.parent) as folder:
        rounds = [time_round(data, given.rows, Path(folder)) for _ in range(given.runs)]
    print("| Run | Rows counted | Processor seconds | Wall seconds |\n|---|--:|--:|--:|")
    for name in rounds[0]:
        processor, wall, rows = map(min, zip(*(each[name] for each in rounds), strict=True))
        print(f"| {name} | {rows:,} | {processor:.2f} | {wall:.2f} |")


if __name__ == "__main__":
    main()
