"""logfmt: lines of key=value pairs."""

import re
from collections import Counter

from sql_stream.sources.text import _text
from sql_stream.sources.text.logs.log_layout import UniformLog
from sql_stream.value_class import keyword_class

_QUOTED = r'"(?:[^"\\]++|\\.)*+"?'
# Quoted text with no key, or a word with any value. Each match consumes what it has looked at, so the time is linear.
_PAIR = re.compile(rf"{_QUOTED}|([^ \t=]++)(?:(=)(?:{_QUOTED}|[^ \t]*+))?")
_KEY = re.compile(r"[^\W\d][\w.#@/:-]*+|@\w++")


@keyword_class
class Logfmt(UniformLog):
    sampled_keys: list[str]

    title = "logfmt"
    open_ended = True

    def split_fields(self, cells: _text.Cells, wanted: dict[str, int]) -> None:
        keys = list(dict.fromkeys([*self.sampled_keys, *wanted]))
        # A key matches in any case, unless another key differs from it only in case.
        spellings = Counter(key.lower() for key in keys)
        nodes = [(key.encode(), 0, wanted.get(key, -1), spellings[key.lower()] == 1) for key in keys]
        _text.split_logfmt(cells, [(b"", -1, -1, False), *nodes], self.newline)


def find_keys(lines: list[str]) -> list[str]:
    """In order of first use. A word with no value counts only after a pair, since a line may start with a prefix."""
    keys: dict[str, None] = {}
    for line in lines:
        words = _PAIR.findall(line)
        pairs = [key for key, equals in words if equals]
        if 0 < len(pairs) < len(words) and len(words := words[words.index((pairs[0], "=")) :]) <= 2 * len(pairs):
            pairs = [key for key, equals in words if equals or key.isidentifier()]
        keys.update(dict.fromkeys(pairs))
    return list(keys)


def count_logfmt_lines(lines: list[str], least_pairs: int) -> int:
    """Those that are mostly pairs, or that have several after a prefix such as syslog's."""
    count = 0
    for line in lines:
        words = _PAIR.findall(line)
        pairs = sum(bool(equals and _KEY.fullmatch(key)) for key, equals in words)
        count += pairs >= least_pairs and (2 * pairs >= len(words) or (pairs >= 2 and len(words) - pairs <= 6))
    return count
