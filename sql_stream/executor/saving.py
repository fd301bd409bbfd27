"""Write a table to a sketch file, and merge sketch files into a table."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sql_stream.errors import BadRows, DataError
from sql_stream.executor.batches.bad_rows import kept, placed, truth
from sql_stream.executor.groups.group_table import Table, new_accumulator
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import shielded
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.query_plan import SavedPart, SavedSketches, key_column
from sql_stream.plugin import Integers
from sql_stream.saved.header import Header
from sql_stream.saved.sketch_file import read_body, write_file
from sql_stream.schema import Type
from sql_stream.settings import Settings
from sql_stream.sources.source import frame_of


def save(table: Table, header: Header, path: str, rows: int) -> None:
    table.settle()
    body = {
        "keys": [key.to_list() for key in table.groups.key_columns()],
        "slots": [accumulator.save() for accumulator in table.accumulators.values()],
    }
    write_file(path, replace(header, rows=rows, groups=len(table.groups)), body)


def load_merged(aggregation: Aggregation, saved: SavedSketches, settings: Settings, reporter: Reporter) -> Table:
    table = Table(aggregation)
    reporter.begin_pass(1, len(saved.parts))
    for part in saved.parts:
        shielded(lambda part=part: _absorb(table, part, saved.key_types, settings.memory))  # type: ignore[misc]
        table.check_memory(table.size(), settings.memory)
        reporter.advance(part.header.rows, 1)
        reporter.tick()
    reporter.statistics.sketch_bytes = table.size()
    return table


def _absorb(table: Table, part: SavedPart, key_types: list[Type], memory: int) -> None:
    body = read_body(part.path, part.header, memory)
    try:
        targets = _targets(table, body["keys"], key_types, part.header.groups)
        for accumulator, slot, place in zip(
            table.accumulators.values(), table.aggregation.slots, part.slots, strict=True
        ):
            loaded = new_accumulator(slot)
            loaded.load(body["slots"][place])
            accumulator.absorb(loaded, targets)
    except BadRows as error:
        error.column = None
        raise placed(error, lambda row: part.path) from None
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(f"{part.path} does not hold what its header says: {error!r}") from error


def _targets(table: Table, keys: list[list[Any]], key_types: list[Type], count: int) -> Integers:
    """The table's group for each saved one, or -1 where WHERE leaves it out."""
    aggregation = table.aggregation
    columns = {
        key_column(index): pl.Series(values, strict=False).cast(pl.String)
        if type_.written
        else pl.Series(values, strict=False)
        for index, (values, type_) in enumerate(zip(keys, key_types, strict=True))
    }
    frame = frame_of(columns, count)
    targets = np.full(count, -1)
    if count:
        wanted = truth(aggregation.where, frame) if aggregation.where else np.ones(count, bool)
        new_keys = [key.evaluate(kept(frame, wanted)) for key in aggregation.keys]
        targets[wanted] = table.groups.add(new_keys) if new_keys else 0
    return targets
