"""Tell whether two queries are the same, in this release and in any later one.

Checkpoints store the digest, so it is made from the query's tokens, and not from the form of the syntax tree.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping

from sql_stream.language import syntax
from sql_stream.language.lexer import tokenize
from sql_stream.language.unparse import unparse_expression
from sql_stream.secrets_in_text import public_name


def digest_query(query: syntax.Select, views: Mapping[str, syntax.Select]) -> str:
    """Spacing, comments, the case of keywords, EMIT and the secrets of a source's address make no difference."""
    return hashlib.sha256(json.dumps(list(_spell_out(query, views))).encode()).hexdigest()


def _spell_out(query: syntax.Select, views: Mapping[str, syntax.Select]) -> Iterator[str]:
    """The query's tokens, with values for its parameters, and then the tokens of each view that it reads."""
    nodes = list(query.walk())
    in_sources, in_names = _find_offsets(nodes, syntax.Path, syntax.TableFunction), _find_offsets(nodes, syntax.Name)
    in_emit = _find_offsets([query.emit] if query.emit else [], syntax.Emit)
    for token in tokenize(query.span.text):
        offset, text = query.span.start + token.start, token.text
        if offset in in_emit:
            continue
        if token.kind == "parameter":
            assert query.parameters
            text = unparse_expression(query.parameters[offset])
        elif token.kind == "word" and offset not in in_names:
            text = token.lower
        yield _drop_secrets(text) if offset in in_sources else text
    for name in sorted({node.name.lower() for node in nodes if isinstance(node, syntax.NamedStream)} & views.keys()):
        yield ";"
        yield from _spell_out(views[name], {other: view for other, view in views.items() if other != name})


def _find_offsets(nodes: list[syntax.Node], *kinds: type[syntax.Node]) -> set[int]:
    """The places in the script that nodes of these kinds cover."""
    return {offset for node in nodes if isinstance(node, kinds) for offset in range(node.span.start, node.span.end)}


def _drop_secrets(sql: str) -> str:
    """A password or a signature may be renewed between runs."""
    return " ".join(public_name(each.content) if "://" in each.text else each.text for each in tokenize(sql))
