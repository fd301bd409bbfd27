"""Read a result and show it: rows to their destination; notes and progress to standard error."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from sql_stream.language.syntax import Explain, Select, Statement
from sql_stream.output import BINARY_FORMATS
from sql_stream.output.files.destination import Destination
from sql_stream.output.formats.writer import Writer, writer_for
from sql_stream.output.messages import note, say
from sql_stream.output.screen.overlay import Overlay
from sql_stream.output.screen.progress import ProgressBar
from sql_stream.output.terminal import Ink, Style, can_redraw
from sql_stream.result import Block, OutputProgress, Result
from sql_stream.value_class import mutable_class

if TYPE_CHECKING:
    from sql_stream.output.screen.window_screen import WindowScreen

_PARTIAL = "stopped early, so this covers only the input read so far"
_ROWS_ON_A_SCREEN = 200


@mutable_class
class Display:
    destination: Destination
    format_name: str = "table"
    # On a terminal, the most rows and list entries that a table shows.
    fold: int | None = None
    records: bool = False
    progress: bool = True
    # At the prompt, estimates are shown under the progress bar, and a footer separates the answers.
    interactive: bool = False
    # Called with each block that is shown.
    on_block: Callable[[Block], None] | None = None

    def show(self, result: Result, statement: Statement | None = None, escape_formulas: bool = False) -> int:
        """Do the result's work, and say how many rows it had."""
        if result.columns:
            self.destination.check_format(self.format_name)
        if result.live or result.output_progress:
            self.destination.check_appendable()
        style = Style.of(self.destination.stream)
        folded = style.width and isinstance(statement, Select) and not result.live
        records = self.records or isinstance(statement, Explain)
        style = replace(
            style, records=records, fold=self.fold if folded else None, ends=True, escape_formulas=escape_formulas
        )
        if style.width and self.format_name == "table":
            from sql_stream.output.screen.compact import compact

            result = compact(statement, result)
        return _ResultPrinter(self, result, style).run()


