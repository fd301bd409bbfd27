"""The commands that start with a dot, in one table from which help and completion are made."""

import os
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Protocol

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.output import BINARY_FORMATS, FORMATS, format_for
from sql_stream.output.display import Display
from sql_stream.output.files.destination import Destination, open_destination
from sql_stream.output.terminal import Style, printable
from sql_stream.repl.catalog import Catalog
from sql_stream.repl.help import command_help, overview, topic_help
from sql_stream.repl.last_result import LastResult
from sql_stream.scripts import Script
from sql_stream.session import Session
from sql_stream.sources.opening import list_input, scheme_plugin
from sql_stream.sources.transport.paths import as_path
from sql_stream.sources.transport.pipe import Pipe, is_pipe


class Shell(Protocol):
    """What a command may use of the REPL that runs it."""

    session: Session
    catalog: Catalog
    display: Display
    timer: bool
    last_result: LastResult | None

    @property
    def style(self) -> Style: ...
    def run_sql(self, text: str, file: str | None = None) -> None: ...
    def tell(self, text: str) -> None: ...
    def show_table(self, names: list[str], rows: Sequence[Sequence[str]]) -> None: ...
    def send_to(self, destination: Destination) -> None: ...
    def describe_stream(self) -> str: ...


class Takes(Enum):
    """What completion offers as the argument, where that is not a fixed choice."""

    PATH = auto()
    TOPIC = auto()
    CHART = auto()
    SOURCE = auto()
    NUMBER = auto()


Action = Callable[[Shell, str], None]


@dataclass(frozen=True)
class Command:
    # Its own name first, and then others, psql's among them.
    names: tuple[str, ...]
    argument: str
    takes: Takes | tuple[str, ...]
    help: str
    run: Action

    @property
    def usage(self) -> str:
        return f"{self.names[0]} {self.argument}"

    @property
    def summary(self) -> str:
        return self.help.partition("\n")[0]


class Quit(Exception):
    pass


COMMANDS: list[Command] = []


def find_command(name: str) -> Command | None:
    return next((command for command in COMMANDS if name.lower() in command.names), None)


def run_command(repl: Shell, line: str) -> None:
    name, *rest = line.strip().rstrip("; ").split(None, 1)
    command = find_command(name)
    if command is None:
        hint = did_you_mean(name, [each for command in COMMANDS for each in command.names])
        raise QueryError(f"there is no command {name}", hint=hint or ".help lists them")
    argument = rest[0] if rest else ""
    if bool(argument) != bool(command.argument) and not command.argument.startswith("["):
        raise QueryError(f"the usage is: {name} {command.argument}")
    if argument and isinstance(command.takes, tuple) and (argument := argument.lower()) not in command.takes:
        hint = did_you_mean(argument, command.takes)
        raise QueryError(f"{name} takes one of {', '.join(command.takes)}, not {argument}", hint=hint)
    command.run(repl, argument)


def _command(names: str, argument: str = "", takes: Takes | tuple[str, ...] = ()) -> Callable[[Action], Action]:
    def register(action: Action) -> Action:
        COMMANDS.append(Command(tuple(names.split()), argument, takes, action.__doc__ or "", action))
        return action

    return register


@_command(r".help \? \h", "[TOPIC]", Takes.TOPIC)
def _help(repl: Shell, topic: str) -> None:
    """this list, or a function, method or clause"""
    if command := find_command(topic):
        repl.tell(command_help(command.usage, command.help, repl.style))
    elif topic:
        try:
            repl.tell(topic_help(topic, repl.catalog, repl.style))
        except QueryError:
            if not find_command(f".{topic}"):
                raise
            _help(repl, f".{topic}")
    else:
        usages = [(each.usage, each.names[1:], each.summary) for each in COMMANDS]
        repl.tell(overview(usages, repl.style))


@_command(r".sketches \df")
def _sketches(repl: Shell, _: str) -> None:
    """list the sketch functions"""
    functions = filter(None, map(repl.catalog.function, repl.session.registry.functions()))
    rows = [(each.name.upper(), each.summary, ", ".join(each.methods)) for each in functions]
    repl.show_table(["function", "answers", "methods"], rows)


@_command(r".open \c", "FILE...", Takes.PATH)
def _open(repl: Shell, names: str) -> None:
    """make these files, or a glob, the source named stream"""
    paths = list(map(as_path, _split_paths(names)))
    for path in paths:
        if not (is_pipe(path) or scheme_plugin(os.fspath(path))):
            list_input(path)
    if isinstance(repl.session.stream, Pipe):
        repl.session.stream.close()
    repl.session.stream = paths
    repl.tell(repl.describe_stream())


