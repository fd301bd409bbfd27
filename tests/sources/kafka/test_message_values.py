"""Each message's value is one record."""

import json
import random

import pytest

import sql_stream
from tests.running import refusal, row, rows, tuples

ACCESS = '10.0.0.{} - - [03/May/2024:00:11:13 +0000] "GET /a HTTP/1.1" 200 5 "-" "curl"'
SYSLOG = "<165>1 2024-05-03T00:11:13Z host{} web 7 - - failed"


def notes(sql):
    return sql_stream.query(sql).notes


def test_json_with_nested_and_late_keys(cluster):
    topic = cluster.new_topic([*({"x": n, "user": {"id": n % 3}} for n in range(2000)), {"x": 0, "late": 5}], 4)
    assert tuples(f"SELECT SUM(x), COUNT(DISTINCT user.id), SUM(late) FROM {topic}") == [(1999000, 3, 5)]
    assert notes(f"SELECT COUNT(usr) FROM {topic}") == ["no record has a value for usr; did you mean user?"]


def test_pretty_json_is_one_record(cluster):
    values = [json.dumps({"x": n, "a": [{"b": "é\n"}]}, indent=n % 3 or None) + "\r\n" * (n % 2) for n in range(1, 10)]
    topic = cluster.new_topic(values)
    assert tuples(f"SELECT x, _offset FROM {topic}") == [(n + 1, n) for n in range(9)]
    assert notes(f"SELECT * FROM {cluster.new_topic(values[:1])}") == []


@pytest.mark.parametrize("bad", ['{"x": 1}\n{"x": 2}', '{"x":', "oops", '[{"x": 1}]', '{"x": "a\nb"}', b"\xff\xfe"])
@pytest.mark.parametrize("offset", [0, 2])
def test_a_bad_value_is_named_or_skipped(cluster, bad, offset):
    values = [{"x": 10}] * 4
    topic = cluster.new_topic()
    topic.send([*values[:offset], bad, *values[offset:]], partition=3)
    assert f"{topic.address}, partition 3, offset {offset}: " in refusal(f"SELECT SUM(x) FROM {topic}")
    result = sql_stream.query(f"SELECT SUM(x) AS x FROM READ({topic}, on_error='skip')")
    assert result.rows() == [{"x": 40}] and [note[-3:] for note in result.notes] == [": 1"]


def test_a_value_that_is_no_number_is_named(cluster):
    topic = cluster.new_topic([{"x": 1}, None, {"x": 2}, {"x": 3}, {"x": "many"}])
    assert "partition 0, offset 4, column x" in refusal(f"SELECT SUM(x) FROM {topic}")


def test_tombstones_and_empty_values_are_counted(cluster):
    topic = cluster.new_topic([None, {"x": 1}, "", None, "\n", {"x": 2}, None])
    result = sql_stream.query(f"SELECT x, _offset FROM {topic}")
    assert result.rows() == [{"x": 1, "_offset": 1}, {"x": 2, "_offset": 5}]
    assert result.notes == ["skipped tombstones: 3", "skipped empty values: 2"]
    assert notes(f"SELECT SUM(x), MAX(_key) FROM {cluster.new_topic([None])}") == ["skipped tombstones: 1"]


def test_binary_values_are_refused(cluster):
    assert "Avro" in refusal(f"DESCRIBE {cluster.new_topic([bytes([0, 0, 0, 0, 7, 2, 65])])}")
    latin = cluster.new_topic(["café".encode("cp1252")])
    assert "offset 0: the value is not UTF-8" in refusal(f"SELECT * FROM {latin}")
    assert tuples(f"SELECT * FROM READ({latin}, encoding='cp1252')") == [("café",)]
    wide = cluster.new_topic(['{"x": 1}'.encode("utf-16")] * 2)
    assert tuples(f"SELECT SUM(x) FROM READ({wide}, encoding='utf-16')") == [(2,)]


