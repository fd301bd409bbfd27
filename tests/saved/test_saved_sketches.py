import os
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.plugin import Answer, Method, Plan, State
from sql_stream.saved.codec import decode, encode
from tests.running import refusal, row, rows, tuples

SAVED = """SELECT country, TUMBLE(ts, '1 hour') AS hour, COUNT(*) AS hits, DISTINCT(user_id, eps=0.02) AS users,
    QUANTILE(ms, q=0.5, eps=0.01, delta=1e-6), TOP(path), AVG(ms), STDDEV(ms), MAX(ms), COUNT(DISTINCT status),
    SUM(status) FILTER (WHERE NOT ok)
    FROM stream GROUP BY country, hour"""


@pytest.fixture(scope="module")
def hits(sample_folder):
    return pl.read_csv(sample_folder / "hits.csv")


@pytest.fixture(scope="module")
def days(hits, tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    for day in range(3):
        hits[day::3].write_csv(folder / "day.csv")
        sql_stream.query(f"SAVE SKETCH '{folder}/{day}.sketch' AS {SAVED}", folder / "day.csv")
    return folder / "*.sketch"


def save(path, sql, stream=None, **settings):
    sql_stream.query(f"SAVE SKETCH '{path}' AS {sql}", stream, **settings)
    return path


def test_merged_and_rolled_up_sketches_answer_as_the_rows_would(days, sample_folder):
    calls = "country, COUNT(*), AVG(ms), STDDEV(ms), MAX(ms), COUNT(DISTINCT status), SUM(status) FILTER (WHERE NOT ok)"
    sql = f"SELECT {calls}, DISTINCT(user_id, eps=0.02) FROM stream WHERE country <> 'US' GROUP BY country"
    for got, wanted in zip(tuples(sql, days), tuples(sql, sample_folder / "hits.csv"), strict=True):
        assert got == pytest.approx(wanted)


def test_new_questions_are_answered_from_the_saved_state(days, hits):
    got = row("SELECT QUANTILE(ms, q=0.9) AS p, CDF(ms, 100) AS c, TOP(path, n=1) AS t, users FROM stream", days)
    assert got["p"].lower <= hits["ms"].quantile(0.9) <= got["p"].upper
    assert got["c"].lower <= (hits["ms"] <= 100).mean() <= got["c"].upper
    assert [entry["item"] for entry in got["t"].value] == ["/"]
    assert got["users"].lower <= hits["user_id"].n_unique() <= got["users"].upper


def test_star_repeats_the_saved_query(tmp_path, sample_folder):
    sql = """SELECT upper(path) AS p, COUNT(*) * 2, DISTINCT(user_id) FROM stream WHERE ok
        GROUP BY upper(path) HAVING MIN(ms) > 0 AND upper(path) <> '/' ORDER BY 2 DESC LIMIT 3"""
    path = save(tmp_path / "a.sketch", sql, sample_folder / "hits.csv")
    assert rows("SELECT * FROM stream", path) == rows(sql, sample_folder / "hits.csv")


def test_a_merge_can_be_saved_again(days, tmp_path):
    sql = "SELECT hour, hits, users, MEDIAN(ms) FROM stream WHERE hour >= '2024-03-01 10:00' GROUP BY hour"
    again = rows("SELECT * FROM stream", save(tmp_path / "merged.sketch", sql, days))
    assert again == rows(sql, days) and [each["hits"] for each in again] == [36_000, 28_000]


def test_describe_lists_what_is_inside(days):
    inside = {each["name"]: each for each in rows("DESCRIBE stream", days)}
    assert inside["hour"]["kind"] == "group key" and inside["hour"]["rows"] == 100_000
    assert inside["distinct(user_id)"]["method"] == "hll" and "eps=0.02" in inside["distinct(user_id)"]["parameters"]


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ("DISTINCT(user_id, eps=0.001) FROM stream", "saved with eps=0.02"),
        ("DISTINCT(user_id, method='theta') FROM stream", "saved with method='hll'"),
        ("DISTINCT(user_id, eps=0.02, method='theta') FROM stream", "saved with method='hll'"),
        ("country FROM stream", "holds no rows"),
        ("QUANTILE(ms, 0.5, eps=0) FROM stream", "asks for more"),
        ("DISTINCT(path) FROM stream", "holds no sketch for this call"),
        ("SUM(status) FROM stream", "holds no sketch for this call"),
        ("COUNT(*) FROM stream WHERE ms > 5", "not a group key"),
        ("COUNT(*) FROM stream WEIGHT BY 2", "needs rows"),
    ],
)
def test_asking_for_more_than_is_held_is_refused(days, select, words):
    assert words in refusal(f"SELECT {select}", days)


