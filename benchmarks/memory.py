"""Does the memory limit hold? `python -m benchmarks.memory [--memory 100MB] [WORD …]`.

Each query runs as a process of its own. It may answer or be refused, but the run fails if a peak is above the promise,
or if a query fails in any other way. With words, only the works whose titles hold one of them are run.
"""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.datasets import FOLDER
from benchmarks.peers import COMMAND
from benchmarks.processes import measure
from sql_stream.settings import Settings, format_size, promised_peak
from sql_stream.sketch_registry import Registry

FILES = FOLDER / "limits"
# A million different items, which are also a million edges between 300,000 vertices.
ROWS = "(SELECT item, item % 300000 AS u, (item + item // 300000 + 1) % 300000 AS v FROM RANGE(1000000))"
LONG = "LPAD(CAST(item AS TEXT), 1000, '0')"
DENSE_GRAPH = "(SELECT item // 2000 AS u, item % 2000 AS v FROM RANGE(4000000) WHERE item // 2000 < item % 2000)"
DELETIONS = "WEIGHT BY 1 WITH DELETIONS"


class Work(NamedTuple):
    title: str
    # The row shows the highest peak of these.
    queries: list[str]


def save_and_load(title: str, query: str) -> list[Work]:
    path = FILES / (re.sub(r"\W+", "_", title) + ".sketch")
    return [
        Work(f"save {title}", [f"SAVE SKETCH '{path}' AS {query}"]),
        Work(f"load {title}", [f"SELECT * FROM '{path}'"]),
    ]


def list_engine_works() -> Iterator[Work]:
    single = {
        "sort 3 million rows": "SELECT item FROM RANGE(3000000) ORDER BY -item",
        "sort 30 million rows": "SELECT item FROM RANGE(30000000) ORDER BY -item",
        "sort 1 million texts": "SELECT 'key number ' || item * 7919 % 1000003 AS k FROM RANGE(1000000) ORDER BY k",
        "1 million groups": "SELECT item, COUNT(*) FROM RANGE(1000000) GROUP BY item",
        "30 million groups": "SELECT item, COUNT(*) FROM RANGE(30000000) GROUP BY item",
        "a list for each of 100,000 groups": "SELECT item % 100000, TOP(item, n=5) FROM RANGE(1000000) GROUP BY 1",
        "COUNT(DISTINCT) of 1 million": "SELECT COUNT(DISTINCT item) FROM RANGE(1000000)",
        "COUNT(DISTINCT) of 30 million": "SELECT COUNT(DISTINCT item) FROM RANGE(30000000)",
        "join 30 million rows to 100,000": "SELECT SUM(b.item) FROM RANGE(30000000) a "
        "JOIN RANGE(100000) b ON a.item % 100000 = b.item",
        "join 30 million rows to as many": "SELECT COUNT(*) FROM RANGE(30000000) a JOIN RANGE(30000000) b USING (item)",
        "join that makes 100 million rows": "SELECT SUM(a.item + b.item) FROM RANGE(10000) a, RANGE(10000) b",
        "SELECT DISTINCT of 30 million": "SELECT DISTINCT item FROM RANGE(30000000)",
        "EXCEPT of 30 million and 30 million": "FROM RANGE(30000000) EXCEPT SELECT -item FROM RANGE(30000000)",
        "a running sum over 500,000 rows": "SELECT SUM(item) OVER (ORDER BY -item) FROM RANGE(500000)",
        "a running sum over 30 million rows": "SELECT SUM(item) OVER (ORDER BY -item) FROM RANGE(30000000)",
        "CUBE of 1 million groups": "SELECT item % 1000 AS a, item // 1000 AS b, COUNT(*) FROM RANGE(1000000) "
        "GROUP BY CUBE (a, b)",
        "MODE of 30 million": "SELECT MODE(item) FROM RANGE(30000000)",
        "UNNEST into 30 million rows": "SELECT COUNT(part) FROM "
        "(SELECT UNNEST(STRING_SPLIT(REPEAT('a,', 99) || item, ',')) AS part FROM RANGE(300000))",
        "LAST, with 10,000 groups": "SELECT item % 10000 AS g, DISTINCT(item) FROM RANGE(5000000) "
        "LAST 1000 HOURS BY item GROUP BY g",
        "30 million rows copied to Parquet": f"COPY (FROM RANGE(30000000)) TO '{FILES}/copy.parquet'",
        "long text: 1 GB from LPAD, into a sketch": f"SELECT DISTINCT({LONG}) FROM RANGE(1000000)",
        "long text: 1 GB from REPEAT, in WHERE": "SELECT COUNT(*) FROM RANGE(100000) "
        "WHERE REPEAT(LPAD(CAST(item AS TEXT), 100, '0'), 100) LIKE '%7'",
        "long text: 400 MB written out": f"SELECT {LONG} FROM RANGE(400000)",
        "long text: 600 MB from a Parquet dictionary": f"SELECT * FROM '{FILES}/dictionary.parquet'",
        "a list of 200,000 edges": "SELECT FOREST(item, item + 1) FROM RANGE(200000)",
        "a list of 1 million edges": "SELECT FOREST(item, item + 1) FROM RANGE(1000000)",
        "agm, 4 million edges": "SELECT COMPONENTS(item % 100000, item * 7919 % 99991) "
        f"FROM RANGE(4000000) {DELETIONS}",
        "agm, 2 million edges on 2,000 vertices": f"SELECT COMPONENTS(u, v) FROM {DENSE_GRAPH} {DELETIONS}",
        "SPARSIFY, 2 million edges on 2,000 vertices": f"SELECT SPARSIFY(u, v, eps=0.95) FROM {DENSE_GRAPH}",
        "a line of 6 MB": f"SELECT COUNT(*) FROM '{FILES}/line.txt'",
        "a JSON record of 50 MB": f"SELECT COUNT(*), MAX(id) FROM '{FILES}/record.jsonl'",
        "Parquet pages of 100 MB": f"SELECT DISTINCT(x) FROM '{FILES}/pages.parquet'",
        "Parquet lists, 320 MB in a row group": f"SELECT COUNT(x) FROM '{FILES}/lists.parquet'",
    }
    yield from (Work(title, [query]) for title, query in single.items())
    yield from save_and_load("1 million groups", single["1 million groups"])
    yield from save_and_load("a list for each of 100,000 groups", single["a list for each of 100,000 groups"])
    yield from save_and_load("COUNT(DISTINCT) of 1 million", single["COUNT(DISTINCT) of 1 million"])
    yield from save_and_load("76 MB of counters", "SELECT FREQUENCY(item, of=1, eps=0.000008) FROM RANGE(3000000)")
    yield from save_and_load("agm on 2,000 vertices", single["agm, 2 million edges on 2,000 vertices"])