def test_csv_has_no_header_unless_that_is_plain(cluster):
    words = cluster.new_topic(["ann,oslo", "bob,rome", "cy,bern"])
    assert rows(f"SELECT * FROM {words}")[0] == {"c1": "ann", "c2": "oslo"}
    numbers = cluster.new_topic(["a,1", "b,2", '"c\nd",3\n'], 3)
    assert tuples(f"SELECT k, n FROM READ({numbers}, columns=['k', 'n'])") == [("a", 1), ("b", 2), ("c\nd", 3)]
    headed = cluster.new_topic(["k,n", "a,1", "b,2", "k,n\n", "c,3"])
    result = sql_stream.query(f"SELECT SUM(n) AS n FROM {headed}")
    assert result.rows() == [{"n": 6}] and result.notes == ["skipped header lines: 2"]


def test_a_bad_first_message_is_not_taken_for_a_header(cluster):
    topic = cluster.new_topic(["a,oops", *(f"k{n},{n}" for n in range(20))])
    result = sql_stream.query(f"SELECT COUNT(*) AS n FROM {topic}")
    assert result.rows() == [{"n": 21}] and "header=true" in result.notes[0]
    assert "offset 0" in refusal(f"SELECT SUM(c2) FROM {topic}")
    assert tuples(f"SELECT COUNT(*) FROM READ({topic}, header=true)") == [(20,)]


def test_a_csv_value_neither_swallows_its_neighbour_nor_becomes_two_rows(cluster):
    good = ["1,a"] * 30
    for bad in (['2,"open', '3,shut"'], ["2,b\n3,c", "3,c"]):
        topic = cluster.new_topic([*good, *bad, *good])
        assert "offset 30: " in refusal(f"SELECT SUM(c1) FROM {topic}")
        assert tuples(f"SELECT COUNT(*), SUM(c1) FROM READ({topic}, on_error='skip')") == [(61, 63)]


@pytest.mark.parametrize(
    ("line", "column"),
    [(ACCESS, "ip"), (SYSLOG, "host"), ('level=info n={} msg="a b"', "n"), ("a\t{}", "c2"), ("7 {}", "c2")],
)
def test_lines_are_read_as_in_a_file(cluster, tmp_path, line, column):
    """The last value holds a line end, which makes the batch use another separator."""
    lines = [line.format(n) for n in range(40)]
    (tmp_path / "lines").write_text("\n".join(lines))
    expected = rows(f"SELECT {column}, * FROM '{tmp_path}/lines'")
    assert rows(f"SELECT {column}, * FROM {cluster.new_topic(lines)}") == expected
    broken = cluster.new_topic([*lines, " \n "])
    assert rows(f"SELECT {column}, * FROM {broken} WHERE _offset < 40") == expected


def test_a_log_message_keeps_its_lines(cluster):
    trace = "failed\n  at main()"
    topic = cluster.new_topic([SYSLOG.format(1), SYSLOG.format(2) + "\n  at main()\n"])
    assert tuples(f"SELECT message FROM {topic}") == [("failed",), (trace,)]
    topic = cluster.new_topic(["all is well", trace])
    assert tuples(f"SELECT line FROM {topic}") == [("all is well",), (trace,)]
    assert tuples(f"SELECT word, _offset FROM {topic}")[2:5] == [("well", 0), ("failed", 1), ("at", 1)]


def test_rows_keep_their_messages_among_any_faults(cluster):
    chance, topic, expected = random.Random(1), cluster.new_topic(), []
    for offset in range(600):
        text = chance.choice(["a", "é" * 20, "two\nlines", "tab\v", "page\f", "a,b"])
        bad = chance.choice([None, "", " ", '1,"open', "1,2,3,4", b"\xff", "1,a\n2,b"])
        is_good = offset < 300 or chance.random() < 0.7
        value = f'{offset},"{text}"' + chance.choice(["", "\n"]) if is_good else bad
        cluster.producer.produce(topic.name, value, key=str(offset), partition=0)
        expected += [(offset, text, offset, str(offset))] * is_good
    topic.send([])
    for size in (700, 1 << 20):
        sql = f"SET piece_size = {size}; SELECT c1, c2, _offset, _key FROM READ({topic}, on_error='skip')"
        assert tuples(sql) == expected


def test_what_needs_a_whole_file_is_refused(cluster):
    topic = cluster.new_topic([{"x": 1}])
    assert "cannot be read as parquet" in refusal(f"SELECT * FROM READ({topic}, format='parquet')")
    assert "skip= does not apply" in refusal(f"SELECT * FROM READ({topic}, skip=1)")
    assert row(f"SELECT * FROM READ({topic}, format='lines')") == {"line": '{"x": 1}'}
