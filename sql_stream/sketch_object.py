"""A query's states in memory, which a program feeds, merges and stores."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import count
from threading import RLock
from typing import Any, Self

from sql_stream.columns.polars_bridge import reporting_errors
from sql_stream.errors import DataError, QueryError
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.passes import Passes
from sql_stream.executor.run import result_of
from sql_stream.executor.saving import save
from sql_stream.executor.scan.reporting import Reporter, describe_skipped
from sql_stream.executor.scan.threaded_pass import ThreadedPass
from sql_stream.expressions import start_statement
from sql_stream.language import syntax
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.planner import Environment, plan_query
from sql_stream.planner.aggregates import plan_aggregates
from sql_stream.planner.inputs.from_items import STREAM
from sql_stream.planner.inputs.inputs_used import inputs_read
from sql_stream.planner.saved.saved_estimates import record_doubt
from sql_stream.planner.saved.saved_files import fill_null_types
from sql_stream.planner.saved.saved_query import header_for, plan_on_saved
from sql_stream.planner.select import open_from
from sql_stream.query_result import QueryResult
from sql_stream.result import Result
from sql_stream.saved.header import Header
from sql_stream.saved.origins import Origin
from sql_stream.saved.sketch_file import HeldFile, read_header
from sql_stream.session import Session, parse_statements
from sql_stream.sources.python.objects import ObjectSource
from sql_stream.sources.source import Source

_OWN, _OTHER, _NEW = "this sketch", "the other sketch", "the new data"
_EXAMPLE = f"write something like SELECT DISTINCT(item) FROM {STREAM}"
_updates_made = count()


class Sketch:
    """The states of one aggregate query. Make it with `sql_stream.sketch` or `Sketch.from_bytes`."""

    def __init__(self, query: syntax.Select, recipe: dict[str, Any] | None, settings: Mapping[str, Any]) -> None:
        self._query, self._recipe = query, recipe
        self._settings, self._repeats = Session(**settings).settings, "seed" in settings
        self._lock = RLock()
        self._notes: list[str] = []
        self._skipped = Counter[str]()
        # The rows are in two parts: a saved file, and a table that takes data of the types that the latest had.
        self._stored: HeldFile | None = None
        self._table: GroupTable | None = None
        self._header: Header | None = None
        self._rows_in_table = 0

    def update(self, data: object) -> None:
        """Count more rows, given as anything that `stream` may be. Bad data leaves the sketch as it was."""
        with self._lock, reporting_errors(), Session(data, settings=self._settings) as session:
            if self._recipe is None:
                hint = "merge it into sql_stream.sketch(sql), and update that"
                raise QueryError("a file of SAVE SKETCH does not record its WHERE, so it cannot be fed", hint=hint)
            query = _require_direct(self._query)
            session.expect([query])
            start_statement()
            env = session.environment(query)
            query, source = open_from(query, env)
            if isinstance(source, ObjectSource):
                source.mark_null_columns()
            # The states must have one size, however many rows an update has.
            source.estimated_rows = None
            plan, keys, calls = plan_aggregates(query, source, env, saving=True)
            reporter = Reporter(Result([], [], notes=env.notes))
            skipped = self._add_rows(plan, source, header_for(query, plan, keys, calls), reporter)
            self._skipped += skipped
            self._notes += [note for note in env.notes if note not in (*self._notes, *describe_skipped(skipped))]

    def merge(self, other: "Sketch") -> None:
        """Add the rows of a sketch that has the same calls. It is left unchanged."""
        if not isinstance(other, Sketch):
            raise TypeError(f"merge takes a Sketch, not a {type(other).__name__}")
        theirs = _hold_bytes(_OTHER, other.to_bytes())
        with self._lock:
            if read_header(theirs).rows:
                self._store([*self._list_parts(), theirs])

    def result(self, sql: str | None = None, params: Mapping[str, object] | None = None) -> QueryResult:
        """The query's answer so far, or that of another query FROM stream, as on a saved sketch."""
        query = _parse_query(sql or f"SELECT * FROM {STREAM}", params)
        with self._lock, reporting_errors():
            env = self._environment(query, self._list_parts() or [self._save_table(_OWN)])
            env.notes.extend([*self._notes, *describe_skipped(self._skipped)])
            return QueryResult(result_of(plan_query(query, env), self._settings, env.notes))

    def to_bytes(self) -> bytes:
        """The contents of a saved-sketch file."""
        with self._lock:
            if self._stored is None:
                return self._save_table(_OWN).contents
            return self._save(_OWN, *self._load(self._list_parts() or [self._stored])).contents

    @classmethod
    def from_bytes(cls, contents: bytes, **settings: Any) -> Self:
        """The sketch in what `to_bytes` gave, or in a file of SAVE SKETCH."""
        file = _hold_bytes("the sketch's bytes", contents)
        header = read_header(file)
        match header.recipe:
            case {"sql": str(sql), "params": dict(params)}:
                sketch = cls(_parse_query(sql, params), header.recipe, settings)
            case _:
                sketch = cls(_parse_query(header.query, None), None, settings)
        sketch._store([file])
        return sketch

    def __reduce__(self) -> tuple[object, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        rows = self._rows_in_table + (read_header(self._stored).rows if self._stored else 0)
        return f"<Sketch of {rows:,} rows: {self._query.span.public_text!r}>"

    def _add_rows(self, plan: AggregatePlan, source: Source, header: Header, reporter: Reporter) -> Counter[str]:
        """Gives the counts of what was skipped."""
        held = self._table
        if held:
            held.check_memory(held.size(), self._settings.memory)
            if (replace(held.aggregation, salt=None), self._header) != (plan.aggregation, header):
                held = None
        # States that are merged must not have made the same random draws, in this process or in another.
        salt = next(_updates_made) if self._repeats else int.from_bytes(os.urandom(7))
        plan = replace(plan, aggregation=replace(plan.aggregation, salt=salt))
        if not all(call.sketch.method.merges for call in plan.finishing.calls if call.sketch):
            return self._continue_table(held and held.clone(), plan, source, header, reporter)
        table, rows = Passes(plan, self._settings, reporter).fill(), reporter.statistics.rows_read
        skipped = table.skipped.copy()
        if held:
            held.absorb(table)
            self._rows_in_table += rows
        elif rows or not (self._table or self._stored):
            if parts := self._list_parts():
                self._store([*parts, self._save(_NEW, table, header, rows)])
                table, rows = GroupTable(plan.aggregation), 0
            self._table, self._header, self._rows_in_table = table, header, rows
        return skipped

    def _continue_table(
        self, table: GroupTable | None, plan: AggregatePlan, source: Source, header: Header, reporter: Reporter
    ) -> Counter[str]:
        """States that cannot merge are fed where they left off."""
        rows, parts = self._rows_in_table, [] if table else self._list_parts()
        if parts and source.size == 0:
            return Counter()
        if parts:
            # Planning a merge with an empty table says what differs, if the new data does not suit the states.
            self._plan_merge([*parts, self._save(_NEW, GroupTable(plan.aggregation), header, 1)])
            table, _, rows = self._load(parts)
            header = fill_null_types(header, map(read_header, parts))
        table = table or GroupTable(plan.aggregation)
        table.aggregation, table.skipped = plan.aggregation, Counter()
        reporter.begin_pass(1, None)
        table = ThreadedPass(table, source, self._settings, table_per_thread=False).run(reporter)
        reporter.conclude(source, table.skipped)
        self._stored, self._table, self._header = None, table, header
        self._rows_in_table = rows + reporter.statistics.rows_read
        return table.skipped

    def _list_parts(self) -> list[HeldFile]:
        """The files that hold the rows, if there are any."""
        stored = [self._stored] if self._stored and read_header(self._stored).rows else []
        return stored + ([self._save_table(f"{_OWN}'s latest rows" if stored else _OWN)] if self._rows_in_table else [])

    def _save(self, name: str, table: GroupTable, header: Header, rows: int) -> HeldFile:
        """Each save has a new origin, as one from a pipe does, so that no merge takes it for a copy of another."""
        file, origin = HeldFile(name), Origin(os.urandom(16).hex(), os.urandom(16).hex())
        save(table, replace(header, origins=(origin,), merged=False, recipe=self._recipe), file, rows)
        return file

    def _save_table(self, name: str) -> HeldFile:
        if self._table is None or self._header is None:
            assert self._stored
            return self._stored
        return self._save(name, self._table, self._header, self._rows_in_table)

    def _store(self, parts: Sequence[HeldFile]) -> None:
        table, header, rows = self._load(parts)
        self._stored = self._save(_OWN, table, header, rows)
        self._settings = replace(self._settings, seed=header.seed)
        self._table, self._rows_in_table = self._table and GroupTable(self._table.aggregation), 0

    def _load(self, parts: Sequence[HeldFile]) -> tuple[GroupTable, Header, int]:
        plan, header = self._plan_merge(parts)
        result = Result([], [])
        table = Passes(plan, self._settings, Reporter(result)).fill()
        estimates = plan.finishing.estimates
        return table, record_doubt(header, estimates) if estimates else header, result.statistics.rows_read

    def _plan_merge(self, parts: Sequence[HeldFile]) -> tuple[AggregatePlan, Header]:
        query = replace(self._query, where=None, weight=None)
        if query.distinct:
            # The files have it as the GROUP BY that it stands for, with any * spelled out.
            query = syntax.select_all(syntax.NamedStream(STREAM, span=query.span))
        return plan_on_saved(query, list(parts), replace(self._environment(query, parts), notes=self._notes))

    def _environment(self, query: syntax.Select, parts: Sequence[HeldFile]) -> Environment:
        def refuse(*_: object) -> Source:
            raise QueryError("a sketch holds no rows", hint=f"select its calls FROM {STREAM}")

        start_statement()
        env = Session(settings=self._settings).environment(query)
        return replace(env, open=refuse, sketch_files=lambda pattern: list(parts) if pattern is None else [])


def sketch(sql: str, params: Mapping[str, object] | None = None, **settings: Any) -> Sketch:
    """An empty sketch of an aggregate query FROM stream."""
    query = _parse_query(sql, params)
    if not Session().environment(query).aggregates(query):
        raise QueryError("a sketch needs a query with aggregates", query.span, _EXAMPLE)
    used = {name: value for name, value in (params or {}).items() if f"${name}".lower() in sql.lower()}
    made = Sketch(query, {"sql": sql, "params": {name: _make_plain(used[name]) for name in used}}, settings)
    made.update(BytesIO())
    return made


def _parse_query(sql: str, params: Mapping[str, object] | None) -> syntax.Select:
    match parse_statements(sql, params):
        case [syntax.Select() as query]:
            return query
    raise QueryError("a sketch takes one SELECT")


def _require_direct(query: syntax.Select) -> syntax.Select:
    """A subquery or a join would see one update at a time, which is not what it means."""
    parts = [node for node in query.walk() if isinstance(node, syntax.Select | syntax.Relation)]
    if len(parts) != 2 or set(inputs_read(query, {})) != {None}:
        raise QueryError(f"a sketch's query must read {STREAM} itself, with no subquery or join", query.span, _EXAMPLE)
    return query


def _make_plain(value: Any) -> Any:
    """A parameter in a form that a file can hold."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range | set | frozenset):
        return list(map(_make_plain, sorted(value, key=repr) if isinstance(value, set | frozenset) else value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _hold_bytes(name: str, contents: bytes) -> HeldFile:
    if not isinstance(contents, bytes | bytearray | memoryview):
        raise DataError(f"a sketch is read from bytes, not from a {type(contents).__name__}")
    file = HeldFile(name)
    file.contents = bytes(contents)
    return file
