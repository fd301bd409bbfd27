"""Write a table to a sketch file, and merge sketch files into a table."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sql_stream.columns import Frame
from sql_stream.columns.compare import is_true
from sql_stream.columns.convert import to_text
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.errors import BadRows, DataError, PluginError, SqlStreamError
from sql_stream.executor.batches.bad_rows import add_location
from sql_stream.executor.groups.group_table import GroupTable, new_accumulator
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import run_shielded
from sql_stream.memory_guard import needing_memory
from sql_stream.plan.aggregation import Aggregation
from sql_stream.plan.query_plan import SavedPart, SavedSketches, key_column
from sql_stream.plugin import Integers, require_saved
from sql_stream.plugin.state import SAVED_COUNTS
from sql_stream.saved.header import Header
from sql_stream.saved.sketch_file import BLOCKS_VERSION, FIRST_VERSION, read_body, write_file
from sql_stream.schema import Type
from sql_stream.settings import Settings


def save(table: GroupTable, header: Header, path: str, rows: int) -> None:
    table.settle()
    slots = [accumulator.save() for accumulator in table.accumulators.values()]
    # Saved files have always held a 32-bit key with all its binary digits, and equal keys must meet in a merge.
    body = {"keys": [to_python(key, as_printed=False) for key in table.groups.key_columns()], "slots": slots}
    has_counts = any(SAVED_COUNTS in state for slot in slots for state in slot.get("states", ()))
    version = BLOCKS_VERSION if has_counts or any("blocks" in slot for slot in slots) else FIRST_VERSION
    write_file(path, replace(header, rows=rows, groups=len(table.groups)), body, version)


def load_merged(aggregation: Aggregation, saved: SavedSketches, settings: Settings, reporter: Reporter) -> GroupTable:
    table = GroupTable(aggregation, merges_groups=bool(saved.key_types))
    reporter.begin_pass(1, len(saved.parts))
    for part in saved.parts:
        with needing_memory(f"loading {part.path}", "read fewer files at once"):
            run_shielded(partial(_absorb, table, part, saved.key_types, settings.memory))
        table.check_memory(table.size(), settings.memory)
        reporter.advance(part.header.rows, 1)
        reporter.tick()
    reporter.statistics.sketch_bytes = table.size()
    return table


def _absorb(table: GroupTable, part: SavedPart, key_types: list[Type], memory: int) -> None:
    body = read_body(part.path, part.header, memory)
    try:
        counts = {len(values) for values in body["keys"]} or {1}
        require_saved(counts == {part.header.groups}, "keys")
        targets = _targets(table, body["keys"], key_types, part.header.groups)
        slots = [body["slots"][place] for place in part.slots]
        absorb_slots(table, slots, targets, grouped=bool(key_types or table.aggregation.keys))
    except BadRows as error:
        error.column = None
        raise add_location(error, lambda row: part.path) from None
    except SqlStreamError as error:
        if isinstance(error, PluginError) and isinstance(error.__cause__, ValueError):
            raise DataError(f"{part.path} is damaged: {error.__cause__}") from error
        error.message = f"{part.path}: {error.message}"
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise DataError(f"{part.path} is damaged, as it does not hold what its header says: {error!r}") from error


def absorb_slots(table: GroupTable, saved_slots: list[dict[str, Any]], targets: Integers, grouped: bool) -> None:
    """`targets` has the table's group for each saved one."""
    for accumulator, slot, saved in zip(table.accumulators.values(), table.aggregation.slots, saved_slots, strict=True):
        _check_group_numbers(saved, len(targets))
        loaded = new_accumulator(slot, grouped)
        loaded.load(saved)
        accumulator.absorb(loaded, targets)


def _check_group_numbers(slot: dict[str, Any], count: int) -> None:
    """Accumulators index and size their arrays by these, without knowing how many groups the file has."""
    for part in (slot, *slot.get("blocks", ()), *slot.get("readings", {}).values()):
        for groups in (np.asarray(part[name]) for name in ("group", "groups") if name in part):
            is_whole = groups.ndim == 1 and groups.dtype.kind == "i"
            require_saved(not groups.size or (is_whole and 0 <= groups.min() <= groups.max() < count), "groups")


def _targets(table: GroupTable, keys: list[list[Any]], key_types: list[Type], count: int) -> Integers:
    """The table's group for each saved one, or -1 where WHERE leaves it out."""
    aggregation = table.aggregation
    columns = {
        key_column(index): to_text(from_python(values)) if type_.written else from_python(values)
        for index, (values, type_) in enumerate(zip(keys, key_types, strict=True))
    }
    frame = Frame(columns, count)
    targets = np.full(count, -1)
    if count:
        wanted = is_true(aggregation.where.evaluate(frame)) if aggregation.where else np.ones(count, bool)
        new_keys = [key.evaluate(frame.filter(wanted)) for key in aggregation.keys]
        targets[wanted] = table.groups.add(new_keys) if new_keys else 0
    return targets
