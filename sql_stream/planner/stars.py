"""Write out the select items that `*` stands for."""

from collections.abc import Sequence

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.language import syntax
from sql_stream.sources.source import Source


def expand_stars(items: Sequence[syntax.SelectItem], source: Source) -> list[syntax.SelectItem]:
    return [each for item in items for each in _expand_star(item, source)]


def list_changed_columns(items: Sequence[syntax.SelectItem]) -> frozenset[str]:
    """The names after EXCLUDE and REPLACE, in lower case. An outer query must not reach the source's own by them."""
    stars = (item.expression for item in items if isinstance(item.expression, syntax.Star))
    return frozenset(name.lower() for star in stars for name, _ in _list_changes(star))


def change_columns(star: syntax.Star, columns: dict[str, syntax.SelectItem]) -> list[syntax.SelectItem]:
    """Apply EXCLUDE and REPLACE to the item of each column."""
    caseless = {name.lower(): name for name in reversed(columns)}
    changes: dict[str, syntax.Node] = {}
    for spelled, node in _list_changes(star):
        name = spelled if spelled in columns else caseless.get(spelled.lower())
        if name is None:
            raise QueryError(f"* has no column {spelled}", node.span, did_you_mean(spelled, columns))
        if name in changes:
            raise QueryError(f"{spelled} is excluded or replaced twice", node.span)
        changes[name] = node
    return [each for name, item in columns.items() if isinstance(each := changes.get(name, item), syntax.SelectItem)]


def _expand_star(item: syntax.SelectItem, source: Source) -> list[syntax.SelectItem]:
    if not isinstance(item.expression, syntax.Star):
        return [item]
    names = (syntax.Name((column.name,), quoted=True, span=item.span) for column in source.columns)
    return change_columns(item.expression, {name.parts[0]: syntax.SelectItem(name, span=item.span) for name in names})


def _list_changes(star: syntax.Star) -> list[tuple[str, syntax.Node]]:
    excluded: list[tuple[str, syntax.Node]] = [(".".join(name.parts), name) for name in star.excluded]
    return excluded + [(item.alias or "", item) for item in star.replaced]
