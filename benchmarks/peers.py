"""sql-stream beside DuckDB, ClickHouse and Polars: whole processes, interleaved, with answers checked, as Markdown."""

import argparse
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.datasets import hits
from benchmarks.peer_queries import PEERS
from benchmarks.processes import Measurement, measure
from benchmarks.truth import Truth
from benchmarks.works import WORKS, our_query

US = "sql-stream"
COMMAND = str(Path(sys.executable).with_name(US))


def our_command(name: str, rows: int, *flags: str) -> list[str]:
    return _with_input([COMMAND, "--format", "jsonl", *flags, "-c", our_query(WORKS[name])], name, rows)


def peer_command(peer: str, name: str, rows: int) -> list[str]:
    return _with_input([sys.executable, "-m", "benchmarks.peer_queries", peer, name], name, rows, "/dev/stdin")


def _with_input(command: list[str], name: str, rows: int, *standard_input: str) -> list[str]:
    work = WORKS[name]
    path = str(hits(work.rows(rows), work.form))
    if work.piped:
        return ["sh", "-c", f"cat {shlex.quote(path)} | {shlex.join([*command, *standard_input])}"]
    return [*command, path]


def interleaved(commands: dict[str, list[str]], runs: int) -> dict[str, Measurement]:
    """The median of each command's runs, after one run of the first that warms the page cache."""
    measure(next(iter(commands.values())))
    rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(runs)]
    return {
        name: Measurement(
            median(each[name].seconds for each in rounds),
            median(each[name].peak_mb for each in rounds),
            rounds[0][name].output,
        )
        for name in commands
    }


def _print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def beside_peers(names: list[str], rows: int, runs: int) -> None:
    engines = [US, *PEERS]
    _print_row("Work", *engines, "Ours ÷ fastest")
    print("|---|" + "--:|" * (len(engines) + 1))
    ratios, verdicts = [], {}
    for name in names:
        work = WORKS[name]
        commands = {US: our_command(name, rows)} | {peer: peer_command(peer, name, rows) for peer in PEERS}
        results = interleaved(commands, runs)
        ratios.append(results[US].seconds / min(results[peer].seconds for peer in PEERS))
        figures = [f"{result.seconds:.2f} s, {result.peak_mb:,.0f} MB" for result in results.values()]
        _print_row(work.title, *figures, f"{ratios[-1]:.2f}")
        truth = Truth(work, hits(work.rows(rows), "parquet"))
        verdicts[work.title, name] = [truth.judge(result.output) for result in results.values()]
    _print_row("geometric mean", *[""] * len(engines), f"{geometric_mean(ratios):.2f}")
    print()
    _print_row("Worst error", *engines)
    print("|---" * (len(engines) + 1) + "|")
    for (title, _), row in verdicts.items():
        _print_row(title, *(verdict.text for verdict in row))
    if wrong := [name for (_, name), row in verdicts.items() if not row[0].is_right]:
        sys.exit(f"{US} is wrong in: {', '.join(wrong)}")


def threads(names: list[str], rows: int, runs: int) -> None:
    print("| Work | One thread, s | Two threads, s | Speed-up |\n|---|--:|--:|--:|")
    for name in names:
        one, two = interleaved({count: our_command(name, rows, "--threads", count) for count in "12"}, runs).values()
        _print_row(WORKS[name].title, f"{one.seconds:.2f}", f"{two.seconds:.2f}", f"{one.seconds / two.seconds:.2f}")


def flat_memory(names: list[str], rows: int, runs: int) -> None:
    print(f"| Work | MB at {rows:,} rows | MB at ten times that | Growth | Seconds |\n|---|--:|--:|--:|--:|")
    for name in names:
        commands = {"small": our_command(name, rows), "large": our_command(name, 10 * rows)}
        small, large = interleaved(commands, runs).values()
        growth = f"{large.peak_mb / small.peak_mb - 1:+.0%}"
        _print_row(WORKS[name].title, f"{small.peak_mb:.0f}", f"{large.peak_mb:.0f}", growth, f"{large.seconds:.1f}")


TABLES: dict[str, Callable[[list[str], int, int], None]] = {
    "peers": beside_peers,
    "threads": threads,
    "memory": flat_memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", metavar="WORK", help=f"default: all of {', '.join(WORKS)}")
    parser.add_argument("--table", choices=TABLES, default="peers", help="memory writes ten times the data")
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.works) - set(WORKS):
        parser.error(f"there is no work called {min(unknown)}")
    TABLES[options.table](options.works or list(WORKS), options.rows, options.runs)


if __name__ == "__main__":
    main()
