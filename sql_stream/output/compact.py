"""Narrower forms of the wide tables that DESCRIBE and SHOW SKETCHES give, for a terminal."""

import polars as pl

from sql_stream.language.syntax import Describe, ShowSketches, Statement
from sql_stream.result import Result


def compact(statement: Statement | None, result: Result) -> Result:
    if not isinstance(statement, Describe | ShowSketches):
        return result
    names = [column.name for column in result.columns]
    frame = pl.concat(pl.DataFrame(list(block.columns), names) for block in result.blocks)
    if isinstance(statement, ShowSketches):
        frame = _list_abilities(frame)
    shared = [name for name in frame.columns[2:] if frame[name].n_unique() == 1]
    facts = ", ".join(f"{name}={frame[name][0]}" for name in shared if frame[name][0] not in (None, ""))
    narrow = Result.of(frame.drop(shared))
    narrow.notes = [facts] * bool(facts) + result.notes
    return narrow


def _list_abilities(frame: pl.DataFrame) -> pl.DataFrame:
    abilities = [name for name, dtype in frame.schema.items() if dtype == pl.Boolean]
    held = (pl.when(name).then(pl.lit(name)) for name in abilities)
    return frame.with_columns(abilities=pl.concat_str(held, separator=", ", ignore_nulls=True)).drop(abilities)
