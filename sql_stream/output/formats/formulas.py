"""Find the text that a spreadsheet would run as a formula when it opens a CSV file."""

import numpy as np

from sql_stream.columns import Column, Mask
from sql_stream.columns.text_ops import byte_lengths, has_characters, replace_characters

_SIGNS = b"+-"
_STARTS_FORMULA = np.zeros(256, bool)
_STARTS_FORMULA[list(b"=@\t\r\n" + _SIGNS)] = True


def find_formulas(texts: Column) -> Mask:
    """Text that starts with =, +, -, @, a tab or a line break. A signed number or a lone dash is harmless."""
    # A string view holds its length, and then its first bytes.
    first_bytes = texts.values.view(np.uint8)[:, 4]
    found: Mask = _STARTS_FORMULA[first_bytes] & (byte_lengths(texts) > 1) & texts.is_valid()
    if len(signed := np.flatnonzero(found & ((first_bytes == _SIGNS[0]) | (first_bytes == _SIGNS[1])))):
        found[signed] = ~_are_numbers(texts.take(signed))
    return found


def _are_numbers(signed: Column) -> Mask:
    has_one_sign = byte_lengths(signed) - byte_lengths(replace_characters(signed, {"+": "", "-": ""})) == 1
    are_numbers: Mask = has_one_sign & ~has_characters(signed, "^0-9.,$€£¥% +-")
    if len(others := np.flatnonzero(~are_numbers)):
        from sql_stream.schema import Spelling
        from sql_stream.sources.values.read_numbers import read_numbers

        are_numbers[others] = read_numbers(signed.take(others), Spelling(), lenient=True, as_floats=True).is_valid()
    return are_numbers
