"""The loop that reads an entry, runs it and survives its errors."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from time import monotonic

from sql_stream.columns.polars_bridge import polars_errors
from sql_stream.errors import QueryError, SqlStreamError
from sql_stream.language import parse_script
from sql_stream.language.syntax import Statement
from sql_stream.memory_guard import guarding_memory
from sql_stream.output.display import Display
from sql_stream.output.files.destination import Destination, open_destination
from sql_stream.output.messages import report, say
from sql_stream.output.screen.progress import format_duration
from sql_stream.output.terminal import Ink, Style, counted, printable, shorten, wrap
from sql_stream.repl.catalog import Catalog
from sql_stream.repl.commands import Quit, run_command
from sql_stream.repl.entry_text import is_command, split_entry
from sql_stream.repl.last_result import LastResult
from sql_stream.repl.prompt import make_prompt
from sql_stream.result import Result, Statistics
from sql_stream.schema import Kind
from sql_stream.session import Session
from sql_stream.settings import format_size

_ROWS_SHOWN = 40
_FIRST_QUERY = "SELECT HEAVY(k=20), DISTINCT(eps=0.01)\n  FROM ZIPF(rows=1000000, universe=100000, s=1.1);"


class Repl:
    def __init__(self, session: Session, display: Display, params: Mapping[str, object], debug: bool) -> None:
        self.session = session
        self.display = replace(display, fold=_ROWS_SHOWN, interactive=True)
        self.catalog = Catalog(session, list(params))
        self.timer = True
        self.last_result: LastResult | None = None
        self._params = params
        self._debug = debug

    @property
    def style(self) -> Style:
        return Style.of(sys.stdout)

    def run(self, terminated: Callable[[], bool]) -> int:
        """`terminated` tells a signal to end the process from Ctrl-C, which only stops a query."""
        prompt = make_prompt(self.catalog, self._status)
        self._greet()
        try:
            while True:
                try:
                    self._run_entry(prompt.prompt())
                except KeyboardInterrupt:
                    if terminated():
                        raise
        except (EOFError, Quit):
            return 0
        finally:
            self.display.destination.close()

    def run_sql(self, text: str, file: str | None = None) -> None:
        for statement in parse_script(text, file, self._params):
            if isinstance(statement, QueryError):
                raise statement
            self._run_statement(statement)

    def tell(self, text: str) -> None:
        """Print text that is already safe."""
        print(text, flush=True)

    def show_table(self, names: list[str], rows: Sequence[Sequence[str]]) -> None:
        Display(open_destination(None)).show(Result.of(dict.fromkeys(names, Kind.TEXT), rows))

    def send_to(self, destination: Destination) -> None:
        self.display.destination.close()
        self.display.destination = destination

    def describe_stream(self) -> str:
        self.catalog.forget()
        columns = ", ".join(path[0] for path, _ in self.catalog.fields("stream") if len(path) == 1)
        text = printable(f"stream is {self.catalog.stream_name()}" + (f": {columns}" if columns else ""))
        return "\n".join(wrap(shorten(text, 3 * (self.style.width or 80)), self.style.width))

    def _greet(self) -> None:
        name = self.style.paint(f"sql-stream {version('sql-stream')}", Ink.BOLD)
        self.tell(f"{name}. Type .help for the commands, or try this, which needs no file:\n")
        self.tell(f"  {self.style.paint(_FIRST_QUERY, Ink.CYAN)}\n")
        if self.catalog.stream_name():
            self.tell(self.describe_stream() + "\n")

    def _status(self) -> str:
        source = shorten(self.catalog.stream_name() or "none yet (.open FILE)", 30)
        return f" stream: {source} · {self.display.format_name} · Tab completes · Ctrl-R searches"

    def _run_entry(self, entry: str) -> None:
        """A pasted script stops at its first error."""
        try:
            for part in split_entry(entry):
                if is_command(part):
                    run_command(self, part)
                else:
                    self.run_sql(part)
        except KeyboardInterrupt:
            say("Stopped.", Ink.FAINT)
            raise
        except Quit:
            raise
        # Polars' panics are not Exceptions.
        except polars_errors(Exception) as error:
            report(error, self._debug)
        finally:
            self.catalog.forget()

    def _run_statement(self, statement: Statement) -> None:
        began, destination = monotonic(), self.display.destination
        size_before = destination.size
        try:
            with guarding_memory(self.session.settings.memory):
                result = self.session.execute(statement)
                rows = self._show(result, statement)
        except (SqlStreamError, KeyboardInterrupt):
            destination.take_back(size_before)
            raise
        if result.columns:
            destination.publish()
        if self.timer and (result.columns or result.statistics.passes):
            footer = _footer(rows if result.columns else None, result.statistics, monotonic() - began)
            self.tell(self.style.paint("\n".join(wrap(footer, self.style.width)), Ink.FAINT))
        if result.columns:
            self.tell("")

    def _show(self, result: Result, statement: Statement) -> int:
        kept = LastResult(result)
        if result.columns:
            self.last_result = kept
        self.display.on_block = kept.keep
        rows = self.display.show(result, statement, self.session.settings.escape_formulas)
        kept.is_whole = True
        return rows


def _footer(rows: int | None, statistics: Statistics, seconds: float) -> str:
    facts = [] if rows is None else [counted(rows, "row")]
    if statistics.passes:
        facts.append(f"{counted(statistics.rows_read, 'row')} read in {counted(statistics.passes, 'pass', 'passes')}")
    facts.append(format_duration(seconds))
    if statistics.sketch_bytes:
        facts.append(f"{format_size(statistics.sketch_bytes)} of sketches")
    return " · ".join(facts)
