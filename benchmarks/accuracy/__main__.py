"""Print how often each method's interval held the truth. Exit 1 if any falls short beyond sampling error."""

import argparse
import re
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks.accuracy.case import all_cases
from benchmarks.accuracy.profile import Tally, faults, run_numbered_case
from benchmarks.accuracy.table import coverage_table


def profile(numbers: list[int], seeds: int, jobs: int) -> dict[str, list[Tally]]:
    run = partial(run_numbered_case, seeds=seeds)
    by_method = defaultdict(list)
    # Polars' threads do not survive a fork.
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        for tallies in pool.map(run, numbers) if jobs > 1 else map(run, numbers):
            by_method[tallies[0].method] += tallies
    return by_method


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="runs of each case on each stream (default 200)")
    parser.add_argument("--only", metavar="PATTERN", default="", help="a regular expression for function.method")
    parser.add_argument("--jobs", type=int, default=1, help="processes to use (default 1)")
    options = parser.parse_args()
    if min(options.seeds, options.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    try:
        numbers = [number for number, case in enumerate(all_cases()) if re.search(options.only, case.method)]
    except re.error as error:
        parser.error(f"--only is not a regular expression: {error}")
    if not numbers:
        parser.error(f"no method matches {options.only!r}")
    by_method = profile(numbers, options.seeds, options.jobs)
    print(coverage_table(by_method))
    found = [fault for tallies in by_method.values() for fault in faults(tallies)]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
