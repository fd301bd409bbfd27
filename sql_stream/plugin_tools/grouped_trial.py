"""Run a method's many-groups form on the rows of a trial, through every step that the engine may take."""

from copy import deepcopy

import numpy as np

from sql_stream.executor.answers.answer_parts import to_answers, to_columns
from sql_stream.plugin import Answer, Answers, GroupStates, Integers, State
from sql_stream.plugin.trial import Trial
from sql_stream.saved import codec


def new_group_states(trial: Trial, count: int) -> GroupStates | None:
    """None if the state has no many-groups form, or that does not accept the trial's rows."""
    states = trial.new_state().for_groups() if "for_groups" in vars(trial.plan.state) else None
    if states is None or not states.accepts(trial.rows):
        return None
    states.grow(count)
    return states


def fill_groups(trial: Trial, groups: Integers, batch_size: int) -> GroupStates:
    """Deal the batches to two objects, which number the groups differently; merge, copy, save and load those."""
    count = int(groups.max()) + 1
    states, other, loaded = (new_group_states(trial, count) for _ in range(3))
    assert states and other and loaded
    for number, batch in enumerate(trial.batches(batch_size)):
        own = groups[number * batch_size :][:batch_size]
        (other if number % 2 else states).update(batch, count - 1 - own if number % 2 else own)
    # The even groups first, so that absorbing some is seen to leave the rest alone.
    for parity in (0, 1):
        targets = np.arange(count)[::-1]
        states.absorb(other, np.where(targets % 2 == parity, targets, -1))
    loaded.load(codec.decode(codec.encode(deepcopy(states).save())))
    return loaded


def answer_rolled_up(trial: Trial) -> Answer:
    """Put each third of the rows in a group, and merge the three into one."""
    rows = len(trial.rows)
    parts, whole = fill_groups(trial, 3 * np.arange(rows) // rows, 1 + rows // 7), new_group_states(trial, 1)
    assert whole
    whole.absorb(parts, np.zeros(parts.count, np.int64))
    together = answer_together(trial, whole, np.zeros(1, np.int64))
    return together[0] if together else trial.method.answer(export_state(trial, whole, 0))


def answer_small_groups(trial: Trial, starts: Integers) -> list[Answer] | None:
    return _list_answers(trial, trial.method.answer_groups(trial.rows, starts), len(starts) - 1)


def export_state(trial: Trial, states: GroupStates, group: int) -> State:
    state = trial.new_state()
    state.load(states.export(group))
    return state


def answer_together(trial: Trial, states: GroupStates, groups: Integers) -> list[Answer] | None:
    return _list_answers(trial, trial.method.answer_many(states, groups), len(groups))


def _list_answers(trial: Trial, answers: Answers | None, count: int) -> list[Answer] | None:
    return None if answers is None else to_answers(to_columns(answers, count, trial.plan.columns), trial.method)
