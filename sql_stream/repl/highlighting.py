"""Colour for the text being typed."""

from collections.abc import Callable, Collection

from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.styles import Style

from sql_stream.language import KEYWORDS
from sql_stream.language.lexer import Token, scan_text
from sql_stream.repl.entry_text import is_command

# The terminal's own sixteen colours, which suit its background whatever that is.
STYLE = Style.from_dict(
    {
        "prompt": "bold",
        "continuation": "ansibrightblack",
        "sql.keyword": "ansiblue bold",
        "sql.function": "ansimagenta",
        "sql.string": "ansigreen",
        "sql.number": "ansicyan",
        "sql.size": "ansicyan",
        "sql.parameter": "ansiyellow",
        "sql.comment": "ansibrightblack italic",
        "sql.command": "ansiyellow",
        "bottom-toolbar.current": "bold underline",
    }
)


class Highlighter(Lexer):
    def __init__(self, functions: Collection[str]) -> None:
        self._functions = functions

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        text = document.text
        fragments: StyleAndTextTuples = [
            (f"class:sql.{self._classify(each, text)}", each.text) for each in scan_text(text)
        ]
        if is_command(text) and "\n" not in text:
            name, space, rest = text.partition(" ")
            fragments = [("class:sql.command", name), ("", space + rest)]
        return list(split_lines(fragments)).__getitem__

    def _classify(self, token: Token, text: str) -> str:
        if token.kind != "word":
            return token.kind
        if token.lower in self._functions and text.startswith("(", token.end):
            return "function"
        return "keyword" if token.upper in KEYWORDS else "word"
