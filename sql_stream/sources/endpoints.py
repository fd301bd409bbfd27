"""Tell from their names which columns hold the two ends of a graph's edges."""

from collections.abc import Sequence

# In order of preference.
_PAIRS = (("source", "target"), ("src", "dst"), ("from", "to"), ("source", "destination"), ("src", "dest"))
_WEAKER_PAIRS = (("u", "v"), ("node1", "node2"), ("nodea", "nodeb"), ("head", "tail"))
_ENDINGS = ("", "id", "node", "nodeid", "vertex")
_ROW_NUMBERS = ("c1", "unnamed0", "index", "edgeid", "rowid")
_ROLE_WORDS = """
    account actor alter author buyer callee caller child cited citing coauthor customer dependency dest destination
    dst ego employee end first followed followee follower following friend from gene group head i id item j left
    link loser manager member movie name neighbor neighbour node object origin package page paper parent payee payer
    person predecessor product protein receiver recipient right second seller sender source src start subject
    successor tail target to u user v vertex weight winner
"""
_ROLES = frozenset(_ROLE_WORDS.split())


def find_endpoints(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of a pair such as source and target, or else of the two columns after a row number."""
    if tuple(map(_letters_and_digits, names[:2])) in _WEAKER_PAIRS:
        return 0, 1
    places = {_letters_and_digits(name): place for place, name in reversed(list(enumerate(names)))}
    for start, end in _PAIRS:
        for ending in _ENDINGS:
            if start + ending in places and end + ending in places:
                return places[start + ending], places[end + ending]
    # Any ending will do, as in src_ip and dst_ip, if to take the first two columns would split the pair.
    for name in map(_letters_and_digits, names[:2]):
        for start, end in _PAIRS:
            if name.startswith(start) and (partner := end + name.removeprefix(start)) in places:
                return places[name], places[partner]
    if len(names) > 2 and names[1] != "c2":
        first, *pair = map(_letters_and_digits, names[:3])
        if first in _ROW_NUMBERS or (first == "id" and tuple(pair) in _WEAKER_PAIRS):
            return 1, 2
    return None


def names_endpoints(fields: Sequence[str], ids: Sequence[str]) -> bool:
    """Whether `fields`, the first record of an edge list, is a header. `ids` are the vertices of the other records."""
    ends = fields[:2]
    if find_endpoints(fields):
        return True
    if len(ends) < 2 or _without_digits(ends[0]) in {_without_digits(each) for each in ids}:
        return False
    if all(_is_role(field) for field in ends):
        return True
    if not all(field.replace(" ", "_").isidentifier() for field in ends):
        return False
    # Names such as character_a and character_b share a stem that the ids lack.
    stem = ends[0][:-2]
    if len(stem) >= 4 and ends[1].startswith(stem) and not any(each.startswith(stem[:3]) for each in ids):
        return True
    # Plain words stand out above ids that all have digits or punctuation, or that are all in another case.
    if len(ids) < 6 or not all(map(_is_plain_word, ends)):
        return False
    cases = (str.islower, str.isupper, str.istitle)
    return not any(map(_is_plain_word, ids)) or any(
        all(map(is_in, ids)) and not any(map(is_in, ends)) for is_in in cases
    )


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name[:100].lower()))


def _without_digits(text: str) -> str:
    return "".join(character for character in text[:100] if not character.isdigit())


def _is_plain_word(text: str) -> bool:
    return text.replace("_", "").replace(" ", "").isalpha()


def _is_role(name: str) -> bool:
    """Whether a name is made of words such as follower and id, perhaps with a mark such as 1 or b after them."""
    spaced = "".join(
        " " + each if each.isupper() and not name.isupper() else each if each.isalpha() else " " for each in name
    )
    words = spaced.lower().split()
    if len(words) > 1 and words[-1] in ("a", "b", "x", "y"):
        words.pop()
    return bool(words) and all(word in _ROLES or word.removesuffix("id") in _ROLES for word in words)
