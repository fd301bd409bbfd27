"""A few seeds of every case in the accuracy profile."""

import pytest

from benchmarks.accuracy.case import INSTALLED, all_cases
from benchmarks.accuracy.profile import faults, run_case

CASES = all_cases()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.method)
def test_intervals_hold_as_often_as_they_claim(case):
    assert faults(run_case(case, seeds=2)) == []


def test_every_randomised_method_has_a_case():
    built_in = [point for point in INSTALLED if point.module.startswith("sql_stream_plugins.")]
    randomised = {point.name for point in built_in if not point.load().deterministic}
    assert randomised - {case.method for case in CASES} == set()
