"""The LALR tables that Lark makes from the grammar.

Making them takes far longer than a small query, so they are kept beside the grammar as JSON.
`python -m sql_stream.language` renews them; until then, a changed grammar is compiled at each start.
"""

import json
import zlib
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from sql_stream.language.tokens import END

GRAMMAR = Path(str(import_module("sql_stream.grammar").__file__)).with_name("sql.lark")
STORED = GRAMMAR.with_name("tables.json")


class Rule(NamedTuple):
    name: str
    length: int
    # The places of the children that are handed on: all but the punctuation and keywords.
    kept: list[int]
    # The builder's method. With none, the children take the rule's place.
    method: str | None


class Tables(NamedTuple):
    rules: list[Rule]
    # For each state, the state that a terminal or a finished rule leads to. Keywords and symbols go by their text.
    shifts: list[dict[str, int]]
    # For each state, the rule that a terminal finishes.
    reductions: list[dict[str, int]]
    keywords: frozenset[str]


def load() -> Tables:
    source = GRAMMAR.read_text(encoding="utf-8")
    stored = json.loads(STORED.read_bytes()) if STORED.exists() else {}
    if stored.get("checksum") != _checksum(source):
        stored = compiled(source)
    lookaheads = [terminals.split() for terminals in stored["lookaheads"]]
    return Tables(
        [Rule(*rule) for rule in stored["rules"]],
        [shifts for shifts, _ in stored["states"]],
        [{each: rule for rule, place in ends for each in lookaheads[place]} for _, ends in stored["states"]],
        frozenset(stored["keywords"]),
    )


def compiled(source: str) -> dict[str, Any]:
    """States are numbered from 0 in the order that they are reached, so that the result is the same every time."""
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(source, parser="lalr", lexer="basic", start="statement", maybe_placeholders=False)
    table = lark.parser.parser.parser.parse_table
    names = {terminal.name: terminal.pattern.value for terminal in lark.terminals} | {"$END": END}
    rules = sorted(lark.rules, key=str)
    order, states = [table.start_states["statement"]], []
    lookaheads: dict[str, int] = {}
    for state in order:
        shifts: dict[str, int] = {}
        ends: dict[int, list[str]] = {}
        for symbol, (action, target) in sorted(table.states[state].items(), key=lambda entry: entry[0]):
            if action is Shift:
                order += [] if target in order else [target]
                shifts[names.get(symbol, symbol)] = order.index(target)
            else:
                ends.setdefault(rules.index(target), []).append(names.get(symbol, symbol))
        if state == table.end_states["statement"]:
            shifts[END] = 0
        shared = [[rule, lookaheads.setdefault(" ".join(each), len(lookaheads))] for rule, each in ends.items()]
        states.append([shifts, shared])
    return {
        "checksum": _checksum(source),
        "keywords": sorted(text for text in names.values() if text[0].isalpha() and text != END),
        "rules": [list(_rule(rule)) for rule in rules],
        "lookaheads": list(lookaheads),
        "states": states,
    }


def _rule(rule: Any) -> Rule:
    name, options = str(rule.origin.name), rule.options
    dropped = [symbol.is_term and symbol.filter_out and not options.keep_all_tokens for symbol in rule.expansion]
    inlined = name.startswith("_") or (options.expand1 and not rule.alias)
    kept = [place for place, drop in enumerate(dropped) if not drop]
    return Rule(name, len(dropped), kept, None if inlined else str(rule.alias or name))


def _checksum(source: str) -> int:
    return zlib.crc32(source.encode())


def renew() -> None:
    STORED.write_text(json.dumps(compiled(GRAMMAR.read_text(encoding="utf-8")), separators=(",", ":")) + "\n")
