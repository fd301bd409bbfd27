"""The checks. Each is a function of a Subject, and applies to the methods that declare what it tests."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from sql_stream.plugin import Answer, Batch, Method, State
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools import coverage
from sql_stream.plugin_tools.answer_checks import (
    are_compatible,
    are_identical,
    describe_answer,
    describe_flaw,
    have_same_numbers,
    list_intervals,
    without_bounds,
)
from sql_stream.plugin_tools.grouped_trial import (
    answer_small_groups,
    answer_together,
    export_state,
    fill_groups,
    new_group_states,
)
from sql_stream.plugin_tools.subject import Subject
from sql_stream.saved import codec

_SEEDS_TO_AGREE = 3
_ROWS_FOR_SIZE = 20_000
_SMALL_GROUP_SIZES = (3, 1, 40, 2, 8, 300, 1, 21, 100)


class CheckFailed(AssertionError):
    pass


@dataclass(frozen=True)
class Check:
    run: Callable[[Subject], None]
    applies: Callable[[Subject], bool]
    # What a subject must have for it to apply, in words.
    needs: str

    @property
    def name(self) -> str:
        return self.run.__name__


CHECKS: list[Check] = []


def _check(
    needs: str = "", applies: Callable[[Subject], bool] = lambda _: True
) -> Callable[[Callable[[Subject], None]], None]:
    return lambda run: CHECKS.append(Check(run, applies, needs))


@_check()
def is_described(subject: Subject) -> None:
    method = subject.method
    parts = {"summary": method.summary, "example": method.example, "docstring": method.__doc__}
    missing = [name for name, text in (parts | {"guarantee": subject.trial().plan.guarantee}).items() if not text]
    _require(not missing, f"it has no {' and no '.join(missing)}")


@_check()
def answers_are_well_formed(subject: Subject) -> None:
    for rows in (slice(None), slice(1)):
        _require_well_formed(subject.trial(rows))
    for passes in subject.crowded.pass_limits:
        plan = subject.crowded.trial(passes=passes).plan
        for circumstance, way in coverage.ways_to_answer(subject.crowded, passes):
            complaint = describe_flaw(way(0), plan)
            _require(not complaint, f"{circumstance}, {complaint}: {way(0)!r:.300}")


@_check()
def empty_input_works(subject: Subject) -> None:
    _require_well_formed(subject.trial(slice(0)))


@_check("items as input", lambda subject: subject.serving.inputs[0].takes.hashed)
def items_may_be_text(subject: Subject) -> None:
    pairs = zip(subject.serving.inputs, subject.columns, strict=False)
    columns = [np.char.add("é", column.astype(str)) if each.takes.hashed else column for each, column in pairs]
    _require_well_formed(subject.trial_on(columns))


@_check()
def seeds_repeat(subject: Subject) -> None:
    _require_identical(subject.trial(seed=7).run(), subject.trial(seed=7).run(), "on a second run with the same seed")


@_check()
def batch_size_does_not_matter(subject: Subject) -> None:
    def answers(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(seed=seed)
        return trial.run(), trial.run(batch_size=1 + subject.rows // 13)

    def row_by_row(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(slice(20), seed=seed)
        return trial.run(), trial.run(batch_size=1)

    _require_agreement(subject, answers, "in small batches")
    _require_agreement(subject, row_by_row, "a row at a time")


@_check()
def answering_does_not_consume(subject: Subject) -> None:
    trial = subject.trial()
    state = trial.final_state()
    _require_identical(deepcopy(trial.answer(state)), trial.answer(state), "when asked again")
    if subject.has_one_pass_form:
        trial, first, second = _split_in_halves(subject)
        asked = _feed(trial.new_state(), first)
        trial.answer(asked)
        expected, found = (trial.answer(_feed(each, second)) for each in (_feed(trial.new_state(), first), asked))
        _require_identical(expected, found, "if it was also asked half way")


@_check("merges = True", lambda subject: subject.serving.merges)
def merge_agrees_with_one_stream(subject: Subject) -> None:
    subject = subject.crowded

    def halves(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(seed=seed)
        # The third state sees no rows.
        return trial.run(), trial.run(batch_size=1 + subject.rows // 2, splits=3)

    def into_empty(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(seed=seed, passes=1)
        empty, full = trial.new_state(), trial.final_state()
        empty.merge(full)
        return trial.answer(full), trial.answer(empty)

    _require_agreement(subject, halves, "from merged halves")
    if subject.has_one_pass_form:
        _require_agreement(subject, into_empty, "when merged into an empty state")


@_check("merges = True and one pass", lambda subject: subject.serving.merges and subject.has_one_pass_form)
def merge_leaves_the_other_alone(subject: Subject) -> None:
    trial, first, second = _split_in_halves(subject)
    merged, other = trial.new_state(), _feed(trial.new_state(), first)
    before = deepcopy(trial.answer(other))
    merged.merge(other)
    _feed(merged, second)
    _require_identical(before, trial.answer(other), "after it was merged into another state")


@_check("weights = True", lambda subject: subject.method.weights)
def weights_count_as_repeats(subject: Subject) -> None:
    """A graph method may need each edge once, so there every weight is 1."""
    weights = 1 + (1 if subject.on_edges else 3) * np.arange(subject.rows) // subject.rows
    repeated = np.repeat(np.arange(subject.rows), weights)

    def answers(seed: int) -> tuple[Answer, Answer]:
        ones = None if subject.on_edges else np.ones(len(repeated), np.int64)
        return subject.trial(repeated, weights=ones, seed=seed).run(), subject.trial(weights=weights, seed=seed).run()

    _require_same_estimate(subject, answers, "with weights in place of repeated rows")


@_check("deletions = True", lambda subject: subject.method.deletions)
def deletions_cancel(subject: Subject) -> None:
    kept, deleted = np.array_split(np.arange(subject.rows), 2)
    if subject.on_edges:
        # A vertex may outlive its edges.
        ends = np.column_stack(subject.columns[:2])
        deleted = deleted[np.isin(ends[deleted], ends[kept]).all(axis=1)]
    rows = np.concatenate([deleted, kept, deleted])
    weights = np.repeat([1, 1, -1], [len(deleted), len(kept), len(deleted)])

    def answers(seed: int) -> tuple[Answer, Answer]:
        plain = subject.trial(kept, weights=np.ones(len(kept), np.int64), deletions=True, seed=seed)
        churned = subject.trial(rows, weights=weights, deletions=True, seed=seed)
        return plain.run(), churned.run(batch_size=len(kept))

    _require_same_estimate(subject, answers, "after other rows were inserted and deleted")


@_check("one pass and a state that is saved", lambda subject: subject.can_be_saved)
def saving_round_trips(subject: Subject) -> None:
    if not subject.by_name and (start := subject.trial(slice(1)).plan.exact_start) and start.keeps_items:
        # Counts with their items are saved as the sketch, which is checked by name.
        return
    subject = subject.crowded if subject.crowded.has_one_pass_form else subject
    trial, first, second = _split_in_halves(subject)
    for state in (trial.new_state(), _feed(trial.new_state(), first)):
        stored = codec.decode(codec.encode({"shape": dict(trial.plan.shape), "state": state.save()}))
        loaded = trial.new_state(stored["shape"])
        loaded.load(stored["state"])
        _require_identical(trial.answer(state), trial.answer(loaded), "after saving and loading")
    expected, found = (trial.answer(_feed(each, second)) for each in (state, loaded))
    _require_agreement(subject, lambda _: (expected, found), "when a loaded state takes more rows")


@_check("a many-groups form", lambda subject: new_group_states(subject.trial(), 0) is not None)
def groups_agree_with_single_states(subject: Subject) -> None:
    subject = subject.crowded
    # Each group has about half the rows of the one before, and the rows of all are interleaved.
    numbers = np.arange(1, subject.rows + 1)
    groups = np.log2(numbers & -numbers).astype(np.int64)
    asked = np.arange(groups.max(), -1, -1)

    @cache
    def answers(seed: int) -> list[tuple[Answer, Answer]]:
        trial = subject.trial(seed=seed)
        states = fill_groups(trial, groups, 1 + subject.rows // 5)
        exported = [trial.answer(export_state(trial, states, group)) for group in asked.tolist()]
        for single, together in zip(exported, answer_together(trial, states, asked) or exported, strict=True):
            _require_identical(single, together, "from answer_many")
        alone = (_feed(trial.new_state(), trial.rows.take(np.flatnonzero(groups == group))) for group in asked)
        return list(zip(map(trial.answer, alone), exported, strict=True))

    for place in range(len(asked)):
        _require_agreement(subject, lambda seed, place=place: answers(seed)[place], "in the many-groups form")  # type: ignore[misc]


@_check("answer_groups", lambda subject: subject.serving.answer_groups is not Method.answer_groups)
def small_groups_agree_with_single_states(subject: Subject) -> None:
    starts = np.unique(np.minimum(np.cumsum([0, *_SMALL_GROUP_SIZES]), subject.rows))
    rows = np.random.default_rng(1).permutation(subject.rows)[: starts[-1]]

    def describe_difference(seed: int, weights: Any) -> str | None:
        answers = answer_small_groups(subject.trial(rows, seed=seed, weights=weights, grouped=True), starts)
        for (start, end), found in zip(pairwise(starts), answers or (), strict=False):
            own_weights = None if weights is None else weights[start:end]
            single = subject.trial(rows[start:end], seed=seed, weights=own_weights, grouped=True).run()
            if not (single.exact and found.exact):
                agree = are_compatible(single, found)
            elif subject.serving.order_dependent:
                agree = are_compatible(single, found) and have_same_numbers(single, found)
            else:
                agree = are_identical(without_bounds(single), without_bounds(found))
            if not agree:
                group = f"{end - start} rows" + (" with weights" if weights is not None else "")
                expected = f"the answer for {group} is {describe_answer(single)}"
                return f"{expected}, but {describe_answer(found)} from answer_groups"
        return None

    takes_weights = subject.method.weights and not subject.on_edges
    for weights in [None, *([1 + rows % 3] if takes_weights else [])]:
        if all(describe_difference(seed, weights) for seed in range(_SEEDS_TO_AGREE)):
            raise CheckFailed(describe_difference(0, weights))


@_check()
def size_is_within_the_plan(subject: Subject) -> None:
    trial = subject.trial_on(subject.columns_of(_ROWS_FOR_SIZE))
    state, planned = trial.new_state(), trial.plan.bytes
    sizes = [state.size()]
    if not trial.plan.grows:
        sizes += [_feed(state, batch).size() for batch in trial.batches(1 + len(trial.rows) // 4)]
        sizes += [trial.final_state().size()] if trial.plan.passes > 1 else []
    _require(max(sizes) <= planned, f"the state holds {max(sizes):,} bytes, and the plan says {planned:,}")


@_check()
def certain_answers_agree(subject: Subject) -> None:
    for passes in subject.crowded.pass_limits:
        if complaint := coverage.describe_contradiction(subject.crowded, passes):
            raise CheckFailed(complaint)


@_check("an exact answer", lambda subject: subject.exact is not None or subject.truth is not None)
def intervals_cover_the_truth(subject: Subject) -> None:
    def whole(seed: int) -> Answer:
        return subject.remember(seed, lambda: subject.trial(seed=seed).run())

    has_interval = any(list_intervals(whole(seed)) for seed in range(coverage.SEEDS))
    _require(has_interval, "the answer has no interval to compare with the exact one")
    if complaint := coverage.describe_misses(subject, whole, coverage.SEEDS):
        raise CheckFailed(complaint)
    large = subject if subject.crowded.truth is None else subject.crowded
    for passes in large.pass_limits:
        for circumstance, way in coverage.ways_to_answer(large, passes):
            if complaint := coverage.describe_misses(large, way, coverage.FIRST_SEEDS):
                raise CheckFailed(f"{circumstance}, {complaint}")


def _split_in_halves(subject: Subject) -> tuple[Trial, Batch, Batch]:
    trial = subject.trial(passes=1)
    first, second = trial.batches((subject.rows + 1) // 2)
    return trial, first, second


def _feed(state: State, batch: Batch) -> State:
    # A batch's randomness is used up as it is drawn, so each state gets the batch afresh.
    state.update(batch.take(slice(None)))
    return state


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise CheckFailed(complaint)


def _require_well_formed(trial: Trial) -> None:
    answer = trial.run()
    complaint = describe_flaw(answer, trial.plan)
    _require(not complaint, f"on {len(trial.rows):,} rows, {complaint}: {answer!r:.300}")


def _require_identical(expected: Answer, found: Answer, circumstance: str) -> None:
    _require(
        are_identical(expected, found),
        f"the answer is {describe_answer(expected)}, but {describe_answer(found)} {circumstance}",
    )


def _require_agreement(subject: Subject, answers: Callable[[int], tuple[Answer, Answer]], circumstance: str) -> None:
    """Identical answers, or if the method is order_dependent, intervals that meet for one of a few seeds."""
    if not subject.serving.order_dependent:
        _require_identical(*answers(0), f"{circumstance} (if that is meant, declare order_dependent)")
    elif not any(are_compatible(*answers(seed)) for seed in range(_SEEDS_TO_AGREE)):
        _require_identical(*answers(0), f"{circumstance}, and they cannot both be right")


def _require_same_estimate(
    subject: Subject, answers: Callable[[int], tuple[Answer, Answer]], circumstance: str
) -> None:
    """For two streams with the same net counts. Bounds may rest on how many rows there were, and so differ."""
    if subject.serving.order_dependent:
        _require_agreement(subject, answers, circumstance)
    else:
        expected, found = answers(0)
        _require_identical(without_bounds(expected), without_bounds(found), circumstance)
