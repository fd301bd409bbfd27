import json
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.columns.polars_bridge import from_polars
from sql_stream.plugin import Context, Items, KeyIndex, item_order, unpack_item
from sql_stream.plugin.hashing import hash_column
from sql_stream.saved.codec import decode
from tests.frames import type_of

VECTORS = Path(__file__).parents[1] / "saved" / "fixtures" / "hash_vectors.json"
quick = settings(derandomize=True, deadline=None, max_examples=100)


def hashed(values, dtype=None, seed=0):
    return hash_column(from_polars(pl.Series(values, dtype=dtype)), seed).tolist()


def test_the_hash_never_changes():
    for vector in json.loads(VECTORS.read_text(encoding="utf-8")):
        text = json.dumps(vector["item"]).encode()
        item = decode(len(text).to_bytes(8, "little") + text)
        columns = [pl.Series([part]) for part in (item if isinstance(item, tuple) else [item])]
        assert f"{Items(columns, [False] * len(columns), vector['seed']).hashes[0]:016x}" == vector["hash"], vector


@quick
@given(st.integers(-(2**100), 2**100) | st.integers(-(2**63) - 2, -(2**63) + 2) | st.integers(2**63 - 2, 2**63 + 2))
def test_an_integer_is_its_plain_spelling(number):
    assert hashed([number], pl.Int128) == hashed([str(number)]) != hashed([f"0{number}"])


def test_equal_values_hash_alike_whatever_their_type():
    assert hashed([7], pl.UInt8) == hashed([7], pl.Int64) == hashed([7.0]) == hashed(["7"], pl.Categorical)
    assert hashed([-0.0]) == hashed([0.0]) != hashed(["-0"])
    assert len(set(hashed(np.array([0x7FF8000000000000, 0xFFF8000000000001], np.uint64).view(float)))) == 1
    assert hashed([date(2024, 3, 1)]) == hashed(["2024-03-01"])
    noon = datetime(2024, 3, 1, 12, tzinfo=UTC)
    assert hashed([noon], pl.Datetime("ns", "UTC")) == hashed([noon.astimezone(timezone(timedelta(hours=2)))])


def test_nulls_slices_and_chunks_hash_as_their_values():
    texts = [None if row % 7 == 0 else "x" * (row % 40) for row in range(200)]
    chunked = pl.concat([pl.Series(texts[:50]), pl.Series(texts[50:])], rechunk=False)
    assert hash_column(from_polars(chunked[13:150]), 1).tolist() == [
        hashed([text], pl.String, 1)[0] for text in texts[13:150]
    ]
    assert hashed([], pl.String) == []
    assert hashed([None], pl.String) == hashed([None], pl.Int64) != hashed([""])


@pytest.mark.parametrize("pattern", ["{}", "u{}", "/a/rather/long/path/{}/with/an/end"])
def test_every_bit_is_balanced_on_similar_items(pattern):
    hashes = np.array(hashed([pattern.format(number) for number in range(50_000)]), np.uint64)
    shares = [((hashes >> np.uint64(bit)) & np.uint64(1)).mean() for bit in range(64)]
    assert len(np.unique(hashes)) == len(hashes)
    assert np.abs(np.array(shares) - 0.5).max() < 0.01


@quick
@given(st.lists(st.text(max_size=30), max_size=20) | st.lists(st.integers(-(2**63), 2**63 - 1), max_size=20))
def test_short_items_unpack_as_they_were(values):
    packed = Items([pl.Series(values)], [False], 0).packed(3)
    fits = [not isinstance(value, str) or len(value.encode()) <= 22 for value in values]
    context = Context((type_of(pl.Series(values).dtype),), ("x",))
    assert [context.as_item(unpack_item(words)) for words in packed] == [
        value if fit else None for value, fit in zip(values, fits, strict=True)
    ]


def test_written_items_are_numbers_only_where_they_print_alike():
    items = Items([pl.Series(["200", "007", "1.5", "1.10", "-0", "1e3", "１２"])], [True], 0).items(slice(None))
    assert items == [200, "007", 1.5, "1.10", "-0", "1e3", "１２"]
    assert sorted([None, "b", 10, date(2024, 1, 1), 9.5], key=item_order) == [9.5, 10, date(2024, 1, 1), "b", None]


@quick
@given(st.lists(st.lists(st.integers(0, 40) | st.integers(0, 2**64 - 1), max_size=60), max_size=6))
def test_the_key_index_numbers_keys_as_a_dict_would(batches):
    index, truth = KeyIndex(), {}
    for batch in batches:
        known = len(truth)
        ids, new_rows = index.add(np.array(batch, np.uint64))
        assert ids.tolist() == [truth.setdefault(key, len(truth)) for key in batch]
        assert [batch[row] for row in new_rows] == list(truth)[known:]
    assert index.keys().tolist() == list(truth)
    assert index.find(np.arange(50, dtype=np.uint64)).tolist() == [truth.get(key, -1) for key in range(50)]
