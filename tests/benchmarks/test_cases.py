"""A short run of the accuracy profile, long enough to notice intervals that are half as wide as they should be."""

from dataclasses import replace

import pytest

from benchmarks.accuracy.case import INSTALLED, all_cases
from benchmarks.accuracy.profile import faults, mean_width, run_case
from benchmarks.accuracy.table import read_published_widths

CASES = all_cases()
WIDTHS = read_published_widths()
SEEDS = 10


def find_faults(tallies):
    """An interval with room to spare holds the truth even when halved, so its width is held to the published one."""
    width, published = mean_width(tallies), WIDTHS[tallies[0].method]
    too_narrow = published and width < 0.8 * published
    return faults(tallies) + ([f"the width is {width:.3g}, and the docs say {published}"] if too_narrow else [])


@pytest.mark.parametrize("method", dict.fromkeys(case.method for case in CASES))
def test_intervals_hold_and_would_be_caught_at_half_the_width(method):
    assert method in WIDTHS, f"add to docs/benchmarks.md the row from: python -m benchmarks.accuracy --only {method}"
    cases = [case for case in CASES if case.method == method]
    tallies = [tally for case in cases for tally in run_case(case, SEEDS, saved_runs=1)]
    assert find_faults(tallies) == []
    if WIDTHS[method]:
        assert find_faults([replace(tally, verdicts=tally.halved) for tally in tallies])
    estimating = [tally.size for tally in tallies if tally.size is not None and not tally.all_exact]
    assert estimating and (min(estimating) < 1 or any(case.outgrows_data for case in cases))


def test_every_randomised_method_has_a_case():
    built_in = [point for point in INSTALLED if point.module.startswith("sql_stream_plugins.")]
    randomised = {point.name for point in built_in if not point.load().deterministic}
    assert randomised - {case.method for case in CASES} == set()
