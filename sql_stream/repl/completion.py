"""Completion: first decide what kind of word fits at the cursor, and then find the candidates."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import AnyFormattedText

from sql_stream.language import KEYWORDS, predict_next
from sql_stream.output.terminal import printable
from sql_stream.repl.catalog import Catalog
from sql_stream.repl.commands import COMMANDS, Takes, find_command
from sql_stream.repl.entry_text import is_command
from sql_stream.repl.function_details import TABLE_FUNCTIONS
from sql_stream.repl.position import Position
from sql_stream.repl.topics import TOPICS

# A word, and what the menu says beside it.
Candidate = tuple[str, AnyFormattedText]

_SETTINGS = (
    "seed",
    "threads",
    "memory",
    "passes",
    "cluster",
    "spool",
    "lateness",
    "input_format",
    "on_error",
    "checkpoint",
    "follow",
    "start",
    "escape_formulas",
)
_BEFORE_A_PATH = ("from", "join", "describe", "summarize", "sketch", "copy", "to")
_MOST_PATHS = 500
# UNNEST also stands in a select list, and reads columns.
_SOURCE_FUNCTIONS = TABLE_FUNCTIONS.keys() - {"unnest"}


class SqlCompleter(Completer):
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        line = document.current_line_before_cursor
        position = Position(document.text, document.cursor_position)
        if is_command(line) and (not position.before or is_command(position.before[0].text)):
            typed, candidates = self._in_command(line.lstrip())
        elif position.in_comment or position.word.kind in ("number", "size"):
            return []
        elif position.word.kind == "string" and _wants_path(position):
            typed, candidates = position.word.text[1:], _list_paths(position.word.text[1:], closing="'")
        else:
            typed, candidates = position.word.text, self._in_statement(position)
            if not (typed or complete_event.completion_requested or line.endswith(("=", "."))):
                return []
        return _filter_by_prefix(typed, candidates)

    def _in_command(self, line: str) -> tuple[str, Iterable[Candidate]]:
        name, space, argument = line.partition(" ")
        if not space:
            names = [(each, command.summary) for command in COMMANDS for each in command.names]
            return name, [(each, text) for each, text in names if each[0] == name[0]]
        command = find_command(name)
        match command and command.takes:
            case Takes.PATH:
                return argument, _list_paths(argument)
            case Takes.SOURCE:
                return argument, [*self._sources(), *_list_paths(argument)]
            case Takes.TOPIC:
                functions = [(each, partial(self._summary, each)) for each in self._catalog.names()]
                clauses = [(name, "clause or statement") for topic in TOPICS for name in topic.names]
                return argument, [*functions, *clauses, *((name, "method") for name in self._catalog.methods())]
            case Takes.CHART:
                return argument, [("bars", ""), ("line", "")]
            case tuple(choices):
                return argument, [(choice, "") for choice in choices]
        return argument, []

    def _in_statement(self, position: Position) -> Iterator[Candidate]:
        word = position.word
        if word.text.startswith("$"):
            yield from ((f"${name}", "parameter") for name in self._catalog.params)
            return
        if [token.lower for token in position.before] == ["set"]:
            yield from ((name, "setting") for name in _SETTINGS)
            return
        call = next(iter(position.calls()), None)
        function = call and self._catalog.function(call.function)
        if call and function and call.current in function.options:
            choices = function.options[call.current].choices if position.previous == "=" else ()
            yield from ((choice, "") for choice in choices)
            return
        if parents := position.parent_keys():
            if parents[0] == position.source_alias():
                del parents[0]
            for path, type_ in self._catalog.fields(position.source()):
                if [key.lower() for key in path[:-1]] == parents:
                    yield _spell_name(path[-1], position), type_.kind.value
            return
        expected = predict_next(position.before)
        in_source = call is not None and call.function in _SOURCE_FUNCTIONS
        reads_rows = expected.expression and not in_source
        if reads_rows:
            yield from self._columns(position)
        if call and function and position.previous in ("(", ","):
            unused = (option for option in function.options.values() if option.name not in call.named)
            yield from ((f"{option.name}=", printable(option.help)) for option in unused)
        if expected.source:
            yield from self._sources()
            yield from ((name, "subquery") for name in position.subquery_names())
            yield from self._functions(TABLE_FUNCTIONS, word.text)
            yield from ((f"'{path}", kind) for path, kind in _list_paths("", closing="'"))
        if not in_source:
            yield from ((_match_case(word.text, keyword), "") for keyword in sorted(expected.keywords))
        if reads_rows:
            yield from self._functions(self._list_callable(position), word.text)

    def _columns(self, position: Position) -> Iterator[Candidate]:
        for path, type_ in self._catalog.fields(position.source()):
            yield ".".join(_spell_name(name, position) for name in path), type_.kind.value
        yield from ((alias, "alias") for alias in position.aliases())

    def _sources(self) -> list[Candidate]:
        return [(name, "stream") for name in self._catalog.sources()]

    def _list_callable(self, position: Position) -> list[str]:
        """One aggregate cannot stand inside another."""
        aggregates = set(self._catalog.aggregates())
        excluded = aggregates if any(call.function in aggregates for call in position.calls()) else set()
        return [name for name in self._catalog.names() if name not in excluded and name not in _SOURCE_FUNCTIONS]

    def _functions(self, names: Iterable[str], typed: str) -> list[Candidate]:
        return [(_match_case(typed, name) + "(", partial(self._summary, name)) for name in names]

    def _summary(self, name: str) -> str:
        """Asked for only when it is shown, because it imports the function's plugins."""
        function = self._catalog.function(name)
        return printable(function.summary) if function else ""


def _filter_by_prefix(typed: str, candidates: Iterable[Candidate]) -> Iterator[Completion]:
    """Those that start with what was typed, with or without their opening quote."""
    start, seen = typed.lower(), {typed}
    for text, meaning in candidates:
        if text not in seen and any(form.startswith(start) for form in (text.lower(), text.lower().lstrip("'\""))):
            seen.add(text)
            yield Completion(text, -len(typed), display=printable(text), display_meta=meaning)


def _spell_name(name: str, position: Position) -> str:
    bare = re.fullmatch(r"[^\W\d]\w*", name) and name.upper() not in KEYWORDS
    return name if bare and position.word.kind != "quoted" else '"' + name.replace('"', '""') + '"'


def _match_case(typed: str, word: str) -> str:
    return word.lower() if typed.islower() else word.upper()


def _wants_path(position: Position) -> bool:
    opens_reader = position.previous == "(" and any(call.function.startswith("read") for call in position.calls()[:1])
    return position.previous in _BEFORE_A_PATH or opens_reader


def _list_paths(typed: str, closing: str = "") -> list[Candidate]:
    """What is in the folder typed so far. With a `closing` quote, they are written as SQL text."""
    folder = typed[: typed.rfind("/") + 1]
    start, found = typed[len(folder) :].lower(), []
    with suppress(OSError, ValueError), os.scandir(os.path.expanduser(folder.replace("''", "'")) or ".") as entries:
        fitting = (entry for entry in entries if entry.name.lower().startswith(start) and entry.name.isprintable())
        for entry in islice((entry for entry in fitting if start or not entry.name.startswith(".")), _MOST_PATHS):
            path = folder + (entry.name.replace("'", "''") if closing else entry.name)
            found.append((f"{path}/", "folder") if entry.is_dir() else (path + closing, "file"))
    return [*sorted(found)]
