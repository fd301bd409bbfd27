"""Give a Python program a live query's answers as they come."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any

from sql_stream.columns.polars_bridge import reporting_errors
from sql_stream.errors import QueryError
from sql_stream.language import syntax
from sql_stream.query_result import QueryResult
from sql_stream.result import Block, Result
from sql_stream.session import Session, parse_statements


def watch(
    sql: str, stream: object = None, params: Mapping[str, object] | None = None, **settings: Any
) -> Generator[QueryResult, None, None]:
    """Run one or more statements, and yield each answer of the last. Closing the iterator stops the query.

    >>> [each.rows() for each in watch("SELECT COUNT(*) AS n FROM RANGE(3) EMIT EVERY 2 ROWS")]
    [[{'n': 2}], [{'n': 3}]]
    """
    statements = parse_statements(sql, params)
    if not statements:
        raise QueryError("there is no statement to run")
    return _run_statements(Session(stream, **settings), statements)


def _run_statements(session: Session, statements: list[syntax.Statement]) -> Generator[QueryResult, None, None]:
    with session:
        session.expect(statements)
        with reporting_errors():
            for statement in statements[:-1]:
                QueryResult(session.execute(statement))
            result = session.execute(statements[-1])
        blocks = iter(result.blocks)
        try:
            while answer := _read_answer(blocks):
                yield _collect(result, answer)
        finally:
            if isinstance(blocks, Generator):
                blocks.close()


def _read_answer(blocks: Iterator[Block]) -> list[Block]:
    answer = []
    with reporting_errors():
        for block in blocks:
            answer.append(block)
            if not block.continued:
                break
    if answer and answer[-1].partial:
        # As in `query`, Ctrl-C is raised at once. The caller might never ask for the next answer.
        raise KeyboardInterrupt
    return answer


def _collect(result: Result, answer: list[Block]) -> QueryResult:
    blocks = [replace(block, provisional=False) for block in answer]
    collected = QueryResult(
        Result(result.columns, blocks, statistics=replace(result.statistics), notes=list(result.notes))
    )
    collected.final = not answer[0].provisional
    return collected
