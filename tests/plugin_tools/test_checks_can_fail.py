"""A sound plugin passes every check, and for each check a plugin with one fault fails it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sql_stream.plugin import Answer, Answers, GroupStates, Method, Plan, State
from sql_stream.plugin.testing import CheckFailed, checks
from sql_stream.plugin_tools.checks import CHECKS


class Tallies(GroupStates):
    def __init__(self):
        self.totals = np.zeros(0, np.int64)

    def grow(self, count):
        super().grow(count)
        self.totals = np.pad(self.totals, (0, count - len(self.totals)))

    def update(self, rows, groups):
        np.add.at(self.totals, groups, rows.weights_or_ones())

    def absorb(self, other, targets):
        np.add.at(self.totals, targets[targets >= 0], other.totals[targets >= 0])

    def export(self, group):
        return {"total": self.totals[[group]]}

    def size(self):
        return self.totals.nbytes

    def save(self):
        return {"totals": self.totals}

    def load(self, saved):
        self.totals = saved["totals"]


class Tally(State):
    saved = ("total",)

    def __init__(self):
        self.total = np.zeros(1, np.int64)

    def update(self, batch):
        self.total += batch.total()

    def merge(self, other):
        self.total += other.total

    def for_groups(self):
        return Tallies()


class Rows(Method):
    """Counts rows."""

    summary = "The number of rows."
    example = "SELECT ROWS(item) FROM RANGE(10)"
    merges = weights = deletions = True
    state = Tally

    def plan(self):
        return Plan(self.state, bytes=64, guarantee="exact")

    def answer(self, state):
        return Answer.exactly(int(state.total[0]))

    def answer_many(self, states, groups):
        return Answers(states.totals[groups])

    def answer_groups(self, rows, starts):
        return Answers(np.add.reduceat(rows.weights_or_ones(), starts[:-1]))


def faulty_groups(**changes):
    return faulty_state(for_groups=lambda self: type("Faulty", (Tallies,), changes)())


def faulty_method(**changes):
    return type("Faulty", (Rows,), {"__doc__": Rows.__doc__, **changes})


def faulty_state(order_dependent=False, **changes):
    return faulty_method(state=type("Faulty", (Tally,), changes), order_dependent=order_dependent)


def adding(amount):
    return lambda self, batch: np.add(self.total, amount(batch), out=self.total)


def consuming(self, state):
    answer = Rows.answer(self, state)
    state.total[0] = 0
    return answer


def sharing(self, other):
    other.total += self.total
    self.total = other.total


def hoarding(self, batch):
    Tally.update(self, batch)
    self.seen = batch.hashes.copy()


def first_item_as_a_number(self, batch):
    Tally.update(self, batch)
    if isinstance(batch.items([0])[0], str):
        self.total = np.array([np.nan])


CLOCK = itertools.count()
FAULTS = [
    ("is_described", faulty_method(summary="")),
    ("answers_are_well_formed", faulty_method(answer=lambda self, state: Answer.exactly(state.total[0]))),
    ("answers_are_well_formed", faulty_method(answer=lambda self, state: Answer(5, 6, 7))),
    ("answers_are_well_formed", faulty_method(answer=lambda self, state: Answer([{"item": 1}]))),
    ("empty_input_works", faulty_method(answer=lambda self, state: Answer(int(state.total[0]) or float("nan")))),
    (
        "items_may_be_text",
        faulty_method(
            state=type("Faulty", (Tally,), {"update": first_item_as_a_number}),
            answer=lambda self, state: Answer(state.total.item()),
        ),
    ),
    ("seeds_repeat", faulty_state(update=adding(lambda batch: next(CLOCK)))),
    ("batch_size_does_not_matter", faulty_state(update=adding(lambda batch: len(batch) - 1))),
    ("batch_size_does_not_matter", faulty_state(order_dependent=True, update=adding(lambda batch: len(batch) - 1))),
    ("answering_does_not_consume", faulty_method(answer=consuming)),
    ("merge_agrees_with_one_stream", faulty_state(merge=lambda self, other: None)),
    ("merge_agrees_with_one_stream", faulty_state(order_dependent=True, merge=lambda self, other: None)),
    ("merge_leaves_the_other_alone", faulty_state(merge=sharing)),
    ("weights_count_as_repeats", faulty_state(update=adding(len))),
    ("deletions_cancel", faulty_state(update=adding(lambda batch: abs(batch.weights_or_ones()).sum()))),
    ("saving_round_trips", faulty_state(load=lambda self, saved: None)),
    ("groups_agree_with_single_states", faulty_method(answer_many=lambda self, states, _: Answers(states.totals))),
    ("groups_agree_with_single_states", faulty_groups(load=lambda self, saved: None)),
    (
        "groups_agree_with_single_states",
        faulty_groups(absorb=lambda self, other, targets: np.add.at(self.totals, targets, other.totals)),
    ),
    ("small_groups_agree_with_single_states", faulty_method(answer_groups=lambda self, _, starts: Answers(starts[1:]))),
    (
        "small_groups_agree_with_single_states",
        faulty_method(answer_groups=lambda self, rows, starts: Answers(np.diff(starts))),
    ),
    (
        "certain_answers_agree",
        faulty_method(answer=lambda self, state: Answer.exactly(int(state.total[0]) + self.context.seed)),
    ),
    ("size_is_within_the_plan", faulty_state(update=hoarding)),
    ("intervals_cover_the_truth", faulty_method(answer=lambda self, state: Answer.exactly(int(state.total[0]) + 1))),
    ("intervals_cover_the_truth", faulty_method(answer=lambda self, state: Answer(int(state.total[0])))),
    (
        "intervals_cover_the_truth",
        faulty_method(
            answer=lambda self, state: replace(
                Rows.answer(self, state) if self.context.seed % 3 else Answer(0, 0, 1), confidence=0.99
            )
        ),
    ),
]


def cases(method):
    return {case.check.name: case for case in checks(method, exact=len)}


def test_a_sound_plugin_passes_every_check():
    assert list(cases(Rows)) == [check.name for check in CHECKS]
    for case in cases(Rows).values():
        case()


@pytest.mark.parametrize(("name", "method"), FAULTS)
def test_a_fault_is_found(name, method):
    with pytest.raises(CheckFailed):
        cases(method)[name]()


def test_every_check_has_a_fault():
    assert {name for name, _ in FAULTS} == {check.name for check in CHECKS}


def test_checks_follow_the_declared_abilities():
    assert cases(Rows).keys() - cases(faulty_method(deletions=False)).keys() == {"deletions_cancel"}


def test_supplied_data_is_used():
    *_, coverage = checks(Rows, data=[["a", "b", "a"]], exact=4)
    with pytest.raises(CheckFailed, match=r"3 in \[3, 3\]"):
        coverage()
