"""Set up Lark's LALR parser from the stored tables.

`Lark.load` would unpack every state and rule, which takes longer than a small query. A query visits few of them, so
here each is unpacked when Lark first asks for it. Only this module and the grammar's compiler use Lark's classes.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, cast

from sql_stream.language.lazy_package import defer_package_init

# Lark's `__init__` imports its grammar loader and its other parsers, which would double the cost of these imports.
defer_package_init("lark")

# ruff: noqa: E402
from lark.exceptions import UnexpectedToken
from lark.grammar import NonTerminal, Rule, Terminal
from lark.lexer import LexerThread
from lark.lexer import Token as LarkToken
from lark.parsers.lalr_analysis import IntParseTable, Reduce, Shift
from lark.parsers.lalr_interactive_parser import InteractiveParser
from lark.parsers.lalr_parser_state import ParseConf, ParserState

from sql_stream.language.lexer import Token
from sql_stream.language.tables import TABLES

# Takes the name of a builder's method, a rule's children, and the offsets at which the rule starts and ends.
Build = Callable[[str, list[Any], int, int], object]
# What Lark's stack holds for a token or a finished rule: its values, and the offset at which it starts.
_Entry = tuple[list[Any], int]


class Recognizer:
    """A point in a statement, from which terminals can be tried. It builds nothing, and never changes."""

    def __init__(self, state_stack: list[int] | None = None) -> None:
        self._parser = _start_parser(_WITHOUT_CALLBACKS, state_stack)

    @property
    def depth(self) -> int:
        return len(self._parser.parser_state.state_stack)

    def try_terminal(self, terminal: str) -> "Recognizer | None":
        """The point after the terminal, or None if it cannot come next."""
        name = TABLES.terminals.get(terminal)
        if name is None or name not in self._parser.choices():
            return None
        after = Recognizer(self._parser.parser_state.state_stack.copy())
        try:
            after._parser.feed_token(LarkToken(name, ""))
        except UnexpectedToken:
            return None
        return after

    def list_next_terminals(self) -> set[str]:
        accepted = self._parser.accepts()
        return {terminal for terminal, name in TABLES.terminals.items() if name in accepted}

    def can_start_rule(self, rule: str) -> bool:
        return rule in self._parser.choices()


class StatementParser:
    """Parses one statement, and calls `build` for each rule that Lark reduces."""

    def __init__(self, build: Build) -> None:
        self._build = build
        self._end_of_last_token = 0
        self._parser = _start_parser(_configure(_Callbacks(self._reduce)))

    def feed_token(self, terminal: str, token: Token) -> Any:
        """The terminal must be one that can come next. The end of the statement returns what was built."""
        lark_token = LarkToken(TABLES.terminals[terminal], token.text)
        lark_token.value = ([token], token.start)
        finished = self._parser.feed_token(lark_token)
        self._end_of_last_token = token.end
        return finished[0][0] if finished else None

    def _reduce(self, kept: list[int], method: str | None, children: list[Any]) -> _Entry:
        entries = [child.value if isinstance(child, LarkToken) else child for child in children]
        start = entries[0][1] if entries else self._end_of_last_token
        # The first child's list is extended, not copied, so that a long list takes linear time.
        values = entries[kept[0]][0] if kept else []
        for index in kept[1:]:
            values += entries[index][0]
        if method:
            values = [self._build(method, values, start, self._end_of_last_token)]
        return values, start


class _Callbacks(dict[Rule, Callable[[list[Any]], _Entry]]):
    def __init__(self, reduce: Callable[[list[int], str | None, list[Any]], _Entry]) -> None:
        self._reduce = reduce

    def __missing__(self, rule: Rule) -> Callable[[list[Any]], _Entry]:
        _, _, kept, method = TABLES.rules[rule.order]
        self[rule] = partial(self._reduce, kept, method)
        return self[rule]

    def __bool__(self) -> bool:
        """Lark calls nothing if its callbacks look empty."""
        return True


class _States(dict[int, dict[str, tuple[Any, ...]]]):
    def __missing__(self, state: int) -> dict[str, tuple[Any, ...]]:
        symbols, targets, *reductions = map(int, TABLES.states[state].split())
        shifts = zip(TABLES.lists[symbols].split(), TABLES.lists[targets].split(), strict=True)
        actions: dict[str, tuple[Any, ...]] = {symbol: (Shift, int(target)) for symbol, target in shifts}
        for lookaheads, rule in zip(reductions[::2], reductions[1::2], strict=True):
            actions |= dict.fromkeys(TABLES.lists[lookaheads].split(), (Reduce, _unpack_rule(rule)))
        self[state] = actions
        return actions


@cache
def _unpack_rule(index: int) -> Rule:
    name, symbols, _, _ = TABLES.rules[index]
    expansion = [Terminal(symbol) if symbol.isupper() else NonTerminal(symbol) for symbol in symbols.split()]
    return Rule(NonTerminal(name), expansion, order=index)


def _configure(callbacks: Any) -> ParseConf[int]:
    return ParseConf(_PARSE_TABLE, callbacks, "statement")


def _start_parser(configuration: ParseConf[int], state_stack: list[int] | None = None) -> InteractiveParser:
    return InteractiveParser(None, ParserState(configuration, _NO_LEXER, state_stack), _NO_LEXER)


_PARSE_TABLE = IntParseTable(_States(), {"statement": 0}, {"statement": TABLES.end_state})
_WITHOUT_CALLBACKS = _configure({})
# Tokens are fed to Lark one at a time, so it never calls a lexer.
_NO_LEXER = LexerThread(cast(Any, None), None)
