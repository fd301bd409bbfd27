"""Damage gives an error that names the file and the cause."""

import struct

import pytest

from fuzz.parquet_bytes import dictionary_page, page
from sql_stream.errors import DataError
from tests.sources.columnar.parquet_files import (
    assemble,
    chunks_of,
    edit_footer,
    read_values,
    write,
)
from tests.sources.reading import decoded, opened

TEXT, OPTIONAL = {1: 6, 6: 0}, {3: 1}
ONE_ENTRY = dictionary_page(bytes(4), 1)


def assert_refused(path, cause):
    with pytest.raises(DataError, match=rf"t\.parquet.*{cause}"):
        read_values(path)


@pytest.mark.parametrize(
    ("pages", "details", "cause"),
    [
        (page(bytes(7), 2), {}, "fewer values"),
        (page(bytes(12), 3), {}, "more values than its row group"),
        (page(bytes(4), -1), {}, "impossible number"),
        (page(bytes(8), 2, size=2**31 - 100), {"codec": 1}, "impossible size"),
        (page(bytes(9000), 2, size=2**27), {"codec": 6}, "larger than its column chunk"),
        (page(b"\x08garbage", 2, size=8), {"codec": 1}, "not valid Snappy"),
        (page(b"\x04\x0cabcd", 2, size=8), {"codec": 1}, "shorter than it claims"),
        (ONE_ENTRY + page(b"\x01\x04\x01", 2, encoding=8), {}, "outside its dictionary"),
        (ONE_ENTRY + page(b"\x21\x04\x00", 2, encoding=8), {}, "too wide"),
        (page(b"\x01\x04\x00", 2, encoding=8), {}, "outside its dictionary"),
        (ONE_ENTRY * 2 + page(b"\x01\x04\x00", 2, encoding=8), {}, "two dictionaries"),
        (dictionary_page(bytes(4), 2**30) + page(b"\x01\x04\x00", 2, encoding=8), {}, "dictionary is cut short"),
        (page(struct.pack("<II", 0, 2**32 - 1), 2), {"element": TEXT}, "past the end"),
        (page(b"\x02\x00\x00\x00\x04\x02", 2), {"element": OPTIONAL}, "level"),
        (page(b"\xff\x00\x00\x00\x04\x01", 2), {"element": OPTIONAL}, "fewer values"),
        (page(b"\x80\x01\x00\x02\x00", 2, encoding=5), {}, "delta encoding"),
        (page(b"\x80\x01\x04\x02\x01\x00\x00\x00\x00\x00", 2, encoding=6), {"element": TEXT}, "negative length"),
        (page(bytes(8), 2, encoding=77), {}, "encoding, number 77"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_pages(tmp_path, pages, details, cause):
    assert_refused(assemble(tmp_path, pages, 2, **details), cause)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda footer: footer.update({3: 99}), "do not add up"),
        (lambda footer: footer[2][0].update({5: 2**31 - 1}), "schema is cut short"),
        (lambda footer: footer[2][1].pop(4), "schema is malformed"),
        (lambda footer: footer[4][0][1].clear(), "columns of its schema"),
        (lambda footer: footer[4][0][1][0].update({1: b"other.parquet"}), "in other files"),
        (lambda footer: chunks_of(footer)[0].update({7: 2**60}), "outside the file"),
        (lambda footer: chunks_of(footer)[0].update({5: 4}), "3 rows has 4 values"),
        (lambda footer: footer.update({2: [{4: b"a", 5: 1}] * 5000 + footer[2][1:]}), "nest more than"),
    ],
)
def test_damaged_footers(tmp_path, edit, cause):
    assert_refused(edit_footer(write(tmp_path, {"a": [1, 2, 3]}), edit), cause)


def test_fields_of_a_record_that_differ_in_length_do_not_reach_polars(tmp_path, capfd):
    path = write(tmp_path, {"a": [{"b": 1, "c": 2}] * 4}, max_rows_per_page=2)
    assert_refused(edit_footer(path, lambda footer: chunks_of(footer)[0].update({5: 2})), "4 rows has 2 values")
    assert not capfd.readouterr().err


def test_a_summary_of_other_files_has_no_rows_to_count(tmp_path):
    path = edit_footer(write(tmp_path, {"a": [1]}), lambda footer: footer[4][0][1][0].update({1: b"other.parquet"}))
    with pytest.raises(DataError, match="in other files"):
        decoded(opened(path), [])


def test_a_checksum_catches_a_changed_value(tmp_path):
    path = write(tmp_path, {"a": ["needle"]}, compression="none", write_page_checksum=True, write_statistics=False)
    path.write_bytes(path.read_bytes().replace(b"needle", b"noodle"))
    assert_refused(path, "checksum")


def test_a_file_that_is_cut_anywhere(tmp_path):
    path = write(tmp_path, {"a": [1, 2, 3]}, store_schema=False)
    whole = path.read_bytes()
    for size in range(1, len(whole)):
        path.write_bytes(whole[:size])
        assert_refused(path, "cut short")


def test_a_file_that_is_replaced_while_it_is_read(tmp_path):
    source = opened(write(tmp_path, {"a": range(400_000)}))
    write(tmp_path, {"a": range(400_001)})
    with pytest.raises(DataError, match="changed while"):
        decoded(source)
