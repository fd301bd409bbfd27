"""DESCRIBE: a source's columns with every guess that was made in reading it, or what saved sketches hold."""

from sql_stream.language import syntax
from sql_stream.language.unparse import quote_name
from sql_stream.planner import Environment
from sql_stream.planner.inputs.from_items import Reading, saved_files
from sql_stream.planner.saved.saved_files import SavedFiles
from sql_stream.planner.select import open_relation
from sql_stream.result import Result
from sql_stream.saved.header import SavedCall
from sql_stream.saved.sketch_file import read_body
from sql_stream.schema import Kind, Type


def run(statement: syntax.Describe, env: Environment) -> Result:
    if paths := saved_files(statement.source, env):
        return _describe_saved(SavedFiles(paths, env.note), env)
    source = open_relation(statement.source, env, Reading())
    guesses = source.guesses()
    rows = [(column.name, _type_text(column.type), *guesses.values()) for column in source.columns]
    unlisted = source.unlisted_fields()
    rows += [(_path_text(path), _type_text(type_), *guesses.values()) for path, type_ in unlisted]
    if extras := [path[0] for path, _ in unlisted if len(path) == 1]:
        env.note(f"* leaves out {', '.join(extras[:20])}{' and more' * (len(extras) > 20)}, which a query can name")
    for column in source.columns:
        if column.type.spelling and column.type.spelling.doubt:
            env.note(f"column {column.name}: {column.type.spelling.doubt}")
    return Result.of(dict.fromkeys(["column_name", "column_type", *guesses], Kind.TEXT), rows)


def _path_text(path: tuple[str, ...]) -> str:
    """A nested key as a query would write it."""
    return ".".join(map(quote_name, path)) if len(path) > 1 else path[0]


def _type_text(type_: Type) -> str:
    spelling, details = type_.spelling, []
    if spelling and type_.numeric:
        details = [f"decimal='{spelling.decimal}'"] * (spelling.decimal != ".")
        details += [f"thousands='{spelling.thousands}'"] * bool(spelling.thousands)
        details += [f"in {spelling.unit}"] * bool(spelling.unit)
    elif spelling and spelling.time_format:
        details = [spelling.time_format]
    return type_.kind.value + (f" ({', '.join(details)})" if details else "")


def _describe_saved(files: SavedFiles, env: Environment) -> Result:
    for path, header in files.headers.items():
        read_body(path, header, env.settings.memory)
    first = files.first
    entries = [(key.name, "group key", None, None) for key in first.keys] + list(map(_describe_call, first.calls))
    rows = sum(header.rows for header in files.headers.values())
    env.note(f"saved from: {first.query}")
    kinds = dict.fromkeys(["name", "kind", "method", "parameters"], Kind.TEXT)
    kinds |= dict.fromkeys(["seed", "rows", "files"], Kind.INTEGER)
    return Result.of(kinds, [(*entry, first.seed, rows, len(files.headers)) for entry in entries])


def _describe_call(call: SavedCall) -> tuple[str, str, str, str | None]:
    if call.plugin is None:
        return call.label, "aggregate", "exact", None
    parameters = ", ".join(f"{name}={value}" for name, value in (call.settled or {}).items() if value is not None)
    return call.label, "sketch", call.plugin.partition(".")[2], parameters
