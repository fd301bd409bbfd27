import random
import time

import pyarrow as pa
import pytest

import sql_stream
from sql_stream.sources.remote import read_ahead
from sql_stream.sources.remote.remote_object import RemoteObject, Version
from tests.running import row, rows
from tests.sources.remote.remote_data import TOTAL, large_table, parquet_bytes


class Memory:
    name = "memory"

    def __init__(self, data):
        self.data, self.fetched = data, []

    def fetch(self, stretch, version):
        self.fetched.append(stretch)
        return memoryview(self.data)[stretch.start : stretch.stop]

    def as_input(self):
        return RemoteObject(self, Version(len(self.data), '"1"', None))


@pytest.fixture
def tiny_blocks(monkeypatch):
    for name, size in {"LARGEST_BLOCK": 64, "_SMALLEST_BLOCK": 16, "_BUDGET": 512, "_LARGEST_GAP": 4}.items():
        monkeypatch.setattr(read_ahead, name, size)


@pytest.mark.parametrize("seed", range(20))
def test_any_read_is_right_whatever_was_expected(tiny_blocks, seed):
    chance = random.Random(seed)
    memory = Memory(chance.randbytes(2000))

    def stretch():
        start = chance.randrange(2000)
        return range(start, min(start + chance.choice([0, 3, 20, 500]), 2000))

    input = memory.as_input().expecting([stretch() for _ in range(9)]).expecting([stretch() for _ in range(9)])
    for wanted in (stretch() for _ in range(30)):
        assert input.read(wanted.start, len(wanted)) == memory.data[wanted.start : wanted.stop]


def test_neighbours_share_a_request(tiny_blocks):
    memory = Memory(bytes(2000))
    stretches = [range(10), range(10, 20), range(23, 30), range(100, 110)]
    input = memory.as_input().expecting(stretches)
    for stretch in stretches:
        input.read(stretch.start, len(stretch))
    assert set(memory.fetched) == {range(30), range(100, 110)}


def test_a_long_stretch_is_fetched_once_and_not_far_ahead(tiny_blocks):
    memory = Memory(bytes(5000))
    input = memory.as_input().expecting([range(5000)])
    for offset in range(0, 5000, 50):
        input.read(offset, 50)
        assert max(each.stop for each in memory.fetched) <= offset + 512
    assert sum(map(len, memory.fetched)) == 5000


def test_early_starts_stay_within_the_budget(tiny_blocks):
    started = []
    for taken, _ in enumerate(read_ahead.start_early(range(50), started.append, lambda item: 100)):
        assert len(started) == min(taken + 5, 50)


def test_parquet_fetches_only_the_columns_and_groups_needed(web):
    data = parquet_bytes(large_table(), row_group_size=15_000, use_dictionary=False)
    address = web.put("t.parquet", data)
    assert row(f"SELECT COUNT(*) AS n FROM '{address}'") == {"n": 300_000}
    assert len(web.requests) == 2
    web.requests, web.sent = [], 0
    assert row(f"SELECT COUNT(a) AS a, COUNT(b) AS b FROM '{address}' WHERE x < 10") == {"a": 10, "b": 10}
    assert len(web.requests) == 3 and web.sent < len(data) / 20
    web.sent, web.latency = 0, 0.05
    assert row(f"SELECT SUM(x) AS s FROM '{address}'", threads=1) == {"s": TOTAL}
    assert web.sent < len(data) / 4 and web.most_in_flight > 4


@pytest.mark.parametrize(
    "options", [{}, {"write_page_index": True, "data_page_size": 10_000}, {"row_group_size": 7000}]
)
def test_parquet_answers_as_from_disk(web, tmp_path, monkeypatch, options):
    monkeypatch.setattr(read_ahead, "_BUDGET", 1 << 20)
    table = large_table().append_column("l", pa.ListArray.from_arrays(range(300_001), large_table()["x"].chunk(0)))
    (path := tmp_path / "t.parquet").write_bytes(parquet_bytes(table, **options))
    address = web.put("t.parquet", path.read_bytes())
    for sql in (
        "SELECT * FROM stream WHERE x IN (5, 140000, 299999)",
        "SELECT COUNT(*) AS n, MAX(c) AS c FROM stream WHERE a < 0.01 AND x > 99",
    ):
        assert rows(sql, address) == rows(sql, path)


def test_large_columns_are_fetched_once(web, monkeypatch):
    monkeypatch.setattr(read_ahead, "_BUDGET", 1 << 20)
    data = parquet_bytes(large_table(), compression="none")
    assert row(f"SELECT COUNT(x + a + b + c) AS n FROM '{web.put('t.parquet', data)}'") == {"n": 300_000}
    assert web.sent < 1.02 * len(data)


def test_many_small_objects_are_fetched_together_and_once(web, monkeypatch):
    for number in range(40):
        web.put(f"bucket/{number}.csv", f"x\n{number}\n")
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.address)
    web.latency = 0.1
    assert row("SELECT SUM(x) AS s FROM 's3://bucket'", threads=1) == {"s": 780}
    assert len(web.requests) == 41 and web.most_in_flight > 8


def test_a_limit_stops_the_fetching(web):
    address = web.put("t.csv", b"x\n" + b"1234567\n" * (12 << 20))
    assert len(sql_stream.query(f"SELECT x FROM '{address}' LIMIT 1", threads=1).rows()) == 1
    time.sleep(0.1)
    assert web.sent < 48 << 20
