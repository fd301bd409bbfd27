"""Tell a misspelling from another word. MEAN is like MEDIAN, but to suggest it would lead to a wrong answer."""

from collections.abc import Iterable

_SHORTEST_MISSPELT, _LONG_NAME = 4, 9


def suggest_spelling(typed: str, known: Iterable[str]) -> str | None:
    """Only a slip of one key is taken for a misspelling, or of two in a long name, and only if one name fits best."""
    bare = typed.replace("_", "")
    allowed = 1 + (len(bare) >= _LONG_NAME)
    slips = {
        name: _count_slips(bare, other)
        for name in known
        if abs(len(other := name.replace("_", "")) - len(bare)) <= allowed
        and len(set(bare) ^ set(other)) <= 2 * allowed
        and list(filter(str.isdigit, bare)) == list(filter(str.isdigit, other))
        and (min(len(bare), len(other)) >= _SHORTEST_MISSPELT or sorted(bare) == sorted(other))
    }
    fewest = min([allowed, *slips.values()])
    nearest = {name.replace("_", ""): name for name, count in reversed(slips.items()) if count == fewest}
    return f"did you mean {nearest.popitem()[1].upper()}?" if len(nearest) == 1 else None


def _count_slips(typed: str, name: str) -> int:
    """How many letters must be added, dropped, changed or swapped with their neighbour (Damerau, 1964)."""
    table = [[row + column for column in range(len(name) + 1)] for row in range(len(typed) + 1)]
    for row, letter in enumerate(typed):
        for column, wanted in enumerate(name):
            ways = [table[row][column + 1] + 1, table[row + 1][column] + 1, table[row][column] + (letter != wanted)]
            if row and column and (letter, typed[row - 1]) == (name[column - 1], wanted):
                ways.append(table[row - 1][column - 1] + 1)
            table[row + 1][column + 1] = min(ways)
    return table[-1][-1]
