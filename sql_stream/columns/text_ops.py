"""Operations on text that need no knowledge of Unicode beyond its encoding."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import _columns, dtypes
from sql_stream.columns.column import Column, Mask, broadcast_length, valid_in_all
from sql_stream.columns.dtypes import DType
from sql_stream.columns.python_values import from_python, to_python


def text_column(texts: Sequence[str | None]) -> Column:
    return from_python(texts, dtypes.TEXT)


def split_texts(data: NDArray[np.uint8], lengths: NDArray[np.int32]) -> Column:
    """Texts from their bytes end to end."""
    views, buffers = _columns.split_bytes(data, lengths)
    return Column(dtypes.TEXT, views, None, buffers)


def byte_lengths(texts: Column) -> NDArray[np.int64]:
    return texts.values[:, 0].astype(np.int64)  # type: ignore[no-any-return]


def character_counts(texts: Column) -> NDArray[np.int64]:
    return _columns.count_characters(texts.expand())


def matches_pieces(texts: Column, pieces: Sequence[str]) -> Column:
    """Whether each text is the pieces in order with anything between them, as for the LIKE pattern 'a%b%c'."""
    return texts.with_values(dtypes.BOOLEAN, _columns.match_pieces(texts.expand(), text_column(pieces)))


def contains_part(texts: Column, parts: Column, at_start: bool = False, at_end: bool = False) -> Column:
    """Whether each text holds its row's part: anywhere, at its start, or at its end."""
    texts = texts.broadcast(broadcast_length(texts, parts)).expand()
    found = _columns.contains_part(texts, parts.expand(), at_start, at_end)
    return Column(dtypes.BOOLEAN, found, valid_in_all(texts, parts))


def has_characters(texts: Column, characters: str) -> Mask:
    """The rows that hold one of the characters, which are written as inside a regular expression's brackets, with no
    escapes. A NULL holds none.
    """
    found = _columns.has_characters(texts.expand(), *_character_ranges(characters))
    return found if texts.valid is None else found & texts.valid


def replace_characters(texts: Column, replacements: Mapping[str, str]) -> Column:
    """Each of some ASCII characters replaced by any text."""
    table = text_column([replacements.get(chr(code), chr(code)) for code in range(128)])
    views, buffers = _columns.replace_characters(texts.expand(), table)
    return Column(dtypes.TEXT, views, texts.valid, buffers)


def join_texts(parts: Sequence[Column], null: str | None = None) -> Column:
    """Each row's parts end to end. A NULL part is written as `null`, or without that makes the row NULL. A part of one
    row stands for a constant.
    """
    plain = [part.expand() for part in parts]
    views, buffers = _columns.join_texts(plain, broadcast_length(*parts), (null or "").encode())
    return Column(dtypes.TEXT, views, valid_in_all(*parts) if null is None else None, buffers)


def join_runs(texts: Column, starts: NDArray[np.int64]) -> Column:
    """A text for each run of rows from starts[i] to starts[i + 1], which is those rows end to end."""
    views, buffers = _columns.join_runs(texts.expand(), starts)
    return Column(dtypes.TEXT, views, None, buffers)


def join_rows(parts: Sequence[Column], null: str = "") -> bytes:
    """All the rows end to end, and in each row its parts. A part of one row stands for a constant."""
    return _columns.join_rows([part.expand() for part in parts], broadcast_length(*parts), null.encode())


def dictionary_encode(texts: Column) -> Column:
    """The same rows, coded into a dictionary of the distinct values in order of their first rows."""
    plain = texts.expand()
    codes, first_rows = _columns.number_texts(plain)
    return Column.coded(codes, plain.take(first_rows))


def map_distinct(texts: Column, function: Callable[[str], Any], dtype: DType) -> Column:
    """Call a Python function once for each distinct text. NULL stays NULL."""
    coded = dictionary_encode(texts)
    assert coded.dictionary is not None
    results = [None if text is None else function(text) for text in to_python(coded.dictionary)]
    return from_python(results, dtype).take(coded.codes)


@cache
def _character_ranges(characters: str) -> tuple[NDArray[np.int32], bool]:
    negated = characters.startswith("^")
    rest, ranges = characters[negated:], []
    while rest:
        width = 3 if len(rest) > 2 and rest[1] == "-" else 1
        ranges.append((ord(rest[0]), ord(rest[width - 1])))
        rest = rest[width:]
    return np.array(ranges, np.int32), negated
