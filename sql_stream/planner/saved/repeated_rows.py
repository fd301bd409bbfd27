"""Keep a merge from counting rows twice: a file and its copy, or a roll-up and the files that it was made from."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import combinations

from sql_stream.errors import DataError
from sql_stream.saved.header import Header
from sql_stream.saved.origins import Origin, digest_path

# By the digest of an origin's contents: the files that hold it, and how each records it.
_Holders = dict[str, list[tuple[str, Origin]]]


def drop_repeated_files(headers: Mapping[str, Header], note: Callable[[str], None]) -> dict[str, Header]:
    """Pass over each file whose rows are all in the others. Refuses files that share only some of their rows."""
    holders: _Holders = defaultdict(list)
    for path, header in headers.items():
        for origin in header.origins if header.rows else ():
            holders[origin.contents].append((path, origin))
    kept, dropped = dict(headers), []
    # A roll-up gives way to its parts, which may have more keys and calls. Of two copies, the first stays.
    for path in sorted(headers, key=lambda path: (len(headers[path].origins), headers[path].merged))[::-1]:
        others = [_find_other_holder(origin, path, holders, kept) for origin in headers[path].origins]
        if others and all(others):
            del kept[path]
            dropped.append(path)
    if dropped:
        holder = _find_other_holder(headers[dropped[0]].origins[0], dropped[0], holders, kept)
        more = f", as were {len(dropped) - 1:,} more" if len(dropped) > 1 else ""
        note(f"{dropped[0]} was passed over{more}: its rows are in other files of this query, such as {holder}")
    doubts = [_describe_overlap([each for each in pairs if each[0] in kept]) for pairs in holders.values()]
    if doubt := next(filter(None, doubts), None):
        note(doubt)
    return kept


def describe_outdated_part(headers: Mapping[str, Header], holder: str | None = None) -> str | None:
    """The doubt if a roll-up was made from a file that has been saved again since. With `holder`, only about that."""
    files = {digest_path(path): path for path, header in headers.items() if header.rows}
    for path, header in headers.items():
        for origin in header.origins if header.merged and holder in (None, path) else ():
            part = files.get(origin.path, path)
            if part != path and all(each.contents != origin.contents for each in headers[part].origins):
                return f"{path} holds an earlier version of {part}, so any rows that both have are counted twice"
    return None


def _find_other_holder(origin: Origin, path: str, holders: _Holders, kept: Mapping[str, Header]) -> str | None:
    held = holders.get(origin.contents, ())
    return next((other for other, its in held if other != path and other in kept and its.includes(origin)), None)


def _describe_overlap(holders: list[tuple[str, Origin]]) -> str | None:
    """What is in doubt about files that hold origins with the same contents."""
    doubt = None
    for (path, origin), (other, its) in combinations(holders, 2):
        if path == other:
            continue
        if origin.includes(its) or its.includes(origin):
            raise DataError(
                f"cannot merge {path} and {other}: both were made from one saved sketch, whose rows would count twice",
                hint="merge the files that they were made from",
            )
        if origin.path == its.path:
            doubt = f"{path} and {other} were cut from one saved sketch by WHERE: a group that both kept counts twice"
        elif origin.is_guessed:
            return f"{path} and {other} hold identical states: if one is a copy, its rows are counted twice"
    return doubt
