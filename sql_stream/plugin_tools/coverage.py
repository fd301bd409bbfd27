"""Reach an answer in each way that the engine may, and compare those answers with each other and with the truth."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from sql_stream.plugin import Answer, binomial_tail
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools.answer_checks import covers, describe_answer, intervals_meet, list_intervals
from sql_stream.plugin_tools.grouped_trial import answer_rolled_up, new_group_states
from sql_stream.plugin_tools.subject import Subject

# An answer for a seed.
Way = Callable[[int], Answer]

SEEDS = 20
# Large inputs are slow, so the other seeds are tried on those only if one of these misses.
FIRST_SEEDS = 4
# How rarely a sound method may fail by bad luck.
_FALSE_ALARM = 1e-4


def ways_to_answer(subject: Subject, passes: int | None) -> Iterator[tuple[str, Way]]:
    def way(name: str, run: Callable[[Trial], Answer]) -> Way:
        return lambda seed: subject.remember((name, passes, seed), lambda: run(subject.trial(seed=seed, passes=passes)))

    for name, run in _list_runs(subject, passes).items():
        limit = " in one pass" if passes else ""
        yield f"on {subject.rows:,} rows{limit}, {name}", way(name, run)


def _list_runs(subject: Subject, passes: int | None) -> dict[str, Callable[[Trial], Answer]]:
    runs: dict[str, Callable[[Trial], Answer]] = {"in one stream": partial(Trial.run, batch_size=1 + subject.rows // 7)}
    if subject.serving.merges:
        runs["after merging"] = partial(Trial.run, batch_size=1 + subject.rows // 3, splits=3)
    trial = subject.trial(passes=passes)
    if trial.plan.passes == 1 and new_group_states(trial, 0) is not None:
        runs["after merging groups in the many-groups form"] = answer_rolled_up
    return runs


def describe_contradiction(subject: Subject, passes: int | None) -> str | None:
    """Two answers that claim to be certain, and cannot both be right."""
    answers = [(name, way(seed)) for name, way in ways_to_answer(subject, passes) for seed in (0, 1)]
    certain = [(name, answer) for name, answer in answers if answer.confidence == 1]
    for (name, one), (other_name, other) in combinations(certain, 2):
        # The bounds of an answer that is an item may be those of its count, and another item has another count.
        if subject.answers_with_an_item and one.value != other.value and not (one.exact and other.exact):
            continue
        if not intervals_meet(one, other):
            circumstance = "with another seed" if other_name == name else other_name
            return f"it is certain of {describe_answer(one)} {name}, and of {describe_answer(other)} {circumstance}"
    return None


def describe_misses(subject: Subject, way: Way, first_seeds: int) -> str | None:
    """A complaint if more answers are wrong than their confidence explains, and otherwise None."""

    def find_faults(answers: list[Answer]) -> list[tuple[Answer, str]]:
        return [(answer, fault) for answer in answers if (fault := _describe_fault(subject, answer))]

    answers = list(map(way, range(2 if subject.serving.deterministic else first_seeds)))
    faults = find_faults(answers)
    if not faults:
        return None
    if all(answer.confidence < 1 for answer, _ in faults):
        answers += map(way, range(len(answers), SEEDS))
        faults = find_faults(answers)
        allowed = 1 - min(answer.confidence for answer in answers)
        is_never_certain = all(answer.confidence < 1 for answer, _ in faults)
        if is_never_certain and binomial_tail(len(answers), allowed, len(faults)) >= _FALSE_ALARM:
            return None
    answer, fault = max(faults, key=lambda pair: pair[0].confidence)
    example = f"{describe_answer(answer)} at confidence {answer.confidence}, {fault}"
    return f"{len(faults)} of {len(answers)} seeds miss the truth, such as {example}"


def _describe_fault(subject: Subject, answer: Answer) -> str | None:
    truth = subject.truth
    if not isinstance(truth, Mapping):
        return None if covers(answer, truth) else f"where it is {truth!r:.100}"
    listed = {item: ends for (of, item), ends in list_intervals(answer).items() if of == "entry"}
    if not covers(answer, truth):
        alone = {item: Answer([{"item": item, "lower": low, "upper": high}]) for item, (low, high) in listed.items()}
        item = next(item for item in listed if not covers(alone[item], truth))
        return f"which puts {item!r} in {list(listed[item])}, where it has {truth.get(item, 0)!r}"
    return _describe_omission(listed, truth) if subject.lists_the_largest else None


def _describe_omission(listed: dict[Any, tuple[Any, Any]], truth: Mapping[Any, Any]) -> str | None:
    """Complain if an item is left out that is over twice as large as the least listed one plus the list's error."""
    ends = np.array([pair for pair in listed.values() if None not in pair], float)
    left_out = max((item for item in truth if item not in listed), key=lambda item: abs(truth[item]), default=None)
    if left_out is None or not len(ends):
        return None
    least = np.abs(ends).max(axis=1).min() + (ends[:, 1] - ends[:, 0]).max()
    if abs(truth[left_out]) <= 2 * least:
        return None
    return f"which leaves out {left_out!r} with {truth[left_out]!r}, and lists far smaller items"