def list_function_works() -> Iterator[Work]:
    """Each method runs the call of its own example, so a new one is covered as soon as it is installed."""
    registry = Registry()
    for function in registry.functions():
        examples = [plugin.load().example for plugin in registry.plugins(function)]
        yield Work(function.upper(), [f"{example.partition(' FROM ')[0]} FROM {ROWS}" for example in examples])


def write_files() -> None:
    import duckdb
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    FILES.mkdir(parents=True)
    (FILES / "line.txt").write_text("word 1234 " * 600_000 + "\nb\n")
    record = {"id": 1, "events": [{"n": n, "name": f"event {n}"} for n in range(1_300_000)]}
    (FILES / "record.jsonl").write_text(json.dumps(record) + '\n{"id": 2, "events": []}\n')
    texts = pa.DictionaryArray.from_arrays(np.arange(300_000) % 100, [f"{n:02000}" for n in range(100)])
    pq.write_table(pa.table({"x": texts}), FILES / "dictionary.parquet", store_schema=False)
    lists = pa.FixedSizeListArray.from_arrays(np.arange(40_000_000) % 1000, 40)
    pq.write_table(pa.table({"x": lists}), FILES / "lists.parquet", store_schema=False)
    duckdb.sql(f"COPY (FROM range(40000000) t(x)) TO '{FILES}/pages.parquet' (ROW_GROUP_SIZE 20000000)")


def run_query(query: str, limit: str) -> tuple[float, bool]:
    """The peak in MB, and whether the query answered."""
    run = measure([COMMAND, "--memory", limit, "--format", "csv", "-o", "/dev/null", "-c", query], may_fail=True)
    if run.error and "memory" not in run.error:
        raise RuntimeError(f"{query} failed:\n{run.error}")
    return run.peak_mb, not run.error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", default="100MB")
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    if not FILES.exists():
        write_files()
    promised = promised_peak(Settings().changed("memory", options.memory).memory)
    print(f"| Work | Peak MB, of {format_size(promised)} | Outcome |\n|---|--:|---|")
    highest = 0.0
    for title, queries in (*list_engine_works(), *list_function_works()):
        if options.words and not any(word in title for word in options.words):
            continue
        peaks, answered = zip(*(run_query(query, options.memory) for query in queries), strict=True)
        refused = len(queries) - sum(answered)
        outcome = f"{refused} of {len(queries)} methods refused" if any(answered) else "refused"
        print(f"| {title} | {max(peaks):.0f} | {outcome if refused else 'answered'} |", flush=True)
        highest = max(highest, *peaks)
    return int(highest * 2**20 > promised)


if __name__ == "__main__":
    sys.exit(main())
