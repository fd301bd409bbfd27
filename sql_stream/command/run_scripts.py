"""Do what the arguments ask: run the scripts, and then perhaps the prompt."""

import os
import sys
from collections.abc import Callable
from contextlib import closing
from itertools import takewhile
from pathlib import Path

from sql_stream.command.arguments import Options
from sql_stream.errors import QueryError, SqlStreamError
from sql_stream.language import CommandLineText, parse_script
from sql_stream.language.syntax import Literal, NamedStream, Statement, TableFunction
from sql_stream.memory_guard import guarding_memory
from sql_stream.output import describe_misleading_name
from sql_stream.output.display import Display
from sql_stream.output.files.destination import OutputError, open_destination
from sql_stream.output.messages import note, report
from sql_stream.session import Session
from sql_stream.sources.opening import is_topic
from sql_stream.sources.transport.paths import Address, as_path
from sql_stream.sources.transport.pipe import Pipe


def run(options: Options, terminated: Callable[[], bool]) -> int:
    params = {name: CommandLineText(value) for name, value in options.params.items()}
    statements = [each for script in options.scripts for each in parse_script(script.text, script.file, params)]
    if options.files and not options.interactive and not any(map(_may_read_stream, statements)):
        from sql_stream.command.unused_files import explain_unread_files

        note(explain_unread_files(options.files, has_statements=bool(statements)))
    if misleading := describe_misleading_name(options.output or "", options.format_name):
        note(misleading)
    with (
        closing(open_destination(options.output)) as destination,
        Session(_stream(options), settings=options.settings) as session,
    ):
        display = Display(destination, options.format_name)
        if not options.interactive:
            reached = statements if options.keep_going else takewhile(_is_statement, statements)
            session.expect([each for each in reached if isinstance(each, Statement)])
        succeeded = _run_statements(statements, session, display, options)
        if succeeded or (options.keep_going and destination.size):
            destination.publish()
        if not options.interactive:
            return 0 if succeeded else 1
        from sql_stream.repl import Repl

        _attach_terminal()
        return Repl(session, display, params, options.debug).run(terminated)


def _is_statement(parsed: Statement | QueryError) -> bool:
    return isinstance(parsed, Statement)


def _stream(options: Options) -> list[Path | Address] | str | Pipe | None:
    if topics := list(filter(is_topic, options.files)):
        if len(options.files) > 1:
            raise QueryError("a Kafka topic must be the only input of stream", hint="UNION ALL reads several")
        return topics[0]
    if options.files:
        return list(map(as_path, options.files))
    if options.input_is_script or (options.interactive and sys.stdin.isatty()):
        return None
    # A copy, since the prompt takes over standard input.
    return Pipe(os.dup(sys.stdin.fileno()), "standard input", options.settings.spool)


def _run_statements(
    statements: list[Statement | QueryError], session: Session, display: Display, options: Options
) -> bool:
    """Whether all of them worked."""
    if isinstance(session.stream, Pipe) and sys.stdin.isatty() and any(map(_reads_stream, statements)):
        note("no file was given, so the stream is what you type; Ctrl-D ends it")
        display.progress = False
    succeeded = True
    for statement in statements:
        size_before = display.destination.size
        try:
            if isinstance(statement, QueryError):
                raise statement
            with guarding_memory(session.settings.memory):
                display.show(session.execute(statement), statement, session.settings.escape_formulas)
        except OutputError:
            raise
        except SqlStreamError as error:
            report(error, options.debug)
            display.destination.take_back(size_before)
            succeeded = False
            if not options.keep_going:
                break
    return succeeded


def _reads_stream(statement: Statement | QueryError) -> bool:
    nodes = statement.walk() if isinstance(statement, Statement) else ()
    return any(isinstance(node, NamedStream) and node.name.lower() == "stream" for node in nodes)


def _may_read_stream(statement: Statement | QueryError) -> bool:
    """READ reads it too, unless it is given a path. Of a statement with a syntax error nothing is known."""
    if not isinstance(statement, Statement):
        return True
    calls = (node.call for node in statement.walk() if isinstance(node, TableFunction))
    firsts = (next(iter(call.arguments), None) for call in calls if call.function.startswith("read"))
    return _reads_stream(statement) or not all(isinstance(first, Literal) for first in firsts)


def _attach_terminal() -> None:
    """Make the keyboard standard input, where that has been carrying data."""
    if sys.stdin.isatty():
        return
    try:
        terminal = os.open("/dev/tty", os.O_RDWR)
    except OSError:
        raise SqlStreamError("-i needs a terminal", hint="give the statements with -c or -f") from None
    os.dup2(terminal, sys.stdin.fileno())
    os.close(terminal)
