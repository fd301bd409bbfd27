"""What a checkpoint holds: which query it is for, that query's states, and how far its input and output have come."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.errors import DataError, PluginError, QueryError
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.saving import absorb_slots
from sql_stream.memory_guard import needing_memory
from sql_stream.plan.aggregation import Aggregation, ExactSlot
from sql_stream.plugin import require_saved
from sql_stream.result import OutputProgress
from sql_stream.saved.checkpoint_file import START_AGAIN, CheckpointFile
from sql_stream.saved.codec import encode
from sql_stream.settings import Settings
from sql_stream.sources.resumed import Resumed
from sql_stream.sources.source import Position, Source


class Checkpoint:
    """Use it in this order: `resume` the source, plan the query, `load` its table, and then `save` at will."""

    def __init__(self, query: str, settings: Settings) -> None:
        """`query` is a digest of what is asked."""
        assert settings.checkpoint
        self._file = CheckpointFile(settings.checkpoint)
        self._query, self._settings = query, settings
        self.source: Resumed | None = None
        try:
            self._saved = self._file.read(settings.memory) or {}
            with self._explaining_damage():
                self._check_query()
        except BaseException:
            self.close()
            raise
        self.output = OutputProgress(self._saved.get("output"))
        # The rows of all runs before this one.
        self.rows: int = self._saved.get("rows", 0)
        # It sets this run's random draws apart from those that the states have made.
        self.run: int = self._saved.get("run", 0) + 1

    def close(self) -> None:
        self._file.close()

    def resume(self, source: Source) -> Resumed:
        with self._explaining_damage():
            columns = self._saved["columns"] if self.rows else None
            self.source = Resumed(source, self._saved.get("position"), columns)
        return self.source

    def load(self, table: GroupTable) -> dict[str, Any] | None:
        """Fill an empty table. Gives a live query's counters, if any were saved."""
        if not self.rows:
            return None
        with self._explaining_damage(), needing_memory(f"loading {self._file.path}", "raise --memory"):
            self._check_plan(table.aggregation)
            keys, count = list(map(_unpack_key, self._saved.pop("keys"))), self._saved["groups"]
            require_saved(all(len(key) == count for key in keys), "keys")
            targets = table.groups.add(keys) if keys and count else np.zeros(count, np.int64)
            absorb_slots(table, self._saved.pop("states"), targets, grouped=bool(keys))
            table.skipped = Counter(self._saved["skipped"])
        table.check_memory(table.size(), self._settings.memory)
        counters: dict[str, Any] | None = self._saved["counters"]
        return counters

    def save(
        self, table: GroupTable, new_rows: int, position: Position, counters: dict[str, Any] | None = None
    ) -> None:
        """The table must hold just the rows before the position. The output must hold just the windows it lacks."""
        assert self.source
        output = self.output.measure() if self.output.measure else self.output.saved
        progress = {"rows": self.rows + new_rows, "groups": len(table.groups), "position": position, "output": output}
        if all(self._saved.get(name) == value for name, value in progress.items()):
            return
        contents = {
            "query": self._query,
            "seed": self._settings.seed,
            "run": self.run,
            "columns": self.source.describe_columns(),
            "closes windows": _closes_windows(table.aggregation, counters is not None),
            "slots": _describe_slots(table.aggregation),
            "skipped": dict(table.skipped),
            "counters": counters,
        }
        with needing_memory(f"saving {self._file.path}", "group by less, or allow a larger eps"):
            table.settle()
            contents["keys"] = list(map(_pack_key, table.groups.key_columns()))
            contents["states"] = [accumulator.save() for accumulator in table.accumulators.values()]
            self._file.write(contents | progress)
        self._saved = progress

    def check_windows(self, aggregation: Aggregation, is_live: bool) -> None:
        if self.rows and self._saved["closes windows"] != _closes_windows(aggregation, is_live):
            was = "with" if self._saved["closes windows"] else "without"
            raise self._refuse(f"was made {was} EMIT or --follow, which decides whether windows close")

    def _check_query(self) -> None:
        if self._saved and self._saved["query"] != self._query:
            raise self._refuse("belongs to another query or source")
        if self._saved and self._saved["seed"] != self._settings.seed:
            raise self._refuse(f"was made with the seed {self._saved['seed']}, not {self._settings.seed}")

    def _check_plan(self, aggregation: Aggregation) -> None:
        if encode(self._saved["slots"]) != encode(_describe_slots(aggregation)):
            raise self._refuse("holds other methods or sizes than the query gets now; was --memory changed?")

    def _refuse(self, reason: str) -> QueryError:
        return QueryError(f"the checkpoint {self._file.path} {reason}", hint=START_AGAIN)

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (PluginError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            if not self._saved:
                raise
            raise DataError(f"the checkpoint {self._file.path} is damaged: {error!r}", hint=START_AGAIN) from error


def _pack_key(key: Column) -> dict[str, Any]:
    """As it is stored where it can be, since Python has no 32-bit floats or nanoseconds, and keys must meet again."""
    if key.dtype.has_views or key.dtype is dtypes.NESTED or key.values.dtype.hasobject:
        return {"values": to_python(key, as_printed=False)}
    return {"dtype": key.dtype.description, "values": key.values, "valid": key.is_valid()}


def _unpack_key(saved: dict[str, Any]) -> Column:
    if "dtype" not in saved:
        return from_python(saved["values"])
    dtype, values, valid = dtypes.dtype_named(*saved["dtype"]), saved["values"], saved["valid"]
    is_sound = values.dtype == dtype.storage and valid.dtype == bool and values.shape == valid.shape == (len(valid),)
    require_saved(is_sound and not dtype.has_views, "keys")
    return Column(dtype, values, valid)


def _closes_windows(aggregation: Aggregation, is_live: bool) -> bool:
    return is_live and aggregation.window is not None


def _describe_slots(aggregation: Aggregation) -> list[Any]:
    return [
        slot.function if isinstance(slot, ExactSlot) else [slot.state.__name__, sorted(slot.shape.items())]
        for slot in aggregation.slots
    ]
