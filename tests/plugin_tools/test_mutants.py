"""Real sketches with the faults that authors make, which show only once a state overflows. No truth is supplied."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sql_stream.plugin import ORDERED, Answer, Answers, Method, Number, Plan, Rewrite, State, eps
from sql_stream.plugin.testing import CheckFailed, checks
from sql_stream_plugins.distinct.hll import DistinctHll
from sql_stream_plugins.frequency.counter_based.misra_gries import TopMisraGries


class Summary(State):
    """Misra-Gries: a count is short by at most `error`."""

    saved = ("counts", "error")

    def __init__(self, room):
        self.room, self.counts, self.error = room, {}, 0

    def update(self, batch):
        self.add(Counter(batch.items(slice(None))))

    def merge(self, other):
        self.add(other.counts)
        self.error += other.error

    def add(self, counts):
        total = Counter(self.counts) + Counter(counts)
        cut = sorted(total.values())[-self.room - 1] if len(total) > self.room else 0
        self.counts = {item: count - cut for item, count in total.items() if count > cut}
        self.error += cut


class Frequent(Method):
    """Counts by Misra-Gries, and reports the upper end."""

    summary = "The most frequent items."
    example = "SELECT FREQUENT(item) FROM RANGE(10)"
    parameters = (Number("n", "how many to list", 5, whole=True), eps(0.002))
    merges = deterministic = order_dependent = True
    state, direction = Summary, -1

    def plan(self):
        room, columns = round(1 / self.args["eps"]), ("item", "count", "lower", "upper")
        return Plan(self.state, {"room": room}, bytes=120 * room, guarantee="within eps", columns=columns)

    def answer(self, state):
        ranked = sorted(state.counts.items(), key=lambda pair: (self.direction * pair[1], str(pair[0])))
        entries = [self.entry(item, low, low + state.error) for item, low in ranked[: self.args["n"]]]
        return Answer(entries, exact=not state.error)

    def entry(self, item, lower, upper):
        return {"item": item, "count": upper, "lower": lower, "upper": upper}


def mutant(base, **changes):
    return type("Mutant", (base,), {"__doc__": base.__doc__, **changes})


def forgetting_groups(state):
    groups = type(state).__mro__[1].for_groups(state)
    absorb = groups.absorb

    def forgetful(other, targets):
        absorb(other, targets)
        if (targets == 0).all():
            groups.decrements[:] = other.decrements[0]

    groups.absorb = forgetful
    return groups


def top_with_state(**changes):
    def plan(self):
        sound = TopMisraGries.plan(self)
        return replace(sound, state=type("Mutant", (sound.state,), changes))

    return mutant(TopMisraGries, plan=plan)


def rewriting(function, **arguments):
    class Alias(Method):
        """Another function under a new name."""

        summary = "The same."
        example = "SELECT ALIAS(item) FROM RANGE(10)"
        weights = True

        def plan(self):
            return Rewrite(function, arguments)

        def answer(self, state):
            raise AssertionError("a rewritten call has no state")

    return Alias


def failures(method, **options):
    for case in checks(method, **options):
        try:
            case()
        except CheckFailed:
            yield case.check.name


MUTANTS = {
    "a merge drops the other side's error": (
        mutant(Frequent, state=mutant(Summary, merge=lambda self, other: self.add(other.counts))),
        "intervals_cover_the_truth",
    ),
    "the error is not saved": (mutant(Frequent, state=mutant(Summary, saved=("counts",))), "saving_round_trips"),
    "lower = count": (
        mutant(Frequent, entry=lambda self, item, lower, upper: Frequent.entry(self, item, upper, upper)),
        "intervals_cover_the_truth",
    ),
    "a list is always exact": (
        mutant(Frequent, answer=lambda self, state: replace(Frequent.answer(self, state), exact=True)),
        "answers_are_well_formed",
    ),
    "an estimate is always exact": (
        mutant(DistinctHll, answer=lambda self, state: Answer.exactly(DistinctHll.answer(self, state).value)),
        "certain_answers_agree",
    ),
    "the least frequent are listed": (mutant(Frequent, direction=1), "intervals_cover_the_truth"),
    "answer_groups counts rows": (
        mutant(DistinctHll, answer_groups=lambda self, rows, starts: Answers(np.diff(starts))),
        "small_groups_agree_with_single_states",
    ),
    "merged groups lose their error": (top_with_state(for_groups=forgetting_groups), "intervals_cover_the_truth"),
}


@pytest.mark.parametrize("name", MUTANTS)
def test_a_mutant_fails(name):
    method, check = MUTANTS[name]
    (case,) = (case for case in checks(method) if case.check.name == check)
    with pytest.raises(CheckFailed):
        case()


def test_the_sound_original_passes():
    assert not list(failures(Frequent))


def test_a_list_that_says_it_is_of_rare_items_passes():
    assert not list(failures(mutant(Frequent, direction=1, summary="The least frequent of the counted items.")))


@pytest.mark.parametrize(
    ("method", "exact"),
    [
        (rewriting("distinct", eps=0.1), lambda items: len(set(items))),
        (rewriting("moment", k=0, eps=0.1), None),
        (mutant(rewriting("quantile", q=1), inputs=ORDERED), max),
    ],
    ids=["distinct", "rewritten twice", "quantile"],
)
def test_a_correct_rewrite_passes(method, exact):
    assert not list(failures(method, exact=exact))


def test_a_rewrite_as_the_wrong_function_fails():
    assert list(failures(rewriting("distinct", eps=0.1), exact=len)) == ["intervals_cover_the_truth"]