@_command(r".tables \dt")
def _tables(repl: Shell, _: str) -> None:
    """list the named sources"""
    rows = [("stream", name)] if (name := repl.catalog.stream_name()) else []
    rows += [(name, query.span.public_text) for name, query in repl.session.streams.items()]
    repl.show_table(["name", "source"], rows)


@_command(r".schema \d", "[SOURCE]", Takes.SOURCE)
def _schema(repl: Shell, source: str) -> None:
    """show the columns of stream, or of another source"""
    if source and not source.startswith("'") and "(" not in source and any(mark in source for mark in "./*"):
        source = "'" + _parse_path(source).replace("'", "''") + "'"
    if repl.catalog.is_saved(source or "stream"):
        repl.run_sql(f"DESCRIBE {source or 'stream'}")
        return
    rows = [(".".join(path), type_.kind.value) for path, type_ in repl.session.fields(source or "stream")]
    repl.show_table(["column", "type"], rows)


@_command(".chart", "[HOW]", Takes.CHART)
def _chart(repl: Shell, request: str) -> None:
    """draw the last result, as bars or a line

    It draws a line along a column of times, and otherwise a bar for each row or each entry of a list. Shading shows the
    bounds of estimates.

    HOW is [bars|line] [COLUMN...] [by COLUMN...], as in `.chart line users by day`. A column is given by its name or
    its number.
    """
    if repl.last_result is None:
        raise QueryError("there is no result to draw yet", hint="run a query, and then .chart")
    repl.tell(repl.last_result.draw(request, replace(repl.style, fold=repl.display.fold)))


@_command(r".mode \pset", "[FORMAT]", tuple(FORMATS))
def _mode(repl: Shell, name: str) -> None:
    """choose the output format"""
    repl.display.format_name = name or repl.display.format_name
    repl.tell(f"The format is {repl.display.format_name}.")


@_command(r".expanded \x", "[on|off]", ("on", "off"))
def _expanded(repl: Shell, choice: str) -> None:
    """show each row as a block of lines"""
    repl.display.records = _apply_switch(repl.display.records, choice)
    repl.tell(f"Expanded rows are {'on' if repl.display.records else 'off, unless a table is too wide'}.")


@_command(".rows", "N|all", Takes.NUMBER)
def _rows(repl: Shell, number: str) -> None:
    """how many rows or list entries a table shows"""
    if number.lower() != "all" and not (number.isdecimal() and 0 < len(number.lstrip("0")) < 10):
        raise QueryError(f".rows takes a whole number from 1, or all, not {number}")
    repl.display.fold = int(number) if number.isdecimal() else None
    repl.tell(f"Tables show {f'up to {repl.display.fold:,}' if repl.display.fold else 'all'} rows.")


@_command(r".timer \timing", "[on|off]", ("on", "off"))
def _timer(repl: Shell, choice: str) -> None:
    """show rows, passes, time and size under an answer"""
    repl.timer = _apply_switch(repl.timer, choice)
    repl.tell(f"The timer is {'on' if repl.timer else 'off'}.")


@_command(r".read \i", "FILE", Takes.PATH)
def _read(repl: Shell, name: str) -> None:
    """run the statements in a file"""
    script = Script.read(_parse_path(name))
    repl.run_sql(script.text, script.file)


@_command(r".output \o", "[FILE]", Takes.PATH)
def _output(repl: Shell, name: str) -> None:
    """send answers to a file, or back to the screen"""
    display, earlier = repl.display, format_for(repl.display.destination.name)
    repl.send_to(open_destination(_parse_path(name) if name not in ("", "stdout") else None))
    # A text format that was chosen with .mode stays.
    asked = format_for(display.destination.name)
    if display.format_name in ("table", earlier, *BINARY_FORMATS) or asked in BINARY_FORMATS:
        display.format_name = asked or "table"
    repl.tell(printable(f"Answers go to {display.destination.name}, as {display.format_name}."))


@_command(r".quit \q .exit")
def _quit(repl: Shell, _: str) -> None:
    """leave, as Ctrl-D does"""
    raise Quit


def _apply_switch(state: bool, choice: str) -> bool:
    return choice == "on" if choice else not state


def _split_paths(argument: str) -> list[str]:
    """Paths as a shell would part them, though one that exists needs no quotes."""
    if os.path.exists(whole := os.path.expanduser(argument)):
        return [whole]
    try:
        return [os.path.expanduser(name) for name in shlex.split(argument)]
    except ValueError:
        raise QueryError(f"a quote is not closed in {argument}") from None


def _parse_path(argument: str) -> str:
    paths = _split_paths(argument)
    return paths[0] if len(paths) == 1 else os.path.expanduser(argument)