@pytest.mark.parametrize(
    ("call", "stream", "settings", "words"),
    [
        ("DISTINCT(item)", [1], {"seed": 1}, "seed is 0 in one and 1 in the other"),
        ("DISTINCT(item, eps=0.1)", [1], {}, "eps of distinct(item) is 0.01 in one and 0.1"),
        ("DISTINCT(item, method='theta')", [1], {}, "method of distinct(item)"),
        ("DISTINCT(item)", [datetime(2024, 1, 1)], {}, "kind of items"),
        ("TOP(item)", [1], {}, "has no distinct(item)"),
    ],
)
def test_a_mismatched_merge_is_refused_by_name(tmp_path, call, stream, settings, words):
    save(tmp_path / "a.sketch", "SELECT DISTINCT(item) FROM stream", [1, 2])
    save(tmp_path / "b.sketch", f"SELECT {call} FROM stream", stream, **settings)
    message = refusal("SELECT DISTINCT(item) FROM stream", tmp_path / "*.sketch")
    assert words in message and "b.sketch" in message


def test_text_merges_with_the_integers_that_it_spells_and_with_an_empty_day(tmp_path):
    sql = "SELECT g, DISTINCT(x) FROM stream GROUP BY g"
    for name, text in {"a": "g,x\n", "c": "g,x\n1,7\n1,007\n"}.items():
        (tmp_path / "t.csv").write_text(text)
        save(tmp_path / f"{name}.sketch", sql, tmp_path / "t.csv")
    save(tmp_path / "b.sketch", sql, pl.DataFrame({"g": [1, 2], "x": [7, 7]}))
    assert tuples(sql, tmp_path / "*.sketch") == [(1, 2), (2, 1)]


def test_a_method_that_cannot_merge_is_read_only_by_itself(tmp_path):
    edges = pl.DataFrame({"u": [1, 2], "v": [2, 3]})
    for name in "ab":
        path = save(tmp_path / f"{name}.sketch", "SELECT MATCHING() AS m FROM stream", edges)
    assert row("SELECT * FROM stream", path)["m"].lower == 1
    assert "matching.greedy cannot merge" in refusal("SELECT * FROM stream", tmp_path / "*.sketch")


def test_any_damage_is_refused_by_name(tmp_path):
    path = save(tmp_path / "a.sketch", "SELECT DISTINCT() FROM RANGE(5)")
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(0, len(whole), 3)]
    for damaged in [*flipped, *(whole[:length] for length in range(0, len(whole), 17)), whole + b"\n"]:
        path.write_bytes(damaged)
        assert "a.sketch" in refusal("SELECT * FROM stream", path)


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path, monkeypatch):
    path = save(tmp_path / "a.sketch", "SELECT COUNT(*) AS n FROM RANGE(5)")

    def full_disk(descriptor):
        assert rows("SELECT * FROM stream", tmp_path / "*") == [{"n": 5}]
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space left" in refusal(f"SAVE SKETCH '{path}' AS SELECT COUNT(*) AS n FROM RANGE(9)")
    assert os.listdir(tmp_path) == ["a.sketch"] and row("SELECT * FROM stream", path) == {"n": 5}


def test_data_is_not_replaced_by_its_sketch(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n")
    assert "not replaced" in refusal(f"SAVE SKETCH '{tmp_path}/t.csv' AS SELECT COUNT(*) FROM '{tmp_path}/t.csv'")


def test_a_plugin_versions_its_own_state(tmp_path):
    def session_with(**attributes):
        def update(state, batch):
            state.rows += len(batch)

        state = type("Rows", (State,), {"rows": 0, "update": update, "saved": ("rows",)} | attributes)

        class RowCount(Method):
            def plan(self):
                return Plan(state, bytes=8, guarantee="exact")

            def answer(self, state):
                return Answer.exactly(state.rows)

        session = sql_stream.Session()
        session.register("row_count.basic", RowCount)
        return session

    saving, reading = (
        f"SAVE SKETCH '{tmp_path}/a.sketch' AS SELECT ROW_COUNT() AS n FROM RANGE(4)",
        f"SELECT * FROM '{tmp_path}/a.sketch'",
    )
    with pytest.raises(sql_stream.QueryError, match="cannot be saved"):
        session_with(saved=()).query(saving)
    session_with(version=2).query(saving)
    upgraded = session_with(
        version=3, upgrade=staticmethod(lambda saved, version: {"rows": saved["rows"] * 10 + version})
    )
    assert upgraded.query(reading).rows()[0]["n"].value == 42
    with pytest.raises(sql_stream.PluginError, match="has version 2"):
        session_with(version=1).query(reading)


def test_the_codec_keeps_every_plain_value():
    times = [date(2024, 3, 1), datetime(2024, 3, 1, tzinfo=UTC), time(1, 2), timedelta(days=-3, microseconds=1)]
    value = {
        "a": [None, True, 2**80, 0.1, float("-inf"), "\ud800é", b"\0"],
        (1, "b"): (Decimal("1.10"), Fraction(1, 3)),
        2: times,
    }
    assert decode(encode(value)) == value
    array = np.arange(6, dtype=">i4").reshape(2, 3).T
    assert np.array_equal(decode(encode(array)), array)
    with pytest.raises(TypeError):
        encode(np.array([object()]))
