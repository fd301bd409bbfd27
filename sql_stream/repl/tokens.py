"""Words of SQL that may be unfinished or wrong, as it is while being typed."""

import re
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?(?:\*/|\Z))
      |(?P<string>'(?:[^']|'')*'?)
      |(?P<quoted>"(?:[^"]|"")*"?)
      |(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
      |(?P<parameter>\$\w*)
      |(?P<word>\w+)
      |(?P<space>\s+)
      |(?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def lower(self) -> str:
        return self.text.lower()

    @property
    def is_open(self) -> bool:
        """Whether it is quoted, and still lacks its closing quote."""
        return self.kind in ("string", "quoted") and self.text.count(self.text[0]) % 2 == 1


def tokenize(text: str) -> list[Token]:
    return [Token(found.lastgroup or "", found[0], found.start()) for found in _TOKEN.finditer(text)]


def significant(tokens: list[Token]) -> list[Token]:
    return [token for token in tokens if token.kind not in ("space", "comment")]


def is_command(text: str) -> bool:
    return text.lstrip().startswith((".", "\\"))


def split_entry(text: str) -> list[str]:
    """What was typed or pasted, as commands and the runs of SQL between them. A command has a line to itself."""
    between_statements = True
    for token in significant(tokenize(text)):
        if between_statements and is_command(token.text):
            command, _, rest = text[token.start :].partition("\n")
            return [*split_entry(text[: token.start]), command, *split_entry(rest)]
        between_statements = token.text == ";"
    return [text] if significant(tokenize(text)) else []
