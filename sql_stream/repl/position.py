"""What surrounds the cursor: the word being typed, the call that it is in, and the source being read."""

from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from sql_stream.language.lexer import Token, scan_text, split_statements, tokenize


@dataclass
class OpenCall:
    function: str
    # The parameters given so far, and the one whose value is being typed.
    named: list[str] = field(default_factory=list)
    current: str | None = None


class Position:
    def __init__(self, text: str, cursor: int) -> None:
        no_word = Token("word", "", cursor, cursor)
        *_, last = no_word, *scan_text(text[:cursor])
        self.in_comment = last.kind == "comment" and (last.unclosed or last.text.startswith("--"))
        unfinished = last.kind in ("word", "number", "size", "parameter") or last.text == "$" or last.unclosed
        self.word = last if unfinished else no_word
        # The tokens of the cursor's own statement, on either side of the word.
        *_, self.before = split_statements(text[: self.word.start])
        after = (token for token in tokenize(text) if token.start >= cursor)
        self._after = list(takewhile(lambda token: token.text != ";", after))
        self._text = text

    @property
    def previous(self) -> str:
        return self.before[-1].lower if self.before else ""

    def calls(self) -> list[OpenCall]:
        """The calls whose brackets are open, innermost first."""
        stack: list[OpenCall] = []
        for earlier, token in pairwise([Token("space", "", 0, 0), *self.before]):
            if token.text in "([":
                stack.append(OpenCall(earlier.lower if earlier.kind == "word" and token.text == "(" else ""))
            elif stack and token.text in ")]":
                stack.pop()
            elif stack and token.text == ",":
                stack[-1].current = None
            elif stack and token.text == "=" and earlier.kind == "word":
                stack[-1].named.append(earlier.lower)
                stack[-1].current = earlier.lower
        return stack[::-1]

    def source(self) -> str:
        """The text after the nearest FROM, which is `stream` until one is written."""
        relation, _ = self._split_from()
        return self._text[relation[0].start : relation[-1].end] if relation else "stream"

    def source_alias(self) -> str | None:
        """The word after the source, in lower case, which is its alias if a column is qualified by it."""
        _, rest = self._split_from()
        return next((token.lower for token in rest if token.lower != "as"), None)

    def subquery_names(self) -> list[str]:
        """Those that WITH has defined."""
        triples = zip(self.before, self.before[1:], self.before[2:], strict=False)
        return [name.text for name, keyword, bracket in triples if (keyword.lower, bracket.text) == ("as", "(")]

    def parent_keys(self) -> list[str]:
        """The names before the word, in lower case, if it is part of a path such as request.url."""
        keys, at = [], len(self.before)
        while at >= 2 and self.before[at - 1].text == "." and self.before[at - 2].kind in ("word", "quoted"):
            keys.append(self.before[at - 2].text.strip('"').replace('""', '"').lower())
            at -= 2
        return keys[::-1]

    def aliases(self) -> list[str]:
        return [name.text for keyword, name in pairwise(self.before) if keyword.lower == "as" and name.kind == "word"]

    def _split_from(self) -> tuple[list[Token], list[Token]]:
        """The tokens of the first source after the nearest FROM, and those that follow it."""
        tokens = [*self.before, *self._after]
        select = max((at for at, token in enumerate(self.before) if token.lower == "select"), default=0)
        found = (at for at, token in enumerate(tokens) if token.lower == "from" and at > select)
        rest = next((tokens[at + 1 :] for at in found if _depth(tokens[select:at]) == 0), [])
        length = 1
        if "(" in [token.text for token in rest[:2]]:
            ends = (at + 1 for at, token in enumerate(rest) if token.text == ")" and _depth(rest[: at + 1]) == 0)
            length = next(ends, 1)
        return rest[:length], rest[length:]


def _depth(tokens: list[Token]) -> int:
    return sum((token.text == "(") - (token.text == ")") for token in tokens)
