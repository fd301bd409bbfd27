"""Have Lark analyse the grammar, and turn the result into plain data: the fields of `tables.Tables`."""

import re
from collections.abc import Iterable
from typing import Any

from lark import Lark
from lark.lexer import PatternStr
from lark.parsers.lalr_analysis import Shift

# Each statement of a script is parsed by itself, so that an error in one does not hide the others.
_START = "statement"


def compile_grammar(source: str) -> dict[str, Any]:
    lark = Lark(source, parser="lalr", lexer="basic", start=_START, maybe_placeholders=False)
    terminals, patterns = {"end of statement": "$END"}, {}
    for terminal in sorted(lark.terminals, key=lambda terminal: terminal.name):
        if isinstance(terminal.pattern, PatternStr):
            terminals[terminal.pattern.value.upper()] = str(terminal.name)
        else:
            terminals[terminal.name.lower()] = str(terminal.name)
            patterns[terminal.name.lower()] = terminal.pattern.to_regexp()
    # These two patterns are a word after a list of exceptions. Looking a word up in a set spares compiling them.
    excluded_words = {kind: sorted(re.findall("[A-Z_]{2,}", patterns.pop(kind))) for kind in ("name", "alias")}
    rules = sorted(lark.rules, key=str)
    return {
        "terminals": terminals,
        "patterns": patterns,
        "excluded_words": excluded_words,
        "rules": [_encode_rule(rule) for rule in rules],
        **_encode_states(lark.parser.parser.parser.parse_table, rules),
    }


def _encode_rule(rule: Any) -> list[object]:
    name, options = str(rule.origin.name), rule.options
    kept = [
        index
        for index, symbol in enumerate(rule.expansion)
        if options.keep_all_tokens or not (symbol.is_term and symbol.filter_out)
    ]
    is_inlined = name.startswith("_") or (options.expand1 and not rule.alias)
    method = None if is_inlined else str(rule.alias or name)
    return [name, " ".join(symbol.name for symbol in rule.expansion), kept, method]


def _encode_states(table: Any, rules: list[Any]) -> dict[str, Any]:
    """Lark's numbers for the states differ from run to run, so they are renumbered in the order they are reached."""
    lists: dict[str, int] = {}

    def share_list(items: Iterable[object]) -> int:
        return lists.setdefault(" ".join(map(str, items)), len(lists))

    order, states = [table.start_states[_START]], []
    for state in order:
        shifts: dict[str, int] = {}
        lookaheads: dict[int, list[str]] = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            if action is Shift:
                if target not in order:
                    order.append(target)
                shifts[symbol] = order.index(target)
            else:
                lookaheads.setdefault(rules.index(target), []).append(symbol)
        pairs = [(share_list(shifts), share_list(shifts.values()))]
        pairs += [(share_list(terminals), rule) for rule, terminals in lookaheads.items()]
        states.append(" ".join(f"{first} {second}" for first, second in pairs))
    return {"lists": list(lists), "states": states, "end_state": order.index(table.end_states[_START])}
