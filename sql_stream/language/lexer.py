"""Cut text into tokens, for the parser and for the prompt.

Nothing is refused here, because text that is being typed is unfinished. Malformed text becomes a token that no rule of
the grammar accepts.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sql_stream.language.tables import TABLES

# The kind of the empty token that the parser is given after a statement's last.
END = "end of statement"

_LONG_SYMBOLS = [terminal for terminal in TABLES.terminals if len(terminal) > 1 and not terminal[0].isalpha()]
# The first pattern that matches gives the token's kind.
_PATTERNS = {
    **{kind: TABLES.patterns[kind] for kind in ("space", "comment", "string", "quoted", "size", "number", "parameter")},
    "word": TABLES.patterns["label"],
    "unclosed": r"""(?:['"]|/\*)(?s:.*)""",
    "symbol": "|".join([*map(re.escape, sorted(_LONG_SYMBOLS, key=len, reverse=True)), "."]),
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_KIND_OPENED_BY = {"'": "string", '"': "quoted", "/": "comment"}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    # A string, quoted name or comment that is never closed runs to the end of the text.
    unclosed: bool = False

    @property
    def upper(self) -> str:
        return self.text.upper()

    @property
    def lower(self) -> str:
        return self.text.lower()

    @property
    def content(self) -> str:
        """The text without its quotes."""
        if self.kind not in ("string", "quoted"):
            return self.text
        quote = self.text[0]
        return self.text[1:-1].replace(quote * 2, quote)


def scan_text(text: str) -> Iterator[Token]:
    """Every token, spaces and comments included."""
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "unclosed":
            yield Token(_KIND_OPENED_BY[match[0][0]], match[0], *match.span(), unclosed=True)
        else:
            yield Token(str(match.lastgroup), match[0], *match.span())


def tokenize(text: str) -> Iterator[Token]:
    """The tokens that the parser reads. An unclosed comment is one of them, so that it is reported."""
    return (token for token in scan_text(text) if token.unclosed or token.kind not in ("space", "comment"))


def split_statements(text: str) -> Iterator[list[Token]]:
    """The tokens between semicolons. The last list is what follows the last semicolon, and any may be empty."""
    tokens: list[Token] = []
    for token in tokenize(text):
        if token.text == ";":
            yield tokens
            tokens = []
        else:
            tokens.append(token)
    yield tokens


def is_complete(text: str) -> bool:
    """Whether the text ends with a semicolon that is outside quotes and comments."""
    return [token.text for token in tokenize(text)][-1:] == [";"]
