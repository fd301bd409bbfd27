"""The profile must be able to fail."""

from collections import Counter

import numpy as np

from benchmarks.accuracy import Case, Verdict, entries, interval, item_streams, with_deletions, within
from benchmarks.accuracy.judges import halve_intervals
from benchmarks.accuracy.profile import SIGNIFICANCE, Tally, chi_square, faults, run_case
from benchmarks.accuracy.runs import Mode
from benchmarks.accuracy.table import coverage_table
from sql_stream.plugin import Answer


def tally(misses, runs=200, confidence=0.9, **fields):
    verdicts = [Verdict(run >= misses, 0.25) for run in range(runs)]
    return Tally("f.m", "zipf", Mode.WHOLE, verdicts, [confidence] * runs, verdicts[: runs // 2], size=0.5, **fields)


def test_misses_are_a_fault_only_beyond_sampling_error():
    assert faults([tally(30)]) == []
    assert "60 of 200" in faults([tally(60)])[0]
    assert "all streams" in faults([tally(30)] * 8)[0]
    assert "certain" in faults([tally(1, confidence=1.0)])[0]
    assert "do not fit" in faults([tally(0, fit=1e-9)])[0]


def test_a_wrong_truth_is_caught_in_every_mode():
    case = Case("distinct.hll", {"eps": 0.1}, lambda stream: 2 * len(stream.frequencies), streams=item_streams(2000))
    found = faults(run_case(case, seeds=8, saved_runs=32))
    assert len(found) == 12 and sum("through files" in fault for fault in found) == 4


def test_judges():
    assert interval(Answer(10, 8, 12), 8) == (True, 0.5)
    assert not interval(Answer(10, 8, 12), 13).held
    assert not interval(Answer(10, exact=True), 11).held
    assert not within(0.1)(Answer(10, 8, 12), 8).held
    listed = Answer([{"item": "a", "lower": 1, "upper": 3}, {"item": "b", "lower": 0, "upper": 1}])
    assert entries()(listed, {"a": 2}) == (True, 1)
    assert not entries()(listed, {"a": 2, "b": 2}).held


def test_halving_moves_each_end_towards_its_estimate():
    assert halve_intervals(Answer(10, 6, 12)) == Answer(10, 8, 11)
    listed = Answer([{"item": "a", "count": 4, "lower": 0, "upper": 4}])
    assert halve_intervals(listed).value == [{"item": "a", "count": 4, "lower": 2, "upper": 4}]


def test_chi_square_tells_one_power_from_another():
    weights = {item: 1 / item for item in range(1, 500)}
    shares = np.array(list(weights.values())) ** 1.2
    draws = Counter(np.random.default_rng(0).choice(list(weights), 5000, p=shares / shares.sum()).tolist())
    assert chi_square(draws, dict(zip(weights, shares, strict=True))) > 0.01
    assert chi_square(draws, weights) < SIGNIFICANCE
    assert chi_square(draws, weights, tolerance=0.8) > 0.01


def test_deletions_leave_the_stated_share():
    for stream in with_deletions(item_streams(1000), share=0.3)():
        assert sum(stream.frequencies.values()) == 700 and min(stream.frequencies.values()) > 0


def test_table():
    row = coverage_table({"f.m": [tally(10), tally(30)]}).splitlines()[-1]
    assert row == "| `f.m` | 400 | 0.5 | 90.0% | 90.0% | – | – | 85.0% | 80.0% | 0.25 | – |"
