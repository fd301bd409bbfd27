"""Run a case over many seeds, and decide whether its misses are more than chance explains."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import bdtrc, chdtrc

from benchmarks.accuracy.case import Case, SamplerCase, all_cases
from benchmarks.accuracy.judges import Verdict, halve_intervals
from benchmarks.accuracy.runs import Mode, Run, list_modes, run_once
from benchmarks.accuracy.streams import Stream

# A profile makes hundreds of tests, so each must be this unlikely before it is called a fault.
SIGNIFICANCE = 1e-5
_MOST_BINS, _DRAWS_PER_BIN = 40, 20


@dataclass
class Tally:
    """The runs of one case on one stream, in one mode."""

    method: str
    stream: str
    mode: Mode
    verdicts: list[Verdict] = field(default_factory=list)
    confidences: list[float] = field(default_factory=list)
    # The verdicts on the same answers with intervals half as wide.
    halved: list[Verdict] = field(default_factory=list)
    # The state's bytes over those of exact counts.
    size: float | None = None
    all_exact: bool = False
    # For a sampler, the p-value of its draws.
    fit: float | None = None


def run_case(case: Case, seeds: int, saved_runs: int | None = None) -> list[Tally]:
    """`saved_runs` are slower, so they are dealt among the streams. By default they are half as many as the seeds."""
    streams, seeds = case.streams(), max(1, seeds // case.cost)
    saved_runs = max(1, seeds // 2) if saved_runs is None else saved_runs
    # No seed is used twice, so that tallies are independent and can be pooled.
    tallies, unused_seeds = [], count()
    for place, stream in enumerate(streams):
        truth = case.truth(stream)
        for mode in list_modes(case, stream):
            wanted = len(range(place, saved_runs, len(streams))) if mode is Mode.SAVED else seeds
            if wanted:
                runs = (run_once(case, stream, mode, seed) for seed in islice(unused_seeds, wanted))
                tallies.append(_tally(case, stream, mode, runs, truth))
    return tallies


def mean_width(tallies: Sequence[Tally]) -> float | None:
    """Each stream counts alike, so that a short run can be compared with a long one."""
    in_memory = (tally.verdicts for tally in tallies if tally.mode is not Mode.SAVED)
    widths = [[verdict.width for verdict in verdicts if verdict.width is not None] for verdicts in in_memory]
    return fmean(fmean(each) for each in widths if each) if any(widths) else None


def run_numbered_case(number: int, seeds: int) -> list[Tally]:
    """For another process, to which a case's lambdas cannot be sent."""
    return run_case(all_cases()[number], seeds)


def faults(tallies: Sequence[Tally]) -> list[str]:
    """Where one method's tallies fall short, each alone or all together."""
    found = []
    for tally in tallies:
        place = f"{tally.method} on {tally.stream}, {tally.mode.value}"
        found += _shortfall(place, [tally])
        if tally.fit is not None and tally.fit < SIGNIFICANCE:
            found.append(f"{place}: the draws do not fit their distribution (p = {tally.fit:.2g})")
    return found or _shortfall(f"{tallies[0].method} on all streams", tallies)


def chi_square(draws: Counter[Any], weights: Mapping[Any, float], tolerance: float = 0) -> float:
    """The p-value of the draws, forgiving each count its tolerance. Items are pooled, likeliest first, into bins."""
    items = sorted(weights, key=weights.__getitem__, reverse=True)
    expected = np.array([weights[item] for item in items], float)
    expected *= draws.total() / expected.sum()
    step = max(_DRAWS_PER_BIN, draws.total() / _MOST_BINS)
    before = np.cumsum(expected) - expected
    _, bins = np.unique(np.minimum(before, draws.total() - step) // step, return_inverse=True)
    observed, expected = np.bincount(bins, [draws[item] for item in items]), np.bincount(bins, expected)
    if len(expected) < 2:
        return 1.0
    excess = np.maximum(abs(observed - expected) - tolerance * expected, 0)
    return float(chdtrc(len(expected) - 1, (excess**2 / expected).sum()))


def _tally(case: Case, stream: Stream, mode: Mode, runs: Iterable[Run], truth: Any) -> Tally:
    tally, draws = Tally(case.method, stream.name, mode, all_exact=True), Counter[Any]()
    for answer, size in runs:
        if isinstance(case, SamplerCase):
            items = [entry["item"] for entry in answer.value]
            are_present = bool(items) and all(item in truth for item in items)
            verdict = Verdict(are_present and case.judge(answer, truth).held)
            draws.update(item for item in items if item in truth)
        else:
            verdict = case.judge(answer, truth)
        tally.verdicts.append(verdict)
        tally.halved.append(case.judge(halve_intervals(answer), truth) if verdict.width else verdict)
        tally.confidences.append(answer.confidence)
        tally.all_exact &= answer.exact
        if size is not None:
            tally.size = max(tally.size or 0, size / stream.exact_bytes)
    if isinstance(case, SamplerCase):
        tally.fit = chi_square(draws, truth, case.tolerance)
    return tally


def _shortfall(place: str, tallies: Sequence[Tally]) -> list[str]:
    runs = [run for tally in tallies for run in zip(tally.verdicts, tally.confidences, strict=True)]
    misses = sum(not verdict.held for verdict, _ in runs)
    allowed = sum(1 - confidence for _, confidence in runs)
    if any(confidence == 1 and not verdict.held for verdict, confidence in runs):
        return [f"{place}: an answer given as certain was wrong"]
    if misses and bdtrc(misses - 1, len(runs), allowed / len(runs)) < SIGNIFICANCE:
        return [f"{place}: {misses} of {len(runs)} runs missed, where the confidence allows {allowed:.3g}"]
    return []
