"""The checks. Each is a function of a Subject, and applies to the methods that declare what it tests."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np

from sql_stream.plugin import Answer, Batch, State, binomial_tail
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools.answer_checks import compatible, covers, estimate, flaw, identical, intervals, shown
from sql_stream.plugin_tools.grouped_trial import answer_together, export_state, fill_groups, new_group_states
from sql_stream.plugin_tools.subject import Subject
from sql_stream.saved import codec

_COVERAGE_SEEDS = 20
# How rarely a sound method may fail the coverage check by bad luck.
_FALSE_ALARM = 1e-4
_SEEDS_TO_AGREE = 3
_ROWS_FOR_SIZE = 20_000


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


@_check()
def empty_input_works(subject: Subject) -> None:
    _require_well_formed(subject.trial(slice(0)))


@_check("items as input", lambda subject: subject.method.inputs[0].takes.hashed)
def items_may_be_text(subject: Subject) -> None:
    pairs = zip(subject.method.inputs, subject.columns, strict=False)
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
    _require_identical(deepcopy(trial.method.answer(state)), trial.method.answer(state), "when asked again")
    if subject.has_one_pass_form:
        trial, first, second = _halves(subject)
        asked = _fed(trial.new_state(), first)
        trial.method.answer(asked)
        expected, found = (trial.method.answer(_fed(each, second)) for each in (_fed(trial.new_state(), first), asked))
        _require_identical(expected, found, "if it was also asked half way")


@_check("merges = True", lambda subject: subject.method.merges)
def merge_agrees_with_one_stream(subject: Subject) -> None:
    def halves(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(seed=seed)
        # The third state sees no rows.
        return trial.run(), trial.run(batch_size=1 + subject.rows // 2, splits=3)

    def into_empty(seed: int) -> tuple[Answer, Answer]:
        trial = subject.trial(seed=seed, passes=1)
        empty, full = trial.new_state(), trial.final_state()
        empty.merge(full)
        return trial.method.answer(full), trial.method.answer(empty)

    _require_agreement(subject, halves, "from merged halves")
    if subject.has_one_pass_form:
        _require_agreement(subject, into_empty, "when merged into an empty state")


@_check("merges = True and one pass", lambda subject: subject.method.merges and subject.has_one_pass_form)
def merge_leaves_the_other_alone(subject: Subject) -> None:
    trial, first, second = _halves(subject)
    merged, other = trial.new_state(), _fed(trial.new_state(), first)
    before = deepcopy(trial.method.answer(other))
    merged.merge(other)
    _fed(merged, second)
    _require_identical(before, trial.method.answer(other), "after it was merged into another state")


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
    trial, first, second = _halves(subject)
    for state in (trial.new_state(), _fed(trial.new_state(), first)):
        stored = codec.decode(codec.encode({"shape": dict(trial.plan.shape), "state": state.save()}))
        loaded = trial.plan.state(**stored["shape"])
        loaded.load(stored["state"])
        _require_identical(trial.method.answer(state), trial.method.answer(loaded), "after saving and loading")
    expected, found = (trial.method.answer(_fed(each, second)) for each in (state, loaded))
    _require_agreement(subject, lambda _: (expected, found), "when a loaded state takes more rows")


@_check("a many-groups form", lambda subject: new_group_states(subject.trial(), 0) is not None)
def groups_agree_with_single_states(subject: Subject) -> None:
    # Each group has about half the rows of the one before, and the rows of all are interleaved.
    numbers = np.arange(1, subject.rows + 1)
    groups = np.log2(numbers & -numbers).astype(np.int64)
    asked = np.arange(groups.max(), -1, -1)

    @cache
    def answers(seed: int) -> list[tuple[Answer, Answer]]:
        trial = subject.trial(seed=seed)
        states = fill_groups(trial, groups, 1 + subject.rows // 5)
        exported = [trial.method.answer(export_state(trial, states, group)) for group in asked.tolist()]
        for single, together in zip(exported, answer_together(trial, states, asked) or exported, strict=True):
            _require_identical(single, together, "from answer_many")
        alone = (_fed(trial.new_state(), trial.rows.take(np.flatnonzero(groups == group))) for group in asked)
        return list(zip(map(trial.method.answer, alone), exported, strict=True))

    for place in range(len(asked)):
        _require_agreement(subject, lambda seed, place=place: answers(seed)[place], "in the many-groups form")  # type: ignore[misc]


@_check()
def size_is_within_the_plan(subject: Subject) -> None:
    trial = subject.trial_on(subject.columns_of(_ROWS_FOR_SIZE))
    state, planned = trial.new_state(), trial.plan.bytes
    sizes = [state.size()]
    if not trial.plan.grows:
        sizes += [_fed(state, batch).size() for batch in trial.batches(1 + len(trial.rows) // 4)]
        sizes += [trial.final_state().size()] if trial.plan.passes > 1 else []
    _require(max(sizes) <= planned, f"the state holds {max(sizes):,} bytes, and the plan says {planned:,}")


@_check("an exact answer", lambda subject: subject.exact is not None)
def intervals_cover_the_truth(subject: Subject) -> None:
    seeds = range(_SEEDS_TO_AGREE if subject.method.deterministic else _COVERAGE_SEEDS)
    answers = [subject.trial(seed=seed).run() for seed in seeds]
    _require(any(map(intervals, answers)), "the answer has no interval to compare with the exact one")
    missed = [answer for answer in answers if not covers(answer, subject.truth)]
    allowed = 1 - min(answer.confidence for answer in answers)
    certain = any(answer.confidence == 1 for answer in missed)
    if certain or (missed and binomial_tail(len(answers), allowed, len(missed)) < _FALSE_ALARM):
        example = f"{shown(missed[0])} at confidence {missed[0].confidence}"
        raise CheckFailed(f"{len(missed)} of {len(answers)} seeds miss the truth, such as {example}")


def _halves(subject: Subject) -> tuple[Trial, Batch, Batch]:
    trial = subject.trial(passes=1)
    first, second = trial.batches((subject.rows + 1) // 2)
    return trial, first, second


def _fed(state: State, batch: Batch) -> State:
    # A batch's randomness is used up as it is drawn, so each state gets the batch afresh.
    state.update(batch.take(slice(None)))
    return state


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise CheckFailed(complaint)


def _require_well_formed(trial: Trial) -> None:
    answer = trial.run()
    complaint = flaw(answer, trial.plan)
    _require(not complaint, f"on {len(trial.rows):,} rows, {complaint}: {answer!r:.300}")


def _require_identical(expected: Answer, found: Answer, circumstance: str) -> None:
    _require(identical(expected, found), f"the answer is {shown(expected)}, but {shown(found)} {circumstance}")


def _require_agreement(subject: Subject, answers: Callable[[int], tuple[Answer, Answer]], circumstance: str) -> None:
    """Identical answers, or if the method is order_dependent, intervals that meet for one of a few seeds."""
    if not subject.method.order_dependent:
        _require_identical(*answers(0), f"{circumstance} (if that is meant, declare order_dependent)")
    elif not any(compatible(*answers(seed)) for seed in range(_SEEDS_TO_AGREE)):
        _require_identical(*answers(0), f"{circumstance}, and they cannot both be right")


def _require_same_estimate(
    subject: Subject, answers: Callable[[int], tuple[Answer, Answer]], circumstance: str
) -> None:
    """For two streams with the same net counts. Bounds may rest on how many rows there were, and so differ."""
    if subject.method.order_dependent:
        _require_agreement(subject, answers, circumstance)
    else:
        expected, found = answers(0)
        _require_identical(estimate(expected), estimate(found), circumstance)
