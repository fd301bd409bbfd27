"""A session holds settings, inputs and created streams, and runs statements. The command, REPL and Python share it."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from sql_stream.columns.polars_bridge import reporting_errors
from sql_stream.errors import QueryError, did_you_mean
from sql_stream.expressions import start_statement
from sql_stream.language import parse_script, syntax
from sql_stream.planner import Environment
from sql_stream.planner.inputs.from_items import STREAM, Reading
from sql_stream.planner.inputs.inputs_used import inputs_read
from sql_stream.planner.select import open_relation, plan_query
from sql_stream.plugin import Method
from sql_stream.result import Result
from sql_stream.schema import Type
from sql_stream.session_inputs import Inputs
from sql_stream.settings import Settings
from sql_stream.sketch_registry import Registry
from sql_stream.sources.request import Request
from sql_stream.sources.source import Source
from sql_stream.statements import run_statement

if TYPE_CHECKING:
    from sql_stream.query_result import QueryResult


class Session:
    """`stream` and each of `tables` is a path, a glob, a list of paths, or data. Other keywords are settings."""

    def __init__(
        self,
        stream: object = None,
        *,
        tables: Mapping[str, object] | None = None,
        settings: Settings | None = None,
        **named_settings: object,
    ) -> None:
        self.settings = settings or Settings()
        for name, value in named_settings.items():
            self.settings = self.settings.changed(name, value)
        self.registry = Registry()
        self.streams: dict[str, syntax.Select] = {}
        self._inputs = Inputs(stream)
        self._inputs.tables = self._check_tables(tables)
        # How often the whole script reads each input, if it is known.
        self._reads: Counter[str | None] | None = None

    @property
    def stream(self) -> object:
        return self._inputs.stream

    @stream.setter
    def stream(self, stream: object) -> None:
        self._inputs.stream = stream

    def query(
        self,
        sql: str,
        stream: object = None,
        params: Mapping[str, object] | None = None,
        *,
        tables: Mapping[str, object] | None = None,
    ) -> "QueryResult":
        """Run one or more statements, and give the answer of the last. The inputs given here stay for later ones."""
        with self._inputs.for_query(stream, self._check_tables(tables)) as inputs:
            return self._collect(parse_statements(sql, params), inputs)

    def register(self, name: str, method: type[Method]) -> None:
        """Offer a class as `function.method` to this session's queries."""
        self.registry.register(name, method)

    def expect(self, statements: Iterable[syntax.Statement | QueryError]) -> None:
        """Say that these are all the statements to come, so that a pipe which they read only once is not kept."""
        self._reads, streams = Counter(), dict(self.streams)
        for statement in statements:
            if isinstance(statement, syntax.CreateStream):
                if not (statement.if_not_exists and statement.name.lower() in streams):
                    streams[statement.name.lower()] = statement.query
            elif isinstance(statement, syntax.DropStream):
                streams.pop(statement.name.lower(), None)
            elif isinstance(statement, syntax.Statement):
                self._reads += inputs_read(statement, streams)

    def execute(self, statement: syntax.Statement, inputs: Inputs | None = None) -> Result:
        """Plan a statement. Its work is done as the result's blocks are read."""
        start_statement()
        if isinstance(statement, syntax.Set):
            self._set(statement)
        elif isinstance(statement, syntax.CreateStream):
            self._create(statement, inputs)
        elif isinstance(statement, syntax.DropStream):
            self._drop(statement)
        else:
            return run_statement(statement, self.environment(statement, inputs))
        return Result.of({})

    def fields(self, relation_sql: str) -> list[tuple[tuple[str, ...], Type]]:
        """For something that could follow FROM, the path and type of each column and of each nested key."""
        match parse_statements(f"DESCRIBE {relation_sql}", None):
            case [syntax.Describe(relation) as statement]:
                source = open_relation(relation, self.environment(statement), Reading(live=True))
                return [((column.name,), column.type) for column in source.columns] + source.unlisted_fields()
        raise QueryError(f"{relation_sql} is not a source")

    def close(self) -> None:
        self._inputs.close()
        if connections := sys.modules.get("sql_stream.executor.scan.cluster.connection"):
            connections.disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _collect(self, statements: list[syntax.Statement], inputs: Inputs | None = None) -> "QueryResult":
        from sql_stream.query_result import QueryResult

        if not statements:
            raise QueryError("there is no statement to run")
        with reporting_errors():
            return [QueryResult(self.execute(statement, inputs)) for statement in statements][-1]

    def _check_tables(self, tables: Mapping[str, object] | None) -> dict[str, object]:
        if not isinstance(tables, Mapping | None):
            raise QueryError("tables must be a dict", hint="write tables={'name': data}")
        checked: dict[str, object] = {}
        for name, data in (tables or {}).items():
            if not isinstance(name, str) or data is None:
                raise QueryError(f"the table {name!r} needs a name that is text, and data that is not None")
            if name.lower() in (STREAM, *self.streams, *checked):
                raise QueryError(f"the name {name} is taken, so no table can have it", hint="names ignore case")
            checked[name.lower()] = data
        return checked

    def _set(self, statement: syntax.Set) -> None:
        try:
            self.settings = self.settings.changed(statement.name, statement.value.value)
        except QueryError as error:
            error.span = statement.span
            raise

    def _create(self, statement: syntax.CreateStream, inputs: Inputs | None) -> None:
        name = statement.name.lower()
        if name in (STREAM, *(inputs or self._inputs).tables):
            raise QueryError(f"the name {name} is taken by the input", statement.span)
        if name in self.streams and statement.if_not_exists:
            return
        if name in self.streams and not statement.replace:
            raise QueryError(f"the stream {statement.name} exists", statement.span, "use CREATE OR REPLACE STREAM")
        environment = replace(self.environment(statement, inputs), streams={**self.streams, name: statement.query})
        plan_query(statement.query, environment, Reading(within=(name,)))
        self.streams[name] = statement.query

    def _drop(self, statement: syntax.DropStream) -> None:
        if not (self.streams.pop(statement.name.lower(), None) or statement.if_exists):
            hint = did_you_mean(statement.name, self.streams)
            raise QueryError(f"there is no view {statement.name}", statement.span, hint)

    def environment(self, statement: syntax.Statement, inputs: Inputs | None = None) -> Environment:
        """What the planner needs for a statement."""
        settings, inputs = self.settings, inputs or self._inputs
        inputs.forget_listings()
        never_spools = (
            settings.passes == 1 or settings.follow or any(isinstance(node, syntax.Emit) for node in statement.walk())
        )

        def open_input(pattern: str | None, request: Request) -> Source:
            wanted_again = self._reads is None or self._reads[pattern] > 1
            return inputs.open(
                pattern, request, replace(settings, follow=request.follow), keep=wanted_again and not never_spools
            )

        find_pipe = partial(inputs.find_pipe, settings=settings)
        return Environment(
            settings, self.registry, dict(self.streams), open_input, inputs.sketch_files, find_pipe, inputs.tables
        )


def query(
    sql: str,
    stream: object = None,
    params: Mapping[str, object] | None = None,
    *,
    tables: Mapping[str, object] | None = None,
    **settings: Any,
) -> "QueryResult":
    """Run one or more statements in a session of their own, and give the answer of the last."""
    statements = parse_statements(sql, params)
    with Session(stream, tables=tables, **settings) as session:
        session.expect(statements)
        return session._collect(statements)


def parse_statements(sql: str, params: Mapping[str, object] | None) -> list[syntax.Statement]:
    statements = []
    for statement in parse_script(sql, params=params):
        if isinstance(statement, Exception):
            raise statement
        statements.append(statement)
    return statements