class _ResultPrinter:
    """One result on its way out. Nothing is written before its first block, so an early error leaves no header."""

    def __init__(self, display: Display, result: Result, style: Style) -> None:
        self._destination = display.destination
        self._format = display.format_name
        self._binary = self._format in BINARY_FORMATS
        self._has_footer = display.interactive and style.width is not None and not result.live
        self._result = result
        self._on_block = display.on_block
        self._style = style
        self._writer: Writer | None = None
        self._rows = 0
        self._notes_printed = 0
        self._partial = False
        redrawn = result.cumulative and can_redraw(self._destination.stream)
        self._screen = Overlay(self._destination.stream) if redrawn else None
        self._latest: Block | None = None
        self._bar = ProgressBar(result.columns if display.interactive else None, result.hint_if_slow)
        self._windows: WindowScreen | None = None
        # A JSON array leaves its last line unfinished, so nothing can be drawn below it.
        result.redrawn = can_redraw(self._destination.stream) and self._format != "json"
        if display.progress and not result.live and _in_foreground():
            result.on_progress = self._bar.update
        elif result.live and not result.redrawn:
            # The next block may be a long time in coming.
            result.on_progress = lambda progress: self._print_notes()

    def run(self) -> int:
        if self._result.output_progress:
            self._continue_file(self._result.output_progress)
        try:
            _read_blocks(self._result.blocks, self._show_block)
        except KeyboardInterrupt:
            self._clear_screen()
            if self._binary and self._result.live and self._writer:
                # A live query has no other way to end.
                self._end()
                self._destination.publish()
            elif not (self._binary and self._destination.withheld):
                self._end()
            if self._partial or (self._rows and not self._destination.withheld):
                self._mark_partial()
            raise
        except Exception:
            self._clear_screen()
            # The array stays open, so that no reader takes it for the whole answer.
            if self._writer and self._format == "json":
                self._destination.write(b"\n")
            raise
        else:
            self._clear_screen()
            if self._result.columns and not self._writer:
                self._start()
            self._end()
        finally:
            if self._writer:
                self._writer.close()
            self._print_notes()
        return self._rows

    def _continue_file(self, progress: OutputProgress) -> None:
        from sql_stream.output.files.continued_file import continue_file

        def count_rows() -> int:
            return self._writer.rows_seen if self._writer else 0

        if rows := continue_file(self._destination, self._format, progress, count_rows):
            self._writer = writer_for(self._format, self._result.columns, self._style)
            self._writer.continue_after(rows)

    def _show_block(self, block: Block) -> None:
        self._partial |= block.partial
        if not self._result.columns:
            return
        if self._on_block:
            self._on_block(block)
        if self._result.live:
            if not self._binary:
                self._destination.publish()
            self._print_notes()
        if block.provisional and self._result.output_progress and self._result.output_progress.measure:
            # The file is added to from run to run, and must have each window once.
            return
        if self._windows and not block.provisional:
            self._windows.erase()
        if block.provisional and not self._result.cumulative and (self._result.redrawn or self._binary):
            self._draw_open_windows(block)
            return
        self._rows = len(block) + (0 if self._result.cumulative else self._rows)
        if self._screen:
            self._redraw(self._screen, block)
        elif self._binary and self._result.cumulative:
            self._latest = block
        elif block.partial and self._destination.withheld and not self._result.live:
            self._bar.stop()
            aside = writer_for("table", self._result.columns, replace(Style.of(sys.stderr), fold=_ROWS_ON_A_SCREEN))
            say(aside.whole([block]).decode().rstrip("\n"))
        elif len(block):
            self._append(block)

    def _redraw(self, screen: Overlay, block: Block) -> None:
        self._latest = block
        style = replace(Style.of(self._destination.stream), fold=_ROWS_ON_A_SCREEN)
        text = writer_for(self._format, self._result.columns, style).whole([block])
        screen.draw(self._destination.escape_for_terminal(self._format, text).decode().splitlines())

    def _draw_open_windows(self, block: Block) -> None:
        """A binary file is read only once it is whole, so it needs only the final answers."""
        if self._binary:
            return
        from sql_stream.output.screen.window_screen import WindowScreen

        self._windows = self._windows or WindowScreen(self._destination.stream, self._format, self._result.columns)
        self._windows.draw(block, self._writer)

    def _append(self, block: Block) -> None:
        if self._result.cumulative and self._format == "table":
            self._end()
        writer = self._writer or self._start()
        for text in writer.write(block):
            self._write(text)
        self._take_notes(writer)

    def _start(self) -> Writer:
        self._writer = writer_for(self._format, self._result.columns, self._style)
        follows = self._destination.size and not self._has_footer
        self._write((self._writer.gap if follows else b"") + self._writer.start())
        return self._writer

    def _end(self) -> None:
        if self._writer:
            writer, self._writer = self._writer, None
            writer.finish(self._write)
            self._destination.end_answer()
            self._take_notes(writer)

    def _take_notes(self, writer: Writer) -> None:
        self._result.notes += [text for text in writer.notes if text not in self._result.notes]

    def _write(self, text: bytes) -> None:
        if not text:
            return
        if self._style.width and text.endswith(b"\n"):
            self._bar.erase()
        elif not self._destination.stream.seekable():
            # Whatever reads a pipe may be printing to this same terminal.
            self._bar.stop()
        self._destination.write_answer(self._format, text)

    def _clear_screen(self) -> None:
        """Clear away what was temporary. The last live answer is written out in full."""
        self._bar.stop()
        if self._screen:
            self._screen.erase()
        if self._latest is not None:
            self._append(self._latest)

    def _mark_partial(self) -> None:
        if self._format == "table" and not self._destination.withheld:
            self._write(f"{self._style.paint('partial:', Ink.YELLOW)} {_PARTIAL}\n".encode())
            if self._style.width:
                return
        note(_PARTIAL, label="partial")

    def _print_notes(self) -> None:
        fresh = self._result.notes[self._notes_printed :]
        self._notes_printed += len(fresh)
        if fresh and self._screen:
            self._screen.erase()
        if fresh and self._windows:
            self._windows.erase()
        for text in fresh:
            note(text)


def _read_blocks(blocks: Iterable[Block], take: Callable[[Block], None]) -> None:
    """Hand over each block. If Ctrl-C comes between two, the query still gets to give its answer so far."""
    reading = iter(blocks)
    try:
        for block in reading:
            take(block)
    except KeyboardInterrupt as interrupt:
        if isinstance(reading, Generator):
            take(reading.throw(interrupt))
            for block in reading:
                take(block)
        raise
    finally:
        if isinstance(reading, Generator):
            reading.close()


def _in_foreground() -> bool:
    try:
        return can_redraw(sys.stderr) and os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:
        # A terminal that is not this process's own has no foreground.
        return True
