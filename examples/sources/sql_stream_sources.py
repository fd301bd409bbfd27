"""A format and a source for sql-stream: FASTA files, and tables of SQLite databases."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from sql_stream.plugin import DataError, ReadRequest

BATCH_ROWS = 10_000


def read_fasta(file: BinaryIO, request: ReadRequest) -> Iterator[dict[str, list[str]]]:
    """A row for each `>name` line, with the lines below it joined as its sequence."""
    names: list[str] = []
    sequences: list[list[str]] = []
    for number, line in enumerate((raw.decode().strip() for raw in file), 1):
        if line.startswith(">"):
            if len(names) == BATCH_ROWS:
                yield {"name": names, "sequence": list(map("".join, sequences))}
                names, sequences = [], []
            names.append(line[1:])
            sequences.append([])
        elif sequences:
            sequences[-1].append(line)
        elif line:
            raise DataError(f"line {number} comes before the first '>name' line")
    yield {"name": names, "sequence": list(map("".join, sequences))}


def read_sqlite(address: str, request: ReadRequest) -> Iterator[dict[str, Any]]:
    """SQLite is asked only for the columns that the query needs, and applies its conditions on numbers."""
    path = Path(address.partition("://")[2])
    if not path.is_file() or "table" not in request.options:
        raise DataError("name a database and a table, as in READ('sqlite://shop.db', table='orders')")
    columns = ", ".join(map(_quote, request.columns)) if request.columns else "*"
    conditions = [each for each in request.conditions if isinstance(each.value, int | float)]
    where = " AND ".join(f"{_quote(each.column)} {each.comparator} ?" for each in conditions) or "true"
    sql = f"SELECT {columns} FROM {_quote(request.options['table'])} WHERE {where}"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        cursor = database.execute(sql, [each.value for each in conditions])
        while True:
            rows = cursor.fetchmany(BATCH_ROWS)
            yield {column[0]: [row[place] for row in rows] for place, column in enumerate(cursor.description)}
            if len(rows) < BATCH_ROWS:
                return


def _quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
