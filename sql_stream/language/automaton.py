"""Run the LALR tables. The stack is never changed in place, so trying a token out costs no copy."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sql_stream.language import tables
from sql_stream.language.tokens import Token

TABLES = tables.load()
# Takes a method's name, its children, and where they start and end.
Build = Callable[[str, list[Any], int, int], object]


class Stack(NamedTuple):
    state: int
    below: Any
    values: list[Any]
    start: int
    end: int


EMPTY = Stack(0, None, [], 0, 0)


def tried(stack: Stack, terminal: str) -> Stack | None:
    """The stack after a terminal, with nothing built, or None if the terminal cannot come next."""
    while (rule := _finished_rule(stack, terminal)) is not None:
        for _ in range(rule.length):
            stack = stack.below
        stack = Stack(TABLES.shifts[stack.state][rule.name], stack, [], 0, 0)
    state = TABLES.shifts[stack.state].get(terminal)
    return None if state is None else Stack(state, stack, [], 0, 0)


def pushed(stack: Stack, terminal: str, token: Token, build: Build) -> Stack:
    """The stack after a terminal that can come next."""
    while (rule := _finished_rule(stack, terminal)) is not None:
        stack = _reduced(stack, rule, build)
    return Stack(TABLES.shifts[stack.state][terminal], stack, [token], token.start, token.end)


def acceptable(stack: Stack) -> set[str]:
    symbols = TABLES.shifts[stack.state].keys() | TABLES.reductions[stack.state].keys()
    return {symbol for symbol in symbols if not symbol.islower() and tried(stack, symbol)}


def _finished_rule(stack: Stack, terminal: str) -> tables.Rule | None:
    index = TABLES.reductions[stack.state].get(terminal)
    return None if index is None else TABLES.rules[index]


def _reduced(stack: Stack, rule: tables.Rule, build: Build) -> Stack:
    start = end = stack.end
    children = []
    for _ in range(rule.length):
        children.append(stack.values)
        start, stack = stack.start, stack.below
    # The first child's list is extended, not copied, so that a long list takes linear time.
    values, *others = [children[-1 - place] for place in rule.kept] or [[]]
    for other in others:
        values += other
    if rule.method:
        values = [build(rule.method, values, start, end)]
    return Stack(TABLES.shifts[stack.state][rule.name], stack, values, start, end)
