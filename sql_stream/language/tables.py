"""The tables that Lark makes from the grammar.

Making them takes far longer than a small query, and Lark's own cache is a pickle, so they are kept beside the grammar
as JSON. `python -m sql_stream.language` renews them. Until then, a changed grammar is compiled at each start.
"""

import json
import zlib
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

GRAMMAR_FILE = Path(str(import_module("sql_stream.grammar").__file__)).with_name("sql.lark")
TABLES_FILE = GRAMMAR_FILE.with_name("tables.json")


class Tables(NamedTuple):
    """Lists inside a rule or a state are strings of words, which load quickly and are split only if they are used."""

    # From our name for a terminal to Lark's. Ours is a keyword in upper case, a symbol's text, or a kind of token in
    # lower case, so the keyword NAME could not be confused with a `name`.
    terminals: dict[str, str]
    # The regular expression for each kind of token.
    patterns: dict[str, str]
    # The words that cannot be a `name`, and those that cannot be an `alias`.
    excluded_words: dict[str, list[str]]
    # Each rule's name, its symbols, the indexes of the children that it keeps, and the builder's method.
    rules: list[tuple[str, str, list[int], str | None]]
    # The lists of symbols and of states that `states` refers to by index. Many states share each.
    lists: list[str]
    # For each state, pairs of numbers. The first pair is the symbols that it shifts and the states that they lead to.
    # Each further pair is some lookahead terminals and the rule that they reduce.
    states: list[str]
    end_state: int


def compute_checksum(source: str) -> int:
    return zlib.crc32(source.encode())


def load_tables() -> Tables:
    source = GRAMMAR_FILE.read_text(encoding="utf-8")
    stored = json.loads(TABLES_FILE.read_bytes()) if TABLES_FILE.exists() else {}
    if stored.get("checksum") == compute_checksum(source):
        return Tables(**stored["tables"])
    from sql_stream.language.grammar_compiler import compile_grammar

    return Tables(**compile_grammar(source))


TABLES = load_tables()
KEYWORDS = frozenset(terminal for terminal in TABLES.terminals if terminal.isupper())
