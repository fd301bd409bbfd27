"""Narrower forms of the wide tables that DESCRIBE and SHOW SKETCHES give, for a terminal."""

from typing import Any

from sql_stream.language.syntax import Describe, ShowSketches, Statement
from sql_stream.output.text.value_text import python_values
from sql_stream.result import Result
from sql_stream.schema import Kind


def compact(statement: Statement | None, result: Result) -> Result:
    if not isinstance(statement, Describe | ShowSketches):
        return result
    kinds = {column.name: column.type.kind for column in result.columns}
    (block,) = result.blocks
    table = {
        column.name: python_values(column, data) for column, data in zip(result.columns, block.columns, strict=True)
    }
    if isinstance(statement, ShowSketches):
        table = _list_abilities(table, [name for name, kind in kinds.items() if kind == Kind.BOOLEAN])
    shared = {name: table.pop(name)[0] for name in list(table)[2:] if len(set(table[name])) == 1}
    facts = ", ".join(f"{name}={value}" for name, value in shared.items() if value not in (None, ""))
    narrow = Result.of({name: kinds.get(name, Kind.TEXT) for name in table}, list(zip(*table.values(), strict=True)))
    narrow.notes = [facts] * bool(facts) + result.notes
    return narrow


def _list_abilities(table: dict[str, list[Any]], abilities: list[str]) -> dict[str, list[Any]]:
    rows = zip(*(table.pop(name) for name in abilities), strict=True)
    listed = [", ".join(name for name, held in zip(abilities, row, strict=True) if held) for row in rows]
    return table | {"abilities": listed}
