"""sql-stream beside DuckDB, ClickHouse, Polars and `sort | uniq -c`: whole processes, interleaved, as Markdown."""

import argparse
import json
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.datasets import hits
from benchmarks.peer_queries import GROUP_KEYS
from benchmarks.processes import Measurement, measure
from benchmarks.truth import truth_of

US = "sql-stream"
COMMAND = str(Path(sys.executable).with_name(US))
PEERS = {"DuckDB": "duckdb", "ClickHouse": "clickhouse", "Polars": "polars"}
QUERIES = {
    "first": 'SELECT TOP(url, n=10) AS top, DISTINCT(user_id, eps=0.02) AS "distinct", '
    "QUANTILE(latency, q=0.99, eps=0.005) AS p99 FROM stream",
    "lines": 'SELECT HEAVY(k=100) AS heavy, DISTINCT(eps=0.01) AS "distinct" FROM stream',
    "median": "SELECT MEDIAN(latency) AS median FROM stream",
} | {
    work: f"SELECT {key} AS g, DISTINCT(url, eps=0.02), QUANTILE(latency, q=0.99, eps=0.005) FROM stream GROUP BY g"
    for work, key in GROUP_KEYS.items()
}
# The same columns decoded and numbers parsed, with no sketch.
FLOORS = {
    "first": "SELECT COUNT(url), COUNT(user_id), SUM(latency) FROM stream",
    "lines": "SELECT COUNT(line) FROM stream",
    "median": "SELECT SUM(latency) FROM stream",
}


@dataclass(frozen=True)
class Work:
    title: str
    query: str
    ending: str
    piped: bool = False

    def ours(self, rows: int, *flags: str, sql: str | None = None) -> list[str]:
        output = ["--format", "csv", "-o", "/dev/null"] if self.query in GROUP_KEYS else ["--format", "jsonl"]
        return self._fed([COMMAND, *output, *flags, "-c", sql or QUERIES[self.query]], rows, [])

    def contenders(self, rows: int) -> dict[str, list[str]]:
        script = str(Path(__file__).with_name("peer_queries.py"))
        commands = {US: self.ours(rows)}
        for name, peer in PEERS.items():
            if name == "DuckDB" or self.query not in GROUP_KEYS:
                commands[name] = self._fed([sys.executable, script, peer, self.query], rows, ["/dev/stdin"])
        if self.query == "lines":
            count = 'LC_ALL=C sort "$0" | uniq -c | wc -l'
            commands["sort \\| uniq -c"] = self._fed(["sh", "-c", count], rows, ["-"])
        if self.query in FLOORS:
            commands["(decoding alone)"] = self.ours(rows, sql=FLOORS[self.query])
        return commands

    def _fed(self, command: list[str], rows: int, standard_input: list[str]) -> list[str]:
        path = str(hits(rows, self.ending))
        if not self.piped:
            return [*command, path]
        return ["sh", "-c", f"cat {shlex.quote(path)} | {shlex.join([*command, *standard_input])}"]


WORKS = [
    Work("top-10 + distinct + p99, Parquet", "first", "parquet"),
    Work("top-10 + distinct + p99, CSV", "first", "csv"),
    Work("heavy + distinct, lines in a file", "lines", "txt"),
    Work("heavy + distinct, lines in a pipe", "lines", "txt", piped=True),
    Work("exact median, Parquet", "median", "parquet"),
    Work("200 groups, Parquet", "groups_200", "parquet"),
    Work("200 groups, CSV", "groups_200", "csv"),
    Work("500,000 groups, Parquet", "groups_500000", "parquet"),
]


def interleaved(commands: dict[str, list[str]], runs: int) -> dict[str, Measurement]:
    """The median of each command's runs, after one that warms the page cache."""
    rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(runs + 1)][1:]
    return {
        name: Measurement(
            median(each[name].seconds for each in rounds),
            median(each[name].peak_mb for each in rounds),
            rounds[0][name].output,
        )
        for name in commands
    }


def answer_of(name: str, output: str) -> dict[str, Any]:
    if name in PEERS:
        return json.loads(output)
    if name != US or not output:
        return {}
    values = {column: cell["value"] for column, cell in json.loads(output).items()}
    return {
        column: [entry["item"] for entry in value] if isinstance(value, list) else value
        for column, value in values.items()
    }


def beside_peers(works: list[Work], rows: int, runs: int) -> None:
    print("| Work | Engine | Seconds | Peak MB | Our time ÷ its | Error |\n|---|---|--:|--:|--:|---|")
    for work in works:
        results = interleaved(work.contenders(rows), runs)
        for name, result in results.items():
            ratio = "" if name == US or name.startswith("(") else f"{results[US].seconds / result.seconds:.2f}"
            errors = truth_of(hits(rows, "parquet")).errors(answer_of(name, result.output))
            title = work.title if name == US else ""
            print(
                f"| {title} | {name} | {result.seconds:.2f} | {result.peak_mb:,.0f} | {ratio} | {errors} |", flush=True
            )


def threads(works: list[Work], rows: int, runs: int) -> None:
    print("| Work | One thread, s | Two threads, s | Speed-up |\n|---|--:|--:|--:|")
    for work in works:
        one, two = interleaved({count: work.ours(rows, "--threads", count) for count in "12"}, runs).values()
        print(f"| {work.title} | {one.seconds:.2f} | {two.seconds:.2f} | {one.seconds / two.seconds:.2f} |", flush=True)


def flat_memory(works: list[Work], rows: int, runs: int) -> None:
    print(f"| Work | MB at {rows:,} rows | MB at ten times that | Growth | Seconds |\n|---|--:|--:|--:|--:|")
    for work in works:
        if work.query not in GROUP_KEYS:
            small, large = interleaved({"small": work.ours(rows), "large": work.ours(10 * rows)}, runs).values()
            growth = large.peak_mb / small.peak_mb - 1
            print(
                f"| {work.title} | {small.peak_mb:.0f} | {large.peak_mb:.0f} | {growth:+.0%} | {large.seconds:.1f} |",
                flush=True,
            )


def start_up(works: list[Work], rows: int, runs: int) -> None:
    commands = {
        "`python -c 'import polars, numpy'`": [sys.executable, "-c", "import polars, numpy"],
        "a small query": [COMMAND, "-c", "SELECT HEAVY(k=4), DISTINCT(eps=0.1) FROM stream", str(hits(100, "txt"))],
        "`--help`": [COMMAND, "--help"],
    }
    print("| Start-up | Seconds |\n|---|--:|")
    for name, result in interleaved(commands, 3 * runs).items():
        print(f"| {name} | {result.seconds:.3f} |")


TABLES: dict[str, Callable[[list[Work], int, int], None]] = {
    "peers": beside_peers,
    "threads": threads,
    "memory": flat_memory,
    "start-up": start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=TABLES, action="append", help="default: all; memory writes 10 GB of data")
    parser.add_argument("--only", default="", help="only the works whose title holds this")
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    for table in options.table or TABLES:
        TABLES[table]([work for work in WORKS if options.only in work.title], options.rows, options.runs)
        print()


if __name__ == "__main__":
    main()
