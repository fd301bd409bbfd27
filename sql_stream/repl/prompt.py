"""The line editor: its keys, history and toolbar."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import get_app
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.buffer import Buffer, CompletionState
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.filters import has_focus
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout.processors import HighlightMatchingBracketProcessor

from sql_stream.output.terminal import printable
from sql_stream.repl.catalog import Catalog
from sql_stream.repl.completion import SqlCompleter
from sql_stream.repl.entry_text import is_ready
from sql_stream.repl.highlighting import STYLE, Highlighter
from sql_stream.repl.position import Position
from sql_stream.secrets_in_text import hide_secrets

_PROMPT = "sql> "
_CONTINUATION = "  …> "


class History(FileHistory):
    """Private to its owner, since queries quote data. Where it cannot be kept, the prompt does without."""

    def __init__(self) -> None:
        state = Path(os.environ.get("XDG_STATE_HOME", ""))
        folder = state if state.is_absolute() else Path(os.path.expanduser("~/.local/state"))
        self._path = folder / "sql-stream" / "history"
        super().__init__(self._path)

    def load_history_strings(self) -> Iterable[str]:
        try:
            return super().load_history_strings()
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path.touch(mode=0o600)
            super().store_string(hide_secrets(string))


def make_prompt(catalog: Catalog, status: Callable[[], str]) -> PromptSession[str]:
    def toolbar() -> StyleAndTextTuples:
        document = get_app().current_buffer.document
        return _signature(Position(document.text, document.cursor_position), catalog) or [
            ("", printable(_advice(document.text) or status()))
        ]

    return PromptSession(
        [("class:prompt", _PROMPT)],
        multiline=True,
        prompt_continuation=[("class:continuation", _CONTINUATION)],
        lexer=Highlighter(catalog.names()),
        style=STYLE,
        completer=SqlCompleter(catalog),
        complete_while_typing=True,
        reserve_space_for_menu=6,
        history=History(),
        auto_suggest=AutoSuggestFromHistory(),
        search_ignore_case=True,
        input_processors=[HighlightMatchingBracketProcessor()],
        key_bindings=_keys(),
        bottom_toolbar=toolbar,
        enable_open_in_editor=True,
        enable_suspend=True,
        tempfile_suffix=".sql",
    )


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=has_focus("DEFAULT_BUFFER"))
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif is_ready(buffer.text):
            buffer.validate_and_handle()
        else:
            buffer.newline(copy_margin=False)

    @keys.add("tab", filter=has_focus("DEFAULT_BUFFER"))
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if not buffer.document.current_line_before_cursor.strip() and buffer.document.cursor_position_row:
            buffer.insert_text("    ")
        else:
            _complete(buffer)

    return keys


def _complete(buffer: Buffer) -> None:
    """At once rather than in the background, so that keys typed straight after Tab follow the completed word."""
    if not buffer.complete_state:
        found = list(buffer.completer.get_completions(buffer.document, CompleteEvent(completion_requested=True)))
        buffer.complete_state = CompletionState(buffer.document, found) if found else None
    if buffer.complete_state and len(buffer.complete_state.completions) == 1:
        buffer.apply_completion(buffer.complete_state.completions[0])
    else:
        buffer.complete_next()


def _advice(text: str) -> str | None:
    return " End the statement with ; or press Alt+Enter to run it" if "\n" in text and not is_ready(text) else None


def _signature(position: Position, catalog: Catalog) -> StyleAndTextTuples:
    """The innermost call that is known, and beneath it the help of the parameter being typed, or its own."""
    for call in position.calls():
        if function := catalog.function(call.function):
            option = function.options.get(call.current or "")
            fragments: StyleAndTextTuples = [("", f" {printable(function.signature)}\n ")]
            if option:
                return [*fragments, ("class:bottom-toolbar.current", option.name), ("", f": {printable(option.help)}")]
            return [*fragments, ("", printable(function.summary))]
    return []
