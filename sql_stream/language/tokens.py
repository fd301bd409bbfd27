"""Cut a script into tokens. Nothing is refused here: what is malformed becomes a token that no rule takes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

END = "END_OF_STATEMENT"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = rf"(?>(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
_TOKEN = re.compile(
    rf"""
      (?P<SPACE> [\s\ufeff]+ | --[^\n]* | /\*.*?\*/ )
    | (?P<STRING> '(?:[^']++|'')*+' )
    | (?P<QUOTED> "(?:[^"]++|"")*+" )
    | (?P<UNCLOSED> (?:['"]|/\*).* )
    | (?P<SIZE> {_NUMBER}\w+ )
    | (?P<NUMBER> {_NUMBER} )
    | (?P<WORD> \w+ )
    | (?P<PARAMETER> \$\w+ )
    | (?P<SYMBOL> <> | [<>!=]= | \|\| | :: | // | \*\* | . )
    """,
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int

    @property
    def upper(self) -> str:
        return self.text.upper()

    @property
    def content(self) -> str:
        """The text without its quotes."""
        if self.kind not in ("STRING", "QUOTED"):
            return self.text
        quote = self.text[0]
        return self.text[1:-1].replace(quote * 2, quote)


def tokenize(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "SPACE":
            yield Token(str(match.lastgroup), match[0], *match.span())


def statements(text: str) -> Iterator[list[Token]]:
    """The tokens between semicolons. The last list is what follows the last semicolon, and any may be empty."""
    tokens: list[Token] = []
    for token in tokenize(text):
        if token.text == ";":
            yield tokens
            tokens = []
        else:
            tokens.append(token)
    yield tokens
