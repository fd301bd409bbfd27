"""One run of a case with one seed: in one state, merged from several, or merged through saved files."""

import json
from dataclasses import replace
from enum import Enum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import sql_stream
from benchmarks.accuracy.case import INSTALLED, Case
from benchmarks.accuracy.streams import Stream
from sql_stream.plugin import Answer, Refusal
from sql_stream.plugin.trial import Trial

_BATCHES, _PARTS = 8, 4


class Mode(Enum):
    WHOLE = "in one state"
    MERGED = "merged"
    SAVED = "merged through files"


class Run(NamedTuple):
    answer: Answer
    # The bytes of the state that answered, if it could be seen.
    size: int | None = None


def list_modes(case: Case, stream: Stream) -> list[Mode]:
    if not INSTALLED[case.method].load().merges:
        return [Mode.WHOLE]
    try:
        plan = _make_trial(replace(case, context={"passes": 1}), stream, 0).plan
    except Refusal:
        return [Mode.WHOLE, Mode.MERGED]
    # SQL cannot set a state's shape, and a saved one does not depend on the memory limit.
    can_be_saved = plan.passes == 1 and plan.state.can_be_saved() and not case.shape and "memory" not in case.context
    return [Mode.WHOLE, Mode.MERGED, *[Mode.SAVED] * can_be_saved]


def run_once(case: Case, stream: Stream, mode: Mode, seed: int) -> Run:
    if case.shuffle:
        stream = stream.shuffled(seed)
    batch_size = -(-len(stream.items) // _BATCHES)
    if mode is Mode.SAVED:
        return Run(_merge_saved_files(case, stream, batch_size, seed))
    trial = _make_trial(case, stream, seed)
    state = trial.final_state(batch_size, splits=_PARTS if mode is Mode.MERGED else 1)
    return Run(trial.method.answer(state), state.size())


def _make_trial(case: Case, stream: Stream, seed: int) -> Trial:
    context = {"seed": seed, "deletions": stream.has_deletions, **case.context}
    trial = Trial(INSTALLED[case.method].load(), list(stream.columns), case.args, weights=stream.weights, **context)
    trial.plan = replace(trial.plan, shape={**trial.plan.shape, **case.shape})
    return trial


def _merge_saved_files(case: Case, stream: Stream, batch_size: int, seed: int) -> Answer:
    """SAVE SKETCH for each part and a query on them all, as a user would."""
    columns = {f"c{place}": np.asarray(column) for place, column in enumerate(stream.columns)}
    function, method = case.method.split(".")
    arguments = [*columns, *(f"{name}={json.dumps(value)}" for name, value in case.args.items()), f"method='{method}'"]
    query = f"SELECT {function}({', '.join(arguments)}) AS answer FROM stream"
    if stream.weights is not None:
        columns["weight"] = np.asarray(stream.weights)
        query += " WEIGHT BY weight" + " WITH DELETIONS" * stream.has_deletions
    part_of_row = np.arange(len(stream.items)) // batch_size % _PARTS
    with TemporaryDirectory() as folder, sql_stream.Session(seed=seed, threads=1) as session:
        for part in range(_PARTS):
            rows = {name: column[part_of_row == part] for name, column in columns.items()}
            session.query(f"SAVE SKETCH '{Path(folder, f'{part}.sketch')}' AS {query}", rows)
        answer: Answer = session.query(f"SELECT * FROM '{folder}/*.sketch'").rows()[0]["answer"]
    return answer
