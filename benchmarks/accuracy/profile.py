"""Run a case over many seeds, and decide whether its misses are more than chance explains."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from scipy.special import bdtrc, chdtrc

from benchmarks.accuracy.case import INSTALLED, Case, SamplerCase, all_cases
from benchmarks.accuracy.judges import Verdict
from benchmarks.accuracy.streams import Stream
from sql_stream.plugin import Answer
from sql_stream.plugin.trial import Trial

# A profile makes hundreds of tests, so each must be this unlikely before it is called a fault.
SIGNIFICANCE = 1e-5
_BATCHES, _MERGED_STATES = 8, 4
_MOST_BINS, _DRAWS_PER_BIN = 40, 20


@dataclass
class Tally:
    """The runs of one case on one stream, merged or not."""

    method: str
    stream: str
    merged: bool
    verdicts: list[Verdict] = field(default_factory=list)
    confidences: list[float] = field(default_factory=list)
    # For a sampler, the p-value of its draws.
    fit: float | None = None


def run_case(case: Case, seeds: int) -> list[Tally]:
    method = INSTALLED[case.method].load()
    modes = (False, True) if method.merges else (False,)
    tallies = []
    for number, (stream, merged) in enumerate(product(case.streams(), modes)):
        # No seed is used twice, so that tallies are independent and can be pooled.
        answers = [_answer(case, method, stream, merged, number * seeds + seed) for seed in range(seeds)]
        tallies.append(_tally(case, stream, merged, answers))
    return tallies


def run_numbered_case(number: int, seeds: int) -> list[Tally]:
    """For another process, to which a case's lambdas cannot be sent."""
    return run_case(all_cases()[number], seeds)


def faults(tallies: Sequence[Tally]) -> list[str]:
    """Where one method's tallies fall short, each alone or all together."""
    found = []
    for tally in tallies:
        place = f"{tally.method} on {tally.stream}{', merged' if tally.merged else ''}"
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


def _answer(case: Case, method: Any, stream: Stream, merged: bool, seed: int) -> Answer:
    if case.shuffle:
        stream = stream.shuffled(seed)
    deletions = stream.weights is not None and bool(np.min(stream.weights) < 0)
    context = {"seed": seed, "deletions": deletions, **case.context}
    trial = Trial(method, list(stream.columns), case.args, weights=stream.weights, **context)
    return trial.run(batch_size=-(-len(stream.items) // _BATCHES), splits=_MERGED_STATES if merged else 1)


def _tally(case: Case, stream: Stream, merged: bool, answers: Sequence[Answer]) -> Tally:
    truth = case.truth(stream)
    tally = Tally(case.method, stream.name, merged, confidences=[answer.confidence for answer in answers])
    if isinstance(case, SamplerCase):
        drawn = [[entry["item"] for entry in answer.value] for answer in answers]
        tally.verdicts = [
            Verdict(bool(items) and all(item in truth for item in items) and case.judge(answer, truth).held)
            for answer, items in zip(answers, drawn, strict=True)
        ]
        draws = Counter(item for items in drawn for item in items if item in truth)
        tally.fit = chi_square(draws, truth, case.tolerance)
    else:
        tally.verdicts = [case.judge(answer, truth) for answer in answers]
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
